import assert from "node:assert/strict";
import type { EngineName } from "../../lib/base/engine_name.ts";
import { SourceError } from "../../lib/base/errors.ts";
import { DIALECTS } from "../../lib/sql/dialects.ts";
import { lex, type LexOptions, splitStatements } from "../../lib/sql/lexer.ts";

const raw = String.raw;
const ENGINES = ["sqlite3", "postgresql", "mysql"] as const;

/** A statement as its text, with any rows after an arrow; a comment as its kind and text. */
function read(engine: EngineName, chunks: Iterable<string>, options?: LexOptions) {
  return Array.from(lex(chunks, DIALECTS[engine], options), (item) => {
    if (item.kind === "include") {
      return `include: ${item.path}${item.copy ? ` -> ${item.copy.sql}` : ""}`;
    }
    if (item.kind !== "statement") return `${item.kind}: ${item.text}`;
    return item.rows ? `${item.text} <- ${[...item.rows].join("")}` : item.text;
  });
}

/** The text is tried whole and one code unit at a time. */
function assertItems(engine: EngineName, text: string, expected: string[], options?: LexOptions) {
  assert.deepEqual(read(engine, [text], options), expected);
  assert.deepEqual(read(engine, text.split(""), options), expected);
}

function faultIn(engine: EngineName, chunks: Iterable<string>, options?: LexOptions) {
  try {
    read(engine, chunks, options);
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    return `${error.position.line}:${error.position.column} ${error.message}`;
  }
}

function placesIn(engine: EngineName, text: string, options?: LexOptions) {
  return splitStatements(text, DIALECTS[engine], options).map((s) => `${s.line}:${s.column}`);
}

