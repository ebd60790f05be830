import assert from "node:assert/strict";
import fc from "fast-check";
import type { EngineName } from "../../lib/base/engine_name.ts";
import { SourceError } from "../../lib/base/errors.ts";
import { positionIn } from "../../lib/base/position.ts";
import { DIALECTS } from "../../lib/sql/dialects.ts";
import { lex, splitStatements } from "../../lib/sql/lexer.ts";

const SETTINGS = { seed: 20260401, numRuns: 300 };
const START = { line: 1, column: 1 };

/** Every mark that some dialect reacts to, so that random texts reach every rule. */
const FRAGMENTS = [
  ..."' '' \" ` [ ] \\ ; ;; ( ) : / * - # $ $$ $a$ -- /* */ /*! /*M!50003 E' é 港 📦 a 1".split(
    " ",
  ),
  ..."BEGIN,ATOMIC,END,IF,THEN,CASE,INSERT,CREATE TRIGGER,CREATE RULE".split(",").map((w) =>
    ` ${w} `
  ),
  ...[" ", "\t", "\n", "\n", "\r\n", "\r", "\ufeff", "\nGO\n", "\n=======\n", "\n-- mark\n"],
  ...["CREATE FUNCTION f() ", "COPY a FROM stdin;", "\n\\.\n", "\n\\.", "\\g", "\n\\echo "],
  ...["\nDELIMITER $$\n", "\nDELIMITER é\n", "\nDELIMITER ;\n", "\nuse a", "\n.print "],
  // Longer than the lexer looks ahead, so that chunks end in the midst of what follows.
  " ".repeat(1100),
  "x".repeat(1100),
];

const soup = fc.array(fc.constantFrom(...FRAGMENTS), { maxLength: 40, size: "max" })
  .map((fragments) => fragments.join(""));
const chunkLengths = fc.array(fc.oneof(fc.nat(4), fc.nat(2000)), { maxLength: 6 })
  .map((lengths) => [...lengths, 1]);

function* chunked(text: string, lengths: number[]) {
  for (let at = 0, turn = 0; at < text.length; turn++) {
    yield text.slice(at, at += lengths[turn % lengths.length]);
  }
}

/** Everything that the lexer gives, up to and including a fault. */
function outcome(engine: EngineName, chunks: Iterable<string>) {
  const items = [];
  try {
    for (const item of lex(chunks, DIALECTS[engine], { marker: /^-- mark/ })) {
      const rows = item.kind === "statement" && item.rows ? [...item.rows].join("") : undefined;
      items.push({ ...item, rows });
    }
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    return { items, fault: { message: error.message, ...error.position } };
  }
  return { items };
}

const content = fc.string({ unit: fc.constantFrom(...";'\"`[]\\$-/*#\n é📦", "END", "\nGO\n") });
const doubled = (mark: string) =>
  content.map((text) => mark + text.replaceAll(mark, mark + mark) + mark);
