import assert from "node:assert/strict";
import fc from "fast-check";
import { DIALECTS } from "../../lib/sql/dialects.ts";
import { splitStatements } from "../../lib/sql/lexer.ts";
import { placeholders, substitute } from "../../lib/sql/placeholders.ts";
import { migrate, status } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const AWKWARD = "O'Hara; \\";

function fill(engine, sql, value) {
  const dialect = DIALECTS[engine];
  const [statement] = splitStatements(sql, dialect);
  return substitute(statement, placeholders({ v: value }), dialect, dialect.defaultQuoting).text;
}

testEachEngine("a value arrives in a string exactly, and other keys are left alone", async (db) => {
  const app = project(db, {
    "1.sql":
      "CREATE TABLE ${table} (s text);\nINSERT INTO ${table} VALUES ('${who}'), ('${other}');",
  });
  const { code, stderr } = await app.run(
    "--placeholder",
    `who=${AWKWARD}`,
    "--placeholder",
    "table=t",
  );
  assert.equal(code, 0, stderr);
  assert.deepEqual((await db.rows("SELECT s FROM t")).flat(), [AWKWARD, "${other}"]);
  assert.equal((await status({ connection: db.connection, migrations: app.path })).upToDate, true);
});

testEachEngine("a value is escaped for the quoting that is in force", async (db) => {
  const change = db.engine === "mysql"
    ? "SET sql_mode = 'NO_BACKSLASH_ESCAPES'"
    : "SET standard_conforming_strings = off";
  const { path } = folder({
    "1.sql": `CREATE TABLE t (s text);\n${change};\nINSERT INTO t VALUES ('\${v}');`,
  });
  await migrate({ connection: db.connection, migrations: path, placeholders: { v: AWKWARD } });
  assert.equal(await db.value("SELECT s FROM t"), AWKWARD);
}, ["postgresql", "mysql"]);

testEachEngine("COPY data takes only a plain value", async (db) => {
  const { path } = folder({ "1.sql": "CREATE TABLE t (s text);\nCOPY t FROM stdin;\n${v}\n\\.\n" });
  const options = { connection: db.connection, migrations: path };
  await assert.rejects(
    migrate({ ...options, placeholders: { v: "a\tb" } }),
    /plain word or number/,
  );
  assert.deepEqual(await db.tables(), []);
  await migrate({ ...options, placeholders: { v: "word" } });
  assert.equal(await db.value("SELECT s FROM t"), "word");
}, ["postgresql"]);

Deno.test("a value is written for its place", () => {
  assert.equal(
    fill("postgresql", "SELECT \"${v}\", E'${v}' -- ${v}", `a"'\\`),
    `SELECT "a""'\\", E'a"''\\\\' -- \${v}`,
  );
  assert.equal(fill("mysql", "SELECT `${v}`", "a`b"), "SELECT `a``b`");
  assert.equal(fill("postgresql", "DO $$ ${v} $$", "-1.5"), "DO $$ -1.5 $$");
  assert.equal(fill("postgresql", "SELECT 1::${v}", "numeric(10, 2)"), "SELECT 1::numeric(10, 2)");
});

Deno.test("a value that would break out of its place is refused", () => {
  const cases = [
    ["sqlite3", "SELECT ${v}", "1; DROP TABLE t"],
    ["sqlite3", "SELECT ${v}", "'a'"],
    ["sqlite3", "SELECT 1 -${v}", "-1"],
    ["sqlite3", "SELECT [${v}]", "a]b"],
    ["mysql", "SELECT ${v}", "1 # rest"],
    ["mysql", "SELECT '\\${v}'", "' OR '1"],
    ["postgresql", "DO $$ ${v} $$", "a b"],
    ["postgresql", "SELECT ${v}", "$$"],
  ];
  for (const [engine, sql, value] of cases) {
    assert.throws(() => fill(engine, sql, value), /The value of|plain word/, sql);
  }
});

Deno.test("no value changes how many statements there are", () => {
  const value = fc.string({ unit: fc.constantFrom(..."'\"`\\;$-/*#[]\n aE") });
  fc.assert(
    fc.property(fc.constantFrom(...Object.keys(DIALECTS)), value, (engine, value) => {
      const text = fill(engine, "SELECT '${v}', \"${v}\"", value);
      assert.deepEqual(
        splitStatements(`${text}; SELECT 2`, DIALECTS[engine]).map(({ text }) => text),
        [text, "SELECT 2"],
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});
