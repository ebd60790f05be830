import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { migrate, redo, repair, rollback, status, validate } from "../../mod.ts";
import { folder, run } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const INCLUDE = { sqlite3: ".read", postgresql: "\\i", mysql: "source" };
/** A statement that ends the step before it. */
const STEP_BREAK = { sqlite3: "VACUUM;", postgresql: "VACUUM t;", mysql: "ANALYZE TABLE t;" };

const add = (value) => `INSERT INTO t VALUES ('${value}');`;
const values = async (db) => (await db.rows("SELECT v FROM t")).flat().sort();
const latin1 = (text) => Buffer.from(text, "latin1");
const states = async (options) => (await status(options)).migrations.map(({ state }) => state);
const failure = (promise) => promise.then(() => assert.fail("It succeeded."), (error) => error);

/** A project whose migrations are in `m`. In its files, `@ ` stands for the client's command. */
async function prepare(db, files) {
  await db.exec("CREATE TABLE t (v varchar(40))");
  const app = folder();
  const write = (name, text) =>
    app.write(name, text.replaceAll?.("@ ", `${INCLUDE[db.engine]} `) ?? text);
  for (const [name, text] of Object.entries(files)) write(name, text);
  const options = {
    connection: db.connection,
    migrations: `${app.path}/m`,
    projectFolder: app.path,
  };
  /** An error's place, and those of the commands that led to it. */
  const trail = (at) =>
    at ? [`${at.file.replace(`${app.path}/`, "")}:${at.line}`, ...trail(at.includedFrom)] : [];
  return { ...app, write, options, trail: (error) => trail(error.details.location) };
}

testEachEngine("included files run in place, and a change to one is a change", async (db) => {
  const { write, remove, options } = await prepare(db, {
    "m/1.sql": `${add("a")}\n@ m/parts/b.sql\nUPDATE t SET v = 'z' WHERE v = 'c';`,
    "m/2.repeatable.sql": "-- mutastructura: on-change\n@ shared/r.sql",
    "m/parts/b.sql": `${add("${b}")}\n@ m/parts/c.psql\n@ m/parts/c.psql\n`,
    "m/parts/c.psql": "INSERT INTO t VALUES ('c')",
    "m/parts/stray.sql": "",
    "shared/r.sql": `${add("r")}\n`,
  });
  const { warnings } = await migrate({ ...options, placeholders: { b: "b" } });
  assert.deepEqual(warnings.map(({ name }) => name), ["parts/stray.sql"]);
  remove("m/parts/stray.sql");
  write("shared/r.sql", `\ufeff${add("r")}\r\n`);
  await migrate({ ...options, strict: true });
  assert.deepEqual(await values(db), ["a", "b", "r", "z", "z"]);
  assert.deepEqual((await validate(options)).findings, []);

  write("m/parts/c.psql", add("d"));
  write("shared/r.sql", add("s"));
  assert.deepEqual(await states(options), ["changed", "repeatable"]);
  await assert.rejects(migrate({ ...options, strict: true }), { code: "findings" });
  await repair(options);
  await migrate({ ...options, strict: true });
  assert.deepEqual(await values(db), ["a", "b", "r", "s", "z", "z"]);
  remove("m/parts/c.psql");
  assert.deepEqual(await states(options), ["changed", "repeatable"]);
});

testEachEngine("an error names the included file, and the run resumes in it", async (db) => {
  const inner = (first, table) =>
    `${add(first)}\n${STEP_BREAK[db.engine]}\n${add("b")}\nINSERT INTO ${table} VALUES ('c');`;
  const { write, options, trail } = await prepare(db, {
    "m/1.sql": `\n@ a.sql\n${add("d")}`,
    "a.sql": "\n\n@ b.sql",
    "b.sql": inner("a", "nowhere"),
  });
  const { steps } = (await migrate({ ...options, dryRun: true })).planned[0];
  assert.deepEqual(steps.map((s) => [s.line, s.included.line]), [[2, 1], [2, 2], [2, 3]]);
  const error = await failure(migrate(options));
  assert.deepEqual(trail(error), ["b.sql:4", "a.sql:3", "m/1.sql:2"]);
  assert.equal(error.details.excerpt.lines.at(-1), "INSERT INTO nowhere VALUES ('c');");
  assert.doesNotMatch(error.details.state, /line 2/);

  write("b.sql", inner("x", "t"));
  await assert.rejects(migrate(options), /Step 1 of this file is already committed/);
  write("b.sql", inner("a", "t"));
  await migrate(options);
  assert.deepEqual(await values(db), ["a", "b", "c", "d"]);
});