/** Texts that are one statement each, whatever semicolons they hold. */
const WHOLE: Record<EngineName, Record<string, string>> = {
  sqlite3: {
    "every quote": "SELECT 'a;''b', \"c;\"\"d\", `e;``f`, [g;'h], x'3b'",
    "a backslash, which escapes nothing": raw`SELECT 'C:\'`,
    "brackets, which are not doubled": "SELECT [a]]",
    "comments that do not nest": "SELECT /* ; /* ' */ 1 -- ; '\n+ /*/ ; */ 2",
    "a carriage return in a comment": "SELECT 1 -- a\r; b\n+ 2",
    "a trigger with CASE":
      "CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 3; END",
    "a trigger on columns named begin and end":
      "create trigger t update of end on a begin update a set begin = end; /* ; */ end",
    "an explained trigger": "EXPLAIN QUERY PLAN CREATE TRIGGER t DELETE ON a BEGIN SELECT 1; END",
    "GO within a trigger": "CREATE TRIGGER t DELETE ON a BEGIN SELECT 4\n/\n2; END",
    "a trigger of many tokens": `CREATE TRIGGER t DELETE ON a BEGIN ${"SELECT 1;".repeat(999)} END`,
    "a column named trigger": "CREATE TABLE a (trigger, begin)",
    "lines that only start like GO": "SELECT 1\ngo, 2\n/ 3\n/* c */\ngone",
    "lines that look like commands": "SELECT a\n.b, '\n.quit\nGO\n'",
  },
  postgresql: {
    "plain strings": raw`SELECT 'a;''b', 'C:\', "c;""d", U&'\0041;', name'\'`,
    "escape strings": raw`SELECT E'a\';b', e'\\', E'''\';'`,
    "an escape string that continues": "SELECT E'a' -- ;\n\n  -- '\n 'b\\';c'",
    "an escape string that continues after a carriage return": "SELECT E'a'\r'b\\';c'",
    "an escape string that continues far below": `SELECT E'a'\n-- ${"-".repeat(400)}\n'b\\';c'`,
    "dollar quotes": "SELECT $$a;'$$, $é1$ $$; $É1$ $é$é1$",
    "dollars in names and parameters": "PREPARE p AS SELECT a$b$c, $1, $2 AS x$$",
    "nested comments": "SELECT /* a /* ; */ ; ' /*/ ; */ **/ 1",
    "operators of other dialects' marks": "SELECT a # b, c ` d, e[1], f ?| g",
    "a rule's actions": "CREATE OR REPLACE RULE r AS ON INSERT TO a DO (SELECT (1); SELECT 2;)",
    "an atomic body":
      "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN a THEN 1 END; SELECT 1 end; END",
    "an empty atomic body": "CREATE PROCEDURE p() BEGIN ATOMIC END",
    "a parameter named begin": "CREATE FUNCTION f(begin atomic) RETURNS int RETURN 1",
    "COPY that reads no rows": "COPY (SELECT * FROM stdin) TO stdout",
    "COPY from a file": "COPY a FROM 'stdin'",
  },
  mysql: {
    "every quote": raw`SELECT 'a\';''b', "c\";""d", '\\', ` + "`e;``f\\`",
    "every comment": "SELECT 1 # ; '\n+ 2 -- ; '\n+ 3 --\t;\n+ /* ; /* ' */ 4",
    "two minus signs": "SELECT 1--1",
    "a product before a comment": "SELECT 2*/* ; */3",
    "the short NULL": raw`SELECT \N`,
    "semicolons in an executable comment": "SELECT 1 /*!80000 ; SELECT 2 */ /*M!999998 ; */",
    "a stray end of comment": "*/",
    "a procedure with every block": `CREATE PROCEDURE p(n DECIMAL(4, 1)) COMMENT 'a' main: BEGIN
      DECLARE c CURSOR FOR SELECT 1;
      DECLARE EXIT HANDLER FOR SQLSTATE VALUE '23000', NOT FOUND BEGIN ROLLBACK; END;
      DECLARE CONTINUE HANDLER FOR 1062 IF n THEN SET n = 1; END IF;
      l: LOOP IF (n) THEN LEAVE l; ELSEIF n THEN BEGIN END; ELSE ITERATE l; END IF; END LOOP l;
      CASE CASE WHEN n THEN 1 END WHEN 1 THEN DO 1; ELSE DO 2; END CASE;
      REPEAT DO 1; UNTIL REPEAT('a', n) = '' END REPEAT;
      FOR i IN 1..3 DO DO 1; END FOR;
    END main`,
    "keywords as functions and names":
      "CREATE PROCEDURE p() BEGIN SELECT IF(a, begin, end), REPEAT(b, 2); DROP TABLE IF EXISTS t; END",
    "a variable named do":
      "CREATE PROCEDURE p(do INT) WHILE do DO IF do THEN DO 1; END IF; END WHILE",
    "a label that is also a characteristic": "CREATE PROCEDURE p() data: BEGIN DO 1; END",
    "a function with no block":
      "CREATE FUNCTION f() RETURNS INT RETURN IF(1, CASE WHEN 1 THEN 2 END, 3)",
    "a loadable function": "CREATE AGGREGATE FUNCTION f RETURNS STRING SONAME 'f.so'",
    "a definer of awkward names":
      "CREATE DEFINER = user@db.server.test PROCEDURE p() BEGIN DO 1; END",
    "an ordered trigger":
      "CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW FOLLOWS s IF NEW.end THEN DO 1; END IF",
    "an altered event": "ALTER EVENT e DO BEGIN DO 1; DO 2; END",
    "a block of its own": "BEGIN NOT ATOMIC DO 1; END",
    "a block with settings": "SET STATEMENT sql_mode = '' FOR BEGIN NOT ATOMIC DO 1; END",
    "a row change with settings": "SET STATEMENT sql_mode = '' FOR DELETE FROM a",
    "a trigger in executable comments":
      "/*!50003 CREATE*/ /*!50003 TRIGGER t AFTER DELETE ON a FOR EACH ROW BEGIN DO 1; END */",
    "the start of a transaction": "BEGIN",
    "the start of work": "BEGIN WORK",
    "a table of awkward names": "CREATE TABLE event (begin INT, function INT)",
  },
};

for (const engine of ENGINES) {
  for (const [name, text] of Object.entries(WHOLE[engine])) {
    Deno.test(`lexer, ${engine}: keeps together ${name}`, () => {
      assertItems(engine, `${text};\nSELECT 0;${text}`, [text, "SELECT 0", text]);
    });
  }
}

