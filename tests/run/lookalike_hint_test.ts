/** A character that only looks like SQL's own is named where it causes an error, and only there. */
import assert from "node:assert/strict";
import { migrate, MigrationError } from "../../mod.ts";
import { type TestDatabase, testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";

async function hintFor({ connection }: TestDatabase, sql: string): Promise<string> {
  const error = await migrate({ connection, migrations: folder({ "1.sql": sql }).path })
    .then(() => assert.fail(`It ran: ${sql}`), (error: unknown) => error);
  assert(error instanceof MigrationError, String(error));
  return error.details.hint ?? "";
}

const NAMED: readonly [sql: string, start: string][] = [
  [
    "SELECT\u00a01",
    "Line 1 has a no-break space (U+00A0) at column 7. Write a plain space instead.",
  ],
  ["SELECT 1;\nSELECT n\n FROM\u00a0t", "Line 3 has a no-break space (U+00A0) at column 6."],
  ["SELECT n FROM t\u200b", "Line 1 has a zero-width character (U+200B) at column 16. Delete it."],
  ["SELECT n FROM t\ufeff", "Line 1 has a byte-order mark (U+FEFF) at column 16."],
  ["SELECT '’', ‘a’", "Line 1 has a curly quote (U+2018) at column 13. Write ' instead."],
  ["SELECT ‘a b c’", "Line 1 has a curly quote (U+2018) at column 8."],
  ["SELECT “n” FROM t", 'Line 1 has a curly quote (U+201C) at column 8. Write " instead.'],
  [
    "SELECT n FROM t；\nSELECT 2",
    "Line 1 has full-width punctuation (U+FF1B) at column 16. Write ;",
  ],
  ["SELECT count（n) FROM t", "Line 1 has full-width punctuation (U+FF08) at column 13. Write ("],
  ["SELECT n — the number of it\nFROM t", "Line 1 has a dash (U+2014) at column 10. Write -- or -"],
];

const NOT_NAMED: readonly string[] = [
  "SELECT 'it’s\u00a0—' FROM FROM",
  "SELECT /* “n”\u200b */ m -- ‘\u00a0\nFROM t",
  "SELECT 1 AS 金额（元）, m FROM t",
  "SELECT FROM FROM t AS ‘later’",
];

testEachEngine("a look-alike is named at the error that it causes", async (db) => {
  await db.exec("CREATE TABLE t (n integer)");
  for (const [sql, start] of NAMED) {
    assert.equal((await hintFor(db, sql)).slice(0, start.length), start, sql);
  }
  for (const sql of NOT_NAMED) assert.doesNotMatch(await hintFor(db, sql), /U\+/, sql);
});

testEachEngine("a text in dollar quotes is code only if the server reads it so", async (db) => {
  const block = "DO $$ BEGIN\n  RAISE NOTICE '’';\n  RAISE NOTICE ‘a b’;\nEND $$";
  assert.match(await hintFor(db, block), /^Line 3 has a curly quote \(U\+2018\) at column 16\./);
  assert.doesNotMatch(await hintFor(db, "SELECT $$‘a’$$ FROM FROM"), /U\+/);
}, ["postgresql"]);
