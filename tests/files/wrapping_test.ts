/** Files that were written for a tool that runs them in its own transaction. */
import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { migrate } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { createDatabase, isAvailable, testEachEngine } from "../support/databases.ts";
import { HAS_PGBOUNCER, startPgbouncer } from "../support/pgbouncer.ts";

const UP = "-- migrate:up\n";
const add = (n) => `INSERT INTO t VALUES (${n});`;
const FAMILY = `CREATE TABLE p (id INTEGER PRIMARY KEY);
  CREATE TABLE c (p REFERENCES p ON DELETE CASCADE); INSERT INTO p VALUES (1), (2);
  INSERT INTO c VALUES (1), (2);`;
const REBUILD = `CREATE TABLE q (id INTEGER PRIMARY KEY); INSERT INTO q SELECT * FROM p;
  DROP TABLE p; ALTER TABLE q RENAME TO p;`;
const [ON, OFF] = ["PRAGMA foreign_keys = ON;", "PRAGMA foreign_keys = OFF;"];
const DELETE = "DELETE FROM p WHERE id = 1;";

/** Returns the warnings. */
async function run({ connection }, files, { within = "", ...more } = {}) {
  const warnings = [];
  const onEvent = ({ level, message }) => void (level === "warning" && warnings.push(message));
  await migrate({ connection, migrations: folder(files).path + within, onEvent, ...more });
  return warnings;
}
const numbers = async (db) => (await db.rows("SELECT n FROM t ORDER BY n")).join(" ");

testEachEngine("a file may end and begin its tool's transaction", async (db) => {
  await db.exec("CREATE TABLE t (n int)");
  const files = [
    `${add(1)} COMMIT; BEGIN; ${add(2)}`,
    `${add(3)} COMMIT; BEGIN;`,
    `${add(-1)} ROLLBACK; ${add(4)}`,
    `ROLLBACK; BEGIN; ${add(5)}`,
    `${add(6)} COMMIT;`,
    `${add(7)} COMMIT; BEGIN; ${add(-2)} ROLLBACK; BEGIN; ${add(8)}`,
  ];
  const named = Object.fromEntries(files.map((sql, at) => [`${at}_a.sql`, UP + sql]));
  deepEqual(await run(db, named), []);
  equal(await numbers(db), "1 2 3 4 5 6 7 8");
  equal(await db.value("SELECT count(*) FROM migrations_history WHERE name LIKE '%a.sql'"), "6");

  const refused = (sql, error) => rejects(run(db, { ...named, "9_b.sql": sql }), error);
  await refused(`-- migrate:up transaction:false\nBEGIN; ${add(9)}`, /ends inside/);
  await refused(`${UP}COMMIT; ${add(9)} ROLLBACK;`, /this ROLLBACK/i);
  equal(await numbers(db), "1 2 3 4 5 6 7 8");
});

testEachEngine("such a file resumes after its COMMIT", async (db) => {
  await db.exec("CREATE TABLE t (n int)");
  const files = { "1_a.sql": `${UP}${add(1)} COMMIT; BEGIN; ${add(2)} DELETE FROM u;` };
  await rejects(run(db, files), { code: "migration" });
  equal(await numbers(db), "1");
  await db.exec("CREATE TABLE u (n int)");
  await run(db, files);
  equal(await numbers(db), "1 2");
});

testEachEngine("a BEGIN inside the tool's transaction is part of it", async (db) => {
  await db.exec("CREATE SCHEMA s; CREATE TABLE t (n int); CREATE TABLE s.t (n int)");
  const warnings = await run(db, {
    "1.up.sql": `SET LOCAL search_path = s; BEGIN; ${add(1)} COMMIT; ${add(2)}`,
    "2.up.sql": `${add(-1)} BEGIN; ${add(-2)} ROLLBACK;`,
    "3.up.sql": `${add(3)} END; CREATE INDEX CONCURRENTLY i ON t (n); BEGIN; ${add(4)}`,
    "4.up.sql": `${add(5)} COMMIT AND CHAIN; ${add(6)}`,
  });
  deepEqual(warnings, []);
  equal(await numbers(db), "2 3 4 5 6");
  equal(await db.value("SELECT n FROM s.t"), "1");
}, ["postgresql"]);