const SPLITS: Record<EngineName | "any", [name: string, text: string, ...items: string[]][]> = {
  any: [
    ["nothing", ""],
    ["empty statements and comments", " ;;\n-- a;\n/* b; */ ;\t\f\r\n--"],
    ["space around statements", "\r\n a\r\n;\tb ", "a", "b"],
    ["a no-break space, which may end a name", "SELECT a\u00a0;", "SELECT a\u00a0"],
    ["comments before and within", "/* a */ b /* c */ d; -- e", "b /* c */ d"],
    ["conflict markers in quotes", "a '\n=======\n'; /*\n<<<<<<< b\n*/", "a '\n=======\n'"],
  ],
  sqlite3: [
    ["GO and slash", "a\nGO\nb\n  / -- c\nd\n\tgo\r\nGO\n", "a", "b", "d"],
    ["GO before a block comment", "a\ngo /* b */ -- c\nd", "a", "d"],
    [
      "GO after a trigger",
      "CREATE TRIGGER t BEGIN a; END\nGO\nb",
      "CREATE TRIGGER t BEGIN a; END",
      "b",
    ],
    ["a comment left open", "a; /* b;", "a"],
    ["the shell's comments", "# a';\nb;", "b"],
    ["harmless commands", ".bail on\n.head on\n.mode box\n.dbconfig defensive off\na", "a"],
    [".print", `.print "a  b"   c 'd'\n.print\n`, "echo: a  b c d", "echo: "],
    [".read", 'a;\n.read "b c.sql"\n.read d\ne', "a", "include: b c.sql", "include: d", "e"],
    ["the BOM of a joined file", "a;\n\ufeff-- b\nBEGIN;", "a", "BEGIN"],
  ],
  postgresql: [
    ["a comment ended by a carriage return", "a; -- b\rc; d -- e\r;", "a", "c", "d -- e"],
    ["a plain string after an escape string", raw`a E'b' '\'; c`, raw`a E'b' '\'`, "c"],
    ["psql's terminators", "a \\g\nb \\gx\n\\;c \\; d", "a", "b", "c", "d"],
    [
      "harmless commands",
      "\\restrict k\n\\set ON_ERROR_STOP on\n\\set AUTOCOMMIT ON\n\\timing\na;\n\\unrestrict k",
      "a",
    ],
    [
      "includes",
      "\\set d 'x y'\n\\i a.sql;\n\\ir :d/b.sql \\\\ c;\n\\include 'd;'",
      "include: a.sql",
      "include: x y/b.sql",
      "c",
      "include: d;",
    ],
    [
      "\\copy",
      `\\COPY s."a from b"(c, "to") from 'it''s.csv' (NULL 'encoding x', ENCODING 'latin1');`,
      `include: it's.csv -> COPY s."a from b"(c, "to") FROM STDIN (NULL 'encoding x', ENCODING 'UTF8');`,
    ],
    ["\\copy with rows", "\\copy a from stdin csv\n1\n\\.\nb", "COPY a FROM STDIN csv <- 1\n", "b"],
    ["a long command", `\\set a ${"b".repeat(3000)}\n:a`, "b".repeat(3000)],
    [
      "variables, but not in quotes, comments or casts",
      "\\set a 1\nINSERT :a :'a' :\"a\" :{?a} :{?b} :b :'b' ':a' \":a\" $$:a$$ /* :a */ 1::a 1:::a",
      "INSERT 1 '1' \"1\" TRUE FALSE :b :'b' ':a' \":a\" $$:a$$ /* :a */ 1::a 1::1",
    ],
    ["a value that holds statements", "\\set q 'a; b :n'\n\\set n 5\n:q;c", "a", "b 5", "c"],
    ["a value that names itself", "\\set r ':r :s'\n\\set s ':r'\na :r :r", "a :r :r :r :r"],
    ["\\unset", "\\set a 1\nb :a;\n\\unset a\nb :a", "b 1", "b :a"],
    ["\\echo of a secret", "\\set pw hunter2\n\\set a b\n\\echo :a :pw `c`", "echo: b *** `c`"],
    ["several commands on a line", raw`\x \echo a; \\ b;`, "echo: a;", "b"],
    ["\\echo", raw`\echo -n 'a  b'   c 'it''s' "d \ e"`, raw`echo: a  b c it's "d \ e"`],
    ["\\encoding", "\\encoding latin1\na", "SET client_encoding = 'latin1'", "a"],
    ["rows", "COPY a FROM stdin;\n1\t';\n\n\\.\nb", "COPY a FROM stdin <- 1\t';\n\n", "b"],
    ["no rows", "copy a (b) from STDIN csv;\n\\.\r\nc", "copy a (b) from STDIN csv <- ", "c"],
    ["rows to the end", "COPY a FROM stdin;\n1\n📦", "COPY a FROM stdin <- 1\n📦"],
    ["an end mark with no newline", "COPY a FROM stdin;\n1\n\\.", "COPY a FROM stdin <- 1\n"],
    [
      "rows that nearly end",
      "COPY a FROM stdin;\n\\.x\n\\\\.\n \\.\n\\.\n",
      "COPY a FROM stdin <- \\.x\n\\\\.\n \\.\n",
    ],
    [
      "an end mark in a CSV quote, as psql does",
      'COPY a FROM stdin csv;\n"1\n\\.\nb',
      'COPY a FROM stdin csv <- "1\n',
      "b",
    ],
    [
      "two COPYs on a line",
      "COPY a FROM stdin; COPY b FROM stdin;\n1\n\\.\n2\n\\.\n",
      "COPY a FROM stdin <- 1\n",
      "COPY b FROM stdin <- 2\n",
    ],
    [
      "a statement around the rows",
      "COPY a FROM stdin; DELETE FROM a\n1\n\\.\nWHERE b;",
      "COPY a FROM stdin <- 1\n",
      "DELETE FROM a\nWHERE b",
    ],
  ],
  mysql: [
    ["a glued comment between statements", "--a';\nb; --c\n---\n", "b"],
    ["a comment left open", "a; /* b;", "a"],
    [
      "executable comments",
      "/*!40101 a */; /*! */; /*M!100100 b*/",
      "/*!40101 a */",
      "/*M!100100 b*/",
    ],
    ["the sandbox line", "/*M!999999\\- enable the sandbox mode */\na", "a"],
    ["the client's terminators", raw`a\g b\G c`, "a", "b", "c"],
    ["DELIMITER", "DELIMITER $$\na$$b '$$' $$\ndelimiter ;\nc$$;", "a", "b '$$'", "c$$"],
    [
      "dollar-quoted bodies",
      "CREATE FUNCTION f() RETURNS int LANGUAGE JS AS $$ a'; $$; create library l language js as $t$$$;$t$; b",
      "CREATE FUNCTION f() RETURNS int LANGUAGE JS AS $$ a'; $$",
      "create library l language js as $t$$$;$t$",
      "b",
    ],
    [
      "names that look like dollar quotes",
      "SELECT 1 AS $a$; CREATE PROCEDURE p() SELECT language x, 1 AS $a$; CREATE TABLE $$ (a$$ int); b",
      "SELECT 1 AS $a$",
      "CREATE PROCEDURE p() SELECT language x, 1 AS $a$",
      "CREATE TABLE $$ (a$$ int)",
      "b",
    ],
    ["a quoted delimiter", "\\d 'a b' ignored\nc a b d", "c", "d"],
    ["a delimiter that starts like a comment", "DELIMITER #\na#b#", "a", "b"],
    ["a delimiter outside ASCII", "DELIMITER §\nINSERT é§INSERT b§", "INSERT é", "INSERT b"],
    ["semicolons under another delimiter", "DELIMITER //\na; b;//", "a", "b"],
    [
      "a skipped comment under another delimiter",
      "DELIMITER //\n/*!80000 a; b */// c",
      "/*!80000 a; b */",
      "c",
    ],
    [
      "Oracle's syntax under another delimiter",
      "DELIMITER /\nCREATE PACKAGE p AS PROCEDURE a; END;\n/\nDECLARE b INT; BEGIN NULL; END;\n/",
      "CREATE PACKAGE p AS PROCEDURE a; END;",
      "DECLARE b INT; BEGIN NULL; END;",
    ],
    ["use with no delimiter", "use a\nb;\n\\u `c d` -- e\nf", "USE `a`", "b", "USE `c d`", "f"],
    [
      "use with a name that SQL would quote",
      "use a-b; USE 'c' /* d */\ne",
      "USE `a-b`",
      "USE `c`",
      "e",
    ],
    ["use under another delimiter", "DELIMITER $$\nuse a$$\nuse b $$", "use a", "use b"],
    ["charset", "charset latin1\n\\C utf8mb4;", "SET NAMES latin1", "SET NAMES utf8mb4"],
    ["harmless commands", "warnings;\n\\W\nnowarning\na", "a"],
  ],
};