const escaped = (mark: string) =>
  content.map((text) => mark + text.replace(/['"\\]/g, "\\$&") + mark);
const lineComment = (mark: string) =>
  content.map((text) => `${mark}${text.replaceAll("\n", "")}\n`);
const blockComment = content.map((text) =>
  `/* ${text.replaceAll("*", "* ").replaceAll("/", "/ ")} */`
);

interface Grammar {
  quoted: fc.Arbitrary<string>[];
  comments: fc.Arbitrary<string>[];
  /** Each makes one statement out of a statement list. */
  bodies: ((statements: string) => string)[];
}

const GRAMMARS: Record<EngineName, Grammar> = {
  sqlite3: {
    quoted: [..."'\"`"].map(doubled).concat(content.map((text) => `[${text.replaceAll("]", "")}]`)),
    comments: [lineComment("--"), blockComment, fc.constant("/* /* */")],
    bodies: [(list) => `CREATE TRIGGER t AFTER DELETE ON a BEGIN ${list} END`],
  },
  postgresql: {
    quoted: [
      ...[..."'\""].map(doubled),
      escaped("'").map((text) => `E${text}`),
      content.map((text) => `$tag$${text}$tag$`),
    ],
    comments: [lineComment("--"), blockComment, blockComment.map((inner) => `/* ;${inner}' */`)],
    bodies: [
      (list) => `CREATE PROCEDURE p() BEGIN ATOMIC ${list} END`,
      (list) => `CREATE RULE r AS ON DELETE TO a DO (${list})`,
    ],
  },
  mysql: {
    quoted: [escaped("'"), escaped('"'), doubled("`")],
    comments: [lineComment("-- "), lineComment("#"), blockComment, fc.constant("/* /* */")],
    bodies: [
      (list) => `CREATE PROCEDURE p() l: BEGIN IF a THEN ${list} ELSE ${list} END IF; END l`,
      (list) => `CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO REPEAT ${list} UNTIL a END REPEAT`,
      (list) => `BEGIN NOT ATOMIC WHILE a DO ${list} END WHILE; END`,
    ],
  },
};

/** Statements, each with the space and comments that go before it. */
function scripts({ quoted, comments, bodies }: Grammar) {
  const gap = fc.array(fc.oneof(fc.constantFrom(" ", "\n", "\r\n", "\t"), ...comments), {
    maxLength: 3,
  }).map((parts) => parts.join(""));
  const value = fc.oneof(
    fc.constantFrom("1", "end", "CASE WHEN a THEN 1 END", "2 - -1"),
    ...quoted,
  );
  const simple = fc.tuple(
    fc.constantFrom("SELECT", "INSERT INTO a SELECT"),
    fc.array(fc.tuple(gap, value), { minLength: 1, maxLength: 3 }),
  ).map(([start, values]) => `${start} ${values.map((parts) => parts.join("")).join(", ")}`);
  const compound = fc.tuple(fc.constantFrom(...bodies), simple, gap, simple)
    .map(([body, first, between, second]) => body(`${first}; ${between}${second};`));
  return fc.array(fc.record({ gap, text: fc.oneof(simple, compound) }), { maxLength: 5 });
}

for (const engine of ["sqlite3", "postgresql", "mysql"] as const) {
  Deno.test(`lexer, ${engine}: any chunking gives the same outcome`, () => {
    fc.assert(
      fc.property(soup, chunkLengths, (text, lengths) => {
        assert.deepEqual(outcome(engine, chunked(text, lengths)), outcome(engine, [text]));
      }),
      SETTINGS,
    );
  });

  Deno.test(`lexer, ${engine}: joined statements split back into themselves`, () => {
    fc.assert(
      fc.property(scripts(GRAMMARS[engine]), (statements) => {
        let script = "";
        const expected = statements.map(({ gap, text }) => {
          const position = positionIn(script += gap, script.length, START);
          script += `${text};`;
          return { text, ...position };
        });
        const found = splitStatements(script, DIALECTS[engine]);
        assert.deepEqual(found.map(({ text, line, column }) => ({ text, line, column })), expected);
      }),
      SETTINGS,
    );
  });

  Deno.test(`lexer, ${engine}: any text gives statements or a fault, at places within it`, () => {
    const bytes = fc.uint8Array({ maxLength: 300, size: "max" })
      .map((codes) => String.fromCharCode(...codes));
    fc.assert(
      fc.property(fc.oneof(bytes, soup, fc.string({ unit: "binary" })), (text) => {
        const { items, fault } = outcome(engine, [text]);
        const lines = text.split("\n");
        for (const { line, column } of fault ? [...items, fault] : items) {
          assert.ok(column >= 1 && column <= lines[line - 1].length);
        }
      }),
      SETTINGS,
    );
  });
}

Deno.test("lexer, postgresql: COPY gives its rows as written, in any chunking", () => {
  const rows = soup.map((text) => `${text}\n`.replace(/(?<=^|\n)\\\.(?=\r?\n)/g, "\\.."));
  fc.assert(
    fc.property(rows, chunkLengths, (rows, lengths) => {
      const text = `COPY a FROM stdin;\n${rows}\\.\nSELECT 1`;
      const { items: [copy, next] } = outcome("postgresql", chunked(text, lengths));
      assert.equal(copy.rows, rows);
      assert.deepEqual([next.text, next.line], ["SELECT 1", text.split("\n").length]);
    }),
    SETTINGS,
  );
});