Deno.test("a file takes its tool's transaction over through a pooler too", {
  ignore: !HAS_PGBOUNCER || !isAvailable("postgresql"),
}, async () => {
  await using db = await createDatabase("postgresql");
  await using pooler = await startPgbouncer(db.connection, "pool_mode = transaction");
  await db.exec("CREATE TABLE t (n int)");
  await run({ connection: pooler.urlOf(db) }, {
    "1.up.sql": `${add(1)} BEGIN; ${add(2)} COMMIT; BEGIN; ${add(3)}`,
    "2.up.sql": `${add(-1)} ROLLBACK; ${add(4)}`,
  });
  equal(await numbers(db), "1 2 3 4");
});

const WRANGLER = '[[d1_databases]]\nbinding = "DB"\n';
const D1 = { within: "/migrations" };
const inD1 = (sql, config = WRANGLER) => ({
  "wrangler.toml": config,
  "migrations/0001_a.sql": sql,
});
const KEYS = [
  // The files, the options, the children that are left, and whether one has lost its parent.
  ["an idle pragma", { "1_a.sql": UP + ON + REBUILD }, {}, 2, false],
  ["an idle pragma and a DELETE", { "1_a.sql": UP + ON + DELETE }, {}, 2, true],
  ["a pragma after a COMMIT", { "1_a.sql": `${UP}COMMIT; ${ON} BEGIN; ${DELETE}` }, {}, 1, false],
  ["a marker", { "1_a.sql": `-- migrate:up transaction:false\n${ON}${DELETE}` }, {}, 1, false],
  ["two rebuilds", { "0_a.sql": OFF + REBUILD + ON + REBUILD }, { layout: "drizzle" }, 2, false],
  ["Flyway", { "V1__a.sql": ON + DELETE }, {}, 1, false],
  ["a native pragma", { "1_a.sql": ON + DELETE }, {}, 1, false],
  ["a native DELETE", { "1_a.sql": DELETE }, {}, 2, true],
  ["a row that is put back", { "1_a.sql": `${DELETE} INSERT INTO p VALUES (1);` }, {}, 2, false],
  ["Prisma's DELETE", { "1_a/migration.sql": DELETE }, {}, 1, false],
  ["sqlx's DELETE", { "1_a.sql": ON + DELETE }, { layout: "sqlx" }, 1, false],
  ["sqlx's idle OFF", { "1_a.sql": OFF + DELETE }, { layout: "sqlx" }, 2, true],
  ["D1's DELETE", inD1(DELETE), D1, 1, false],
  ["D1's rebuild", inD1(`PRAGMA defer_foreign_keys = on; ${REBUILD}`), D1, 2, false],
  ["D1's DELETE and rebuild", inD1(DELETE + REBUILD), D1, 2, true],
  ["a folder that is not D1's", inD1(DELETE, `${WRANGLER}migrations_dir = "db"`), D1, 2, true],
];
for (const [title, files, options, left, hasOrphan] of KEYS) {
  testEachEngine(`foreign keys: ${title}`, async (db) => {
    await db.exec(FAMILY);
    const warnings = await run(db, files, options);
    equal(await db.value("SELECT count(*) FROM c"), String(left));
    match(warnings.join(), hasOrphan ? /1 row of c refers to no row of p/ : /^$/);
  }, ["sqlite3"]);
}

testEachEngine("the connection's word on foreign keys never costs rows unasked", async (db) => {
  await db.exec(FAMILY);
  const keys = (value) => ({ connection: `${db.connection}?_foreign_keys=${value}` });
  const late = { "1_a.sql": `CREATE TABLE a (n); ${OFF}${REBUILD}` };
  await rejects(run(keys("on"), late), /could change rows of c/);
  await rejects(run(db, { "1_a.sql": `${ON} BEGIN; ${OFF}${DELETE} COMMIT;` }), /still on/);
  // So many files share a commit.
  const many = Array.from({ length: 20 }, (_, at) => [`${at}_a.sql`, OFF + REBUILD]);
  await run(keys("on"), Object.fromEntries(many));
  await run(keys("off"), { "99_a/migration.sql": DELETE });
  equal(await db.value("SELECT count(*) FROM c"), "2");
}, ["sqlite3"]);