for (const engine of ENGINES) {
  for (const [name, text, ...items] of [...SPLITS.any, ...SPLITS[engine]]) {
    Deno.test(`lexer, ${engine}: reads ${name}`, () => assertItems(engine, text, items));
  }
}

const refused = (name: string) =>
  `${name} is a command of the engine's client, and is not run here.`;
const OPEN_QUOTE = "This quote is never closed.";
const OPEN_COMMENT = "This comment is never closed.";
const CONFLICT = "This is a merge-conflict marker.";

const BACKTICKS = "Backticks would have psql run a program, and none is run here.";

const FAULTS: Record<EngineName | "any", [text: string, place: string, message: string][]> = {
  any: [
    ["a;\nb 'c;\nd;", "2:3", OPEN_QUOTE],
    ['INSERT\n"a""', "2:1", OPEN_QUOTE],
    ["a;\n<<<<<<< HEAD\nb;", "2:1", CONFLICT],
    ["INSERT a\n=======\r\nb", "2:1", CONFLICT],
    ["CREATE TABLE a (\n\n>>>>>>> main\n)", "3:1", CONFLICT],
  ],
  sqlite3: [
    ["a [b;", "1:3", OPEN_QUOTE],
    ["a;\n.shell ls", "2:1", refused(".shell")],
    [".read '|ls'", "1:1", refused(".read from a program")],
    [".read a b.sql", "1:1", refused(".read with several arguments")],
    [".import a.csv b", "1:1", refused(".import")],
    [".dbconfig enable_fkey on", "1:1", refused(".dbconfig")],
  ],
  postgresql: [
    ["a\n $b$ $B$", "2:2", OPEN_QUOTE],
    [raw`a E'\'`, "1:4", OPEN_QUOTE],
    ["/* /* */", "1:1", OPEN_COMMENT],
    ["a;\n\\c other", "2:1", refused("\\c")],
    ["\\i -", "1:1", refused("\\i -")],
    ["\\i `ls`", "1:1", BACKTICKS],
    ["\\set a `ls`", "1:1", BACKTICKS],
    ["\\set a 'b", "1:1", "A quote in this command is never closed."],
    ["\\set a=1", "1:1", "\\set needs the name of a variable."],
    ["\\set a '\\xff'", "1:1", "An escape here is not UTF-8 text."],
    ["\\set a :USER", "1:1", "USER is a variable that psql sets itself, and has no value here."],
    ['a :"DBNAME"', "1:3", "DBNAME is a variable that psql sets itself, and has no value here."],
    ["\\set a '\\\\! ls'\n:a", "2:1", refused("\\!")],
    ["SELECT 1 AS a \\gset", "1:15", refused("\\gset")],
    ["\\if true", "1:1", refused("\\if")],
    ["\\echo a \\! ls", "1:9", refused("\\!")],
    ["\\copy a TO 'a.csv'", "1:1", refused("\\copy … TO")],
    ["\\copy (SELECT 1 FROM a) to b", "1:1", refused("\\copy … TO")],
    ["\\copy a from program 'ls'", "1:1", refused("\\copy … FROM PROGRAM")],
    ["\\copy a from pstdin", "1:1", refused("\\copy … FROM PSTDIN")],
    ["\\copy a\nfrom b", "1:1", "This \\copy cannot be read."],
    ["\\copy a from b (FORMAT binary)", "1:1", "A file in COPY's binary format is not read here."],
    ["\\copy a from stdin; b", "1:1", "A statement follows this \\copy on its line."],
    ["\\unset AUTOCOMMIT", "1:1", refused("\\unset AUTOCOMMIT")],
    ["\\set AUTOCOMMIT off", "1:1", refused("\\set AUTOCOMMIT")],
    ["SELECT 1 \\gexec", "1:10", refused("\\gexec")],
    ["SELECT 1 \\g a.txt", "1:10", refused("\\g")],
    ["COPY a FROM stdin; \\q\n1\n\\.\n", "1:20", refused("\\q")],
    [
      "SELECT 1\n\\echo a",
      "2:1",
      "\\echo is a command of the engine's client, and cannot be inside a statement.",
    ],
    [`COPY a FROM stdin;${" b;".repeat(400)}`, "1:19", "Too much follows this COPY on its line."],
  ],
  mysql: [
    ["a '\\", "1:3", OPEN_QUOTE],
    ["a `b", "1:3", OPEN_QUOTE],
    ["a;\nb /*!40101 c;\nd;", "2:3", OPEN_COMMENT],
    ["SYSTEM ls;", "1:1", refused("system")],
    ["a \\! ls", "1:3", refused("\\!")],
    ["\\c a", "1:1", refused("\\c")],
    ["a \\\nb", "1:3", refused("\\")],
    ["DELIMITER\n", "1:1", refused("DELIMITER with no delimiter")],
  ],
};