testEachEngine("a step in doubt is shown in its included file", async (db) => {
  const { options, trail } = await prepare(db, {
    "m/1.sql": "@ a.sql",
    "a.sql": `${add("a")}\nCREATE PROCEDURE p() KILL CONNECTION_ID();\nCALL p();\n${add("b")}`,
  });
  await assert.rejects(migrate(options), { code: /database|migration/ });
  const error = await failure(migrate(options));
  assert.match(error.message, /is in doubt/);
  assert.deepEqual(trail(error), ["a.sql:3", "m/1.sql:1"]);
  await repair({ ...options, statement: "done" });
  await migrate(options);
  assert.deepEqual(await values(db), ["a", "b"]);
}, ["mysql"]);

testEachEngine("what cannot be included stops the run before anything has run", async (db) => {
  const { path, write, options, trail } = await prepare(db, { "m/0.sql": add("a") });
  const outside = folder({ "x.sql": add("x") }).path;
  Deno.symlinkSync(outside, `${path}/link`);
  for (
    const [text, message, line] of [
      ["\n@ m/1.sql", /in a circle: .*1\.sql → .*a\.sql → .*1\.sql/, 2],
      ["@ nowhere.sql", /nowhere\.sql does not exist/, 1],
      ["@ m", /m is not a file/, 1],
      ["@ ", /names no file/, 1],
      [`@ ${outside}/x.sql`, /outside the project/, 1],
      ["SELECT 1;\nSELECT 'a", /never closed/, 2],
      [latin1("\n-- é"), /not valid UTF-8/, 2],
      ["DROP TABLE migrations_history;", /ledger/, 1],
      ["SELECT 1;\n-- Down\nDROP TABLE t;", /seems to start an undo/, 2],
      ["SELECT 1;\n-- Down\n@ m/0.sql", /seems to start an undo/, 2],
      ["SELECT 1;\n-- migrate:down\nDROP TABLE t;", /marker has no effect/, 2],
      ["-- mutastructura: no-transaction\nSELECT 1;", /directive has no effect/, 1],
      ["@ link/x.sql", /outside the project/, 1],
    ]
  ) {
    write("m/1.sql", "@ a.sql");
    write("a.sql", text);
    const error = await failure(migrate(options));
    assert.match(error.message, message);
    assert.deepEqual(trail(error), [`a.sql:${line}`, "m/1.sql:1"]);
  }
  assert.deepEqual(await values(db), []);
  await migrate({ ...options, allowInclude: outside });
  assert.deepEqual(await values(db), ["a", "x"]);
  await assert.rejects(status(options), /outside the project/);
}, ["sqlite3"]);

testEachEngine("each part of a file includes only its own", async (db) => {
  const { write, options } = await prepare(db, {
    "m/1_a.sql": "-- migrate:up\n@ up.sql\n-- migrate:down\n@ down.sql",
    "up.sql": add("a"),
  });
  await migrate(options);
  write("down.sql", "DELETE FROM t;");
  assert.deepEqual([await values(db), await states(options)], [["a"], ["applied"]]);
  await rollback(options);
  assert.deepEqual(await values(db), []);
}, ["sqlite3"]);

testEachEngine("a delimiter holds across includes, both ways", async (db) => {
  const { options } = await prepare(db, {
    "m/1.sql": "DELIMITER //\nsource a.sql// INSERT INTO t VALUES ('b')$$ DELETE FROM t WHERE 0$$",
    "a.sql": "INSERT INTO t VALUES ('a')//\nDELIMITER $$",
  });
  await migrate(options);
  assert.deepEqual(await values(db), ["a", "b"]);
}, ["mysql"]);

testEachEngine("each included file has an encoding of its own", async (db) => {
  const { options } = await prepare(db, {
    "m/1.sql": `@ wide.sql\n@ old.sql\n${add("ñ")}`,
    "wide.sql": Buffer.from(`\ufeff${add("ž")}\r\n`, "utf16le"),
    "old.sql": latin1(add("é")),
  });
  await migrate({ ...options, encoding: "windows-1252" });
  assert.deepEqual(await values(db), ["é", "ñ", "ž"]);
});

testEachEngine("a declared encoding holds for included files", async (db) => {
  const { options } = await prepare(db, {
    // Enough statements for MySQL to send them together.
    "m/1.sql": `SET NAMES 'latin1';\n${"DELETE FROM t;\n".repeat(120)}@ old.sql\n${add("Ã")}`,
    "old.sql": latin1(add("é")),
  });
  await migrate(options);
  // The migration's own UTF-8 is still taken for Latin-1, as in the client.
  assert.deepEqual(await values(db), [db.engine === "mysql" ? "Ãƒ" : "Ã\x83", "é"]);
}, ["postgresql", "mysql"]);

