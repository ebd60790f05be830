/** A server that enforces GTID consistency refuses in a transaction what its client runs alone. */
import assert from "node:assert/strict";
import { migrate, repair } from "../../../mod.ts";
import { project } from "../../support/cli.ts";
import { type TestDatabase, testEachEngine } from "../../support/databases.ts";
import { lacks } from "../../support/features.ts";
import { folder } from "../../support/folder.ts";
import { closedGate } from "../../support/gate.ts";
import { exits, holds } from "../../support/outcome.ts";

const TABLES = "CREATE TABLE t (n int); CREATE TABLE plain (n int) ENGINE = MyISAM";
const MIXED = "INSERT INTO t VALUES (1);\nINSERT INTO plain VALUES (1);\n";

function optionsFor(db: TestDatabase, sql: string): { connection: string; migrations: string } {
  return { connection: db.connection, migrations: folder({ "1.sql": sql }).path };
}

async function hasNoMark(db: TestDatabase): Promise<void> {
  if (!(await db.tables()).includes("migrations_history_progress")) return;
  assert.deepEqual(await db.rows("SELECT * FROM migrations_history_progress"), []);
}

testEachEngine("temporary tables come and go between a file's writes", async (db) => {
  await db.exec(TABLES);
  const options = optionsFor(
    db,
    `INSERT INTO t VALUES (1); CREATE TEMPORARY TABLE k SELECT n + 1 AS n FROM t;
     INSERT INTO t SELECT ROW_COUNT() + n FROM k; DROP TEMPORARY TABLE k; INSERT INTO t VALUES (4);
     CREATE INDEX i ON t (n); CREATE TEMPORARY TABLE k (n int); INSERT INTO t VALUES (5);
     DROP TEMPORARY TABLE k;`,
  );
  await migrate(options);
  await migrate(options);
  await holds(db, [1, 3, 4, 5]);
  await hasNoMark(db);
}, ["mysql"]);

testEachEngine("a file that fails after making a temporary table can run again", async (db) => {
  await db.exec(TABLES);
  const options = optionsFor(
    db,
    `CREATE TEMPORARY TABLE k SELECT count(*) AS n FROM t; INSERT INTO t SELECT n FROM k;
     DELETE FROM later;`,
  );
  await assert.rejects(migrate(options), ({ details }) => /as it was/.test(details.state));
  await db.exec("CREATE TABLE later (n int)");
  await migrate(options);
  await holds(db, [0]);
}, ["mysql"]);

testEachEngine("a temporary table that cannot be made leaves no doubt", async (db) => {
  await db.exec(TABLES);
  const options = optionsFor(db, "CREATE TEMPORARY TABLE k SELECT oops FROM t;");
  await assert.rejects(migrate(options), ({ details }) => /as it was/.test(details.state));
  await assert.rejects(migrate(options), /oops/);
}, ["mysql"]);

testEachEngine("writes before a temporary table are undone, or else in doubt", async (db) => {
  await db.exec(TABLES);
  const options = optionsFor(
    db,
    "INSERT INTO t VALUES (1); CREATE TEMPORARY TABLE k (n int); DELETE FROM nowhere;",
  );
  const isSplit = lacks("mysql", "temporary tables in transactions");
  const state = isSplit ? /is in doubt/ : /as it was/;
  await assert.rejects(migrate(options), ({ details }) => state.test(details.state));
  await holds(db, isSplit ? [1] : []);
}, ["mysql"]);

testEachEngine("writes to InnoDB and MyISAM alternate, in batches too", async (db) => {
  await db.exec(TABLES);
  await migrate(optionsFor(db, MIXED.repeat(60)));
  const counts = "SELECT (SELECT count(*) FROM t), (SELECT count(*) FROM plain)";
  assert.deepEqual(await db.rows(counts), [["60", "60"]]);
  await hasNoMark(db);
}, ["mysql"]);

testEachEngine("an error after writes to both is in doubt, and names its line", async (db) => {
  await db.exec(TABLES);
  const options = optionsFor(db, `${MIXED}DELETE FROM nowhere;`);
  await assert.rejects(
    migrate(options),
    ({ details }) => details.location.line === 3 && /line 1 is in doubt/.test(details.state),
  );
  await assert.rejects(migrate(options), /is in doubt/);
  await repair({ ...options, statement: "done" });
  await migrate(options);
  assert.equal(await db.value("SELECT count(*) FROM plain"), "1");
}, ["mysql"]);

testEachEngine("a kill does not repeat writes that were committed early", async (db) => {
  await db.exec(TABLES);
  await using gate = await closedGate(db);
  const app = project(db, { "1.sql": MIXED + gate.sql });
  const runner = app.start();
  await gate.reached();
  runner.kill("SIGKILL");
  await exits(runner, 137);
  await gate.open();
  await exits(app.run(), 1, /is in doubt/);
  await holds(db, lacks("mysql", "MyISAM writes after InnoDB writes") ? [1] : []);
}, ["mysql"]);

testEachEngine("--atomic never commits early", async (db) => {
  await db.exec(TABLES);
  const options = optionsFor(db, `${MIXED}DELETE FROM nowhere;`);
  const hint = lacks("mysql", "MyISAM writes after InnoDB writes") ? /without --atomic/ : /repair/;
  await assert.rejects(
    migrate({ ...options, atomic: true }),
    ({ details }) => hint.test(details.hint),
  );
  await holds(db, []);
}, ["mysql"]);

testEachEngine("ROW_COUNT() is kept in the file's own transaction", async (db) => {
  await db.exec("CREATE TABLE t (n int PRIMARY KEY)");
  // We ask for the warning of the first statement, which would otherwise be the last to count.
  await migrate(optionsFor(
    db,
    `/*!80013 SET sql_require_primary_key = ON */; SET sql_safe_updates = ON; BEGIN;
     INSERT IGNORE INTO t VALUES (10), (10), (11); INSERT IGNORE INTO t VALUES (ROW_COUNT()), (10);
     INSERT INTO t VALUES (ROW_COUNT()); COMMIT;`,
  ));
  await holds(db, [1, 2, 10, 11]);
}, ["mysql"]);

testEachEngine("other clients' commits are not taken for a file's settings", async (db) => {
  await db.exec("CREATE TABLE t (n int); CREATE TABLE busy (n int)");
  const files = { "1.sql": "INSERT INTO t VALUES (1);", "2.sql": "INSERT INTO t VALUES (2);" };
  let isOver = false;
  const traffic = (async () => {
    while (!isOver) await db.exec("INSERT INTO busy VALUES (1);".repeat(50));
  })();
  try {
    await migrate({ connection: db.connection, migrations: folder(files).path, atomic: true });
  } finally {
    isOver = true;
    await traffic;
  }
  await holds(db, [1, 2]);
}, ["mysql"]);