for (const engine of ENGINES) {
  for (const [text, place, message] of [...FAULTS.any, ...FAULTS[engine]]) {
    Deno.test(`lexer, ${engine}: refuses ${JSON.stringify(text.slice(0, 40))}`, () => {
      assert.equal(faultIn(engine, [text]), `${place} ${message}`);
      assert.equal(faultIn(engine, text.split("")), `${place} ${message}`);
    });
  }
}

Deno.test("lexer: source ends at the delimiter, and its short form at the line's end", () => {
  assertItems("mysql", "SOURCE a b.sql ; c;\n\\. d;\ndelimiter //\nsource e;//\nsources//", [
    "include: a b.sql",
    "c",
    "include: d;",
    "include: e;",
    "sources",
  ]);
});

Deno.test("lexer: a variable's value moves no statement, and joins the word before it", () => {
  const text = "\\set a '1\\n\\n2'\nb :a; c :'a';\n:a; d_:a";
  for (const chunks of [[text], text.split("")]) {
    const items = [...lex(chunks, DIALECTS.postgresql)];
    assert.deepEqual(items.map((s) => `${s.line}:${s.column}`), ["2:1", "2:7", "3:1", "3:5"]);
    assert.deepEqual(items[3].tokens, ["d_1", "2"]);
  }
});