testEachEngine("an included file's declaration does not garble a decoded one", async (db) => {
  const { options } = await prepare(db, {
    "m/1.sql": latin1(`\\encoding latin1\n\\i plain.sql\n${add("é")}`),
    "m/2.sql": `\\encoding latin1\nRESET client_encoding;\n\\i old.sql\n${add("ñ")}`,
    "plain.sql": `\\encoding latin1\n${add("a")}`,
    "old.sql": latin1(`\\encoding latin1\n${add("ü")}`),
  });
  await migrate(options);
  assert.deepEqual(await values(db), ["a", "é", "ñ", "ü"]);
}, ["postgresql"]);

testEachEngine("\\copy reads rows as they are, and an error names the row", async (db) => {
  const { write, options, trail } = await prepare(db, {
    "m/1.sql":
      "\\copy t FROM a.csv CSV\n\\copy t (v) from 'b.csv' (FORMAT csv, ENCODING 'LATIN1')\n" +
      "\\encoding latin1\n\\ir parts/c.sql",
    "m/parts/c.sql": "\\copy t from c.txt",
    "a.csv": '\ufeff"a\r\n${b}"\r\n',
    "b.csv": latin1("Ã©"),
    "c.txt": latin1("é\nx\ty\n"),
  });
  const error = await failure(migrate(options));
  assert.deepEqual(trail(error), ["c.txt:2", "m/parts/c.sql:1", "m/1.sql:4"]);
  assert.deepEqual(error.details.excerpt.lines, ["é", "x\ty"]);
  write("c.txt", latin1("é\n"));
  await migrate({ ...options, placeholders: { b: "b" } });
  assert.deepEqual(await values(db), ["a\r\n${b}", "Ã©", "é"]);
}, ["postgresql"]);

testEachEngine("a password in a variable is never shown", async (db) => {
  const { options } = await prepare(db, {
    "m/1.sql": "\\set app_password hunter2\n\\set x swordfish\nSELECT :'app_password'::int;",
  });
  const events = [];
  const verbose = { ...options, verbose: true, onEvent: (event) => events.push(event) };
  const { planned } = await migrate({ ...verbose, dryRun: true });
  const { message, details } = await failure(migrate(verbose));
  assert.deepEqual(planned[0].steps[0].sql, ["SELECT '***'::int"]);
  assert.equal(details.excerpt.lines[1], "\\set x ***");
  assert.doesNotMatch(JSON.stringify([events, message, details]), /hunter2|swordfish/);
}, ["postgresql"]);

testEachEngine("a large included file that changes during the run stops it", async (db) => {
  const text = (value) => `${`-- ${"x".repeat(1000)}\n`.repeat(1100)}${add(value)}`;
  const { write, options } = await prepare(db, { "m/1.sql": "@ a.sql", "a.sql": text("a") });
  const onEvent = ({ type }) => type === "started" && write("a.sql", text("b"));
  await assert.rejects(migrate({ ...options, onEvent }), /a\.sql changed while it was being read/);
  await migrate(options);
  assert.deepEqual(await values(db), ["b"]);
}, ["sqlite3"]);

testEachEngine("a watch notices what is included from outside the folder", async (db) => {
  const { write, options } = await prepare(db, {
    "m/1.sql": "@ up.sql",
    "m/1.undo.sql": "@ down.sql",
    "down.sql": "DELETE FROM t;",
  });
  const stop = new AbortController();
  const saves = [
    () => write("up.sql", add("a")),
    () => write("up.sql", add("bb")),
    () => write("down.sql", "DELETE FROM t WHERE 1;"),
    () => stop.abort(),
  ];
  const outcomes = [];
  const watch = (
    outcome,
  ) => (outcomes.push(outcome.code ?? outcome.undone.length), saves.shift()());
  const signal = AbortSignal.any([stop.signal, AbortSignal.timeout(20_000)]);
  await assert.rejects(redo({ ...options, watch, signal }), { code: "interrupted" });
  assert.deepEqual([outcomes, await values(db)], [["file", 0, 1, 1], ["bb"]]);
}, ["sqlite3"]);

Deno.test("paths start at the config file, wherever the command is run", async () => {
  const outside = folder({ "b.sql": "SELECT 1;\nSELEC 2;" }).path;
  const { path } = folder({
    "mutastructura.toml": `connection = "app.sqlite"\nallow-include = "${outside}"`,
    "migrations/1.sql": ".read sql/a.sql",
    "sql/a.sql": `\n.read ${outside}/b.sql`,
  });
  const { stderr } = await run(["--verbose"], { cwd: `${path}/sql` });
  assert.match(stderr, /^1\.sql > .*b\.sql:1: SELECT 1$/m);
  assert.match(
    stderr,
    /error: .*b\.sql:2:[^]*included from \.\.\/sql\/a\.sql:2\n {2}included from \.\.\/migrations\/1\.sql:1\n/,
  );
});