Deno.test("lexer: a statement is placed at its first token", () => {
  assert.deepEqual(placesIn("mysql", "a; '📦\n'; /* \n */ b;\r\n\r\n\tuse c\n"), [
    "1:1",
    "1:4",
    "3:5",
    "5:2",
  ]);
  assert.deepEqual(placesIn("sqlite3", "'📦'; a;\nb", { start: { line: 7, column: 3 } }), [
    "7:3",
    "7:9",
    "8:1",
  ]);
});

Deno.test("lexer: places count the rows of COPY, read or not", () => {
  const text = "COPY a FROM stdin; COPY b FROM stdin; c\n1\n\\.\n2\n3\n\\.\n; d;\ne";
  assert.deepEqual(placesIn("postgresql", text), ["1:1", "1:20", "1:39", "7:3", "8:1"]);
});

Deno.test("lexer: rows that a reader leaves are not taken for statements", () => {
  const items = lex("COPY a FROM stdin;\n1;\n2;\n\\.\nb".split(""), DIALECTS.postgresql);
  for (const _ of items.next().value.rows) break;
  assert.deepEqual([...items].map(({ text }) => text), ["b"]);
});

Deno.test("lexer: no piece of the rows ends within a character", () => {
  const rows = "📦a📦".repeat(2000);
  const [[first, ...others]] = Array.from(
    lex(`COPY a FROM stdin;\n${rows}`.split(""), DIALECTS.postgresql),
    (item) => item.kind === "statement" ? [...item.rows!] : [],
  );
  assert.ok(others.length > 0 && [first, ...others].every((piece) => piece.isWellFormed()));
  assert.equal(first + others.join(""), rows);
});

Deno.test("lexer: tokens are as written, without comments or their marks", () => {
  const [set, insert] = splitStatements(
    "/*!40101 set @a:='b c' /* d */, `é`=1.5*/; insert into a values (1)",
    DIALECTS.mysql,
  );
  assert.equal(set.keyword, "SET");
  assert.equal(set.tokens.join("|"), "set|@|a|:|=|'b c'|,|`é`|=|1|.|5");
  assert.deepEqual([insert.keyword, insert.tokens], ["INSERT", ["insert"]]);
});

Deno.test("lexer: quoting is asked again for each statement", () => {
  let quoting = { backslashes: true, doubleQuotedNames: false };
  const items = lex([raw`a "\";"; b "\" '\';'; c '\'; d`], DIALECTS.mysql, {
    quoting: () => quoting,
  });
  assert.equal(items.next().value.text, raw`a "\";"`);
  quoting = { backslashes: true, doubleQuotedNames: true };
  assert.equal(items.next().value.text, raw`b "\" '\';'`);
  quoting = { backslashes: false, doubleQuotedNames: false };
  assert.equal(items.next().value.text, raw`c '\'`);
  assertItems("postgresql", raw`a '\';'; b`, [raw`a '\';'`, "b"], {
    quoting: () => ({ backslashes: true, doubleQuotedNames: true }),
  });
});

for (const engine of ENGINES) {
  const options = { marker: /^-- migrate:/ };

  Deno.test(`lexer, ${engine}: reports markers, but not from quotes or comments`, () => {
    const text = "-- migrate:up \r\n-- other\na '\n-- migrate:x'; /*\n-- migrate:y */ -- migrate:z";
    const items = ["marker: -- migrate:up", "a '\n-- migrate:x'", "marker: -- migrate:z"];
    assertItems(engine, text, items, options);
  });

  Deno.test(`lexer, ${engine}: only a marker that starts a line ends a statement`, () => {
    const first = "INSERT a\n(1), -- migrate:x\n(2)";
    assertItems(
      engine,
      `${first}\n-- migrate:down\nb`,
      [first, "marker: -- migrate:down", "b"],
      options,
    );
  });
}

Deno.test("lexer: the limit is on one statement's bytes", () => {
  const options = { maxStatementBytes: 2 ** 20 };
  const tooLong = "2:1 This statement is longer than the limit of 1 MiB.";
  for (const [character, bytes] of [["x", 1], ["é", 2], ["港", 3], ["📦", 4]] as const) {
    const fits = character.repeat(1000).padEnd(2 ** 20 - 1000 * (bytes - character.length), "x");
    for (
      const chunksOf of [(text: string) => [text], (text: string) => text.match(/[^]{1,999}/g)!]
    ) {
      assert.equal(faultIn("sqlite3", chunksOf(`${fits};\n${fits};`), options), undefined);
      assert.equal(faultIn("sqlite3", chunksOf(`a;\n${fits}x;`), options), tooLong);
    }
  }
});

Deno.test("lexer: a statement near the limit keeps every character", () => {
  const chunks = ["a '", "\ufeff港📦 and more letters", "\udc80 is not a character", "é'"];
  const text = chunks.map((chunk) => chunk.padEnd(2000)).join("").trimEnd();
  const options = { maxStatementBytes: text.length + 20 };
  assert.deepEqual(read("mysql", text.match(/[^]{1,2000}/g)!, options), [text]);
});

Deno.test("lexer: comments and rows have no limit", () => {
  const long = "x".repeat(100);
  const text = `/* ${long} */ -- ${long}\nCOPY a FROM stdin; -- ${long}\n${long}`;
  assertItems("postgresql", text, [`COPY a FROM stdin <- ${long}`], { maxStatementBytes: 20 });
});

Deno.test("lexer: an endless statement is refused, and its source closed", () => {
  let closed = false;
  function* endless() {
    try {
      while (true) yield "'".repeat(4096);
    } finally {
      closed = true;
    }
  }
  assert.match(faultIn("mysql", endless(), { maxStatementBytes: 2 ** 16 })!, /^1:1 .* limit/);
  assert.ok(closed);
});

Deno.test("lexer: a statement that memory has no room for is refused at its start", () => {
  const chunks = ["DO 1;\n  DO '", ...Array(7).fill("x".repeat(2 ** 20)), "';"];
  assert.match(
    faultIn("mysql", chunks, { room: () => 5.5 * 2 ** 20 })!,
    /^2:3 Out of memory, 6 MiB into this statement/,
  );
  assert.equal(faultIn("mysql", chunks, { room: () => 8 * 2 ** 20 }), undefined);
});
