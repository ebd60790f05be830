import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { migrate } from "../../mod.ts";
import { project } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { closedGate, until } from "../support/gate.ts";
import { exits, holds } from "../support/outcome.ts";

const SERVERS = ["postgresql", "mysql"];
const NO_TRANSACTION = "-- mutastructura: no-transaction";
const ENDLESS =
  "INSERT INTO t WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n FROM up) SELECT count(*) FROM up;";
const REFUSE_RECORDS =
  "CREATE TRIGGER refusal BEFORE INSERT ON migrations_history FOR EACH ROW SIGNAL SQLSTATE '45000'";
const insert = (n) => `INSERT INTO t VALUES (${n});`;

async function prepare(db, ...lines) {
  await db.exec("CREATE TABLE t (n integer)");
  return project(db, { "1.sql": lines.join("\n") });
}

async function killAt(gate, app) {
  const runner = app.start();
  await gate.reached();
  runner.kill("SIGKILL");
  await exits(runner, 137);
  await gate.open();
}

async function settle(app, verdict) {
  await exits(app.run("repair", "--statement", verdict), 0);
  await exits(app.run(), 0);
}

for (const [signal, code] of [["SIGINT", 130], ["SIGTERM", 143]]) {
  testEachEngine(`${signal} cancels the statement and rolls back`, async (db) => {
    await using gate = await closedGate(db);
    const isSqlite = db.engine === "sqlite3";
    const runner = (await prepare(db, insert(1), isSqlite ? ENDLESS : gate.sql)).start("-v");
    await runner.waitFor(/1\.sql:2: /);
    await (isSqlite ? until(() => existsSync(`${db.connection}-journal`)) : gate.reached());
    runner.kill(signal);
    await exits(runner, code, /Interrupted in 1\.sql/);
    if (!isSqlite) assert.equal(await gate.isReached(), false);
    await holds(db, []);
    assert.equal(await db.value("SELECT count(*) FROM migrations_history"), "0");
  });
}

testEachEngine("a statement of a no-transaction file is abandoned by itself", async (db) => {
  const app = await prepare(db, NO_TRANSACTION, insert(1), ENDLESS, insert(2));
  const runner = app.start("-v");
  await runner.waitFor(/1\.sql:3: /);
  runner.kill("SIGTERM");
  await exits(runner, 143, /at line 2, is committed\./);
  app.write("1.sql", [NO_TRANSACTION, insert(1), insert(2)].join("\n"));
  await exits(app.run(), 0);
  await holds(db, [1, 2]);
}, ["sqlite3"]);

testEachEngine("a signal is heard while another program has the file locked", async (db) => {
  const app = await prepare(db, insert(1));
  using other = new DatabaseSync(db.connection);
  other.exec("BEGIN EXCLUSIVE");
  const runner = app.start();
  await until(() => existsSync(`${db.connection}-mutastructura-lock`));
  runner.kill("SIGTERM");
  await exits(runner, 143, /^error: Interrupted\.$/m);
  other.exec("ROLLBACK");
  await holds(db, []);
}, ["sqlite3"]);

testEachEngine("an abandoned statement that ends later is not committed", async (db) => {
  await using gate = await closedGate(db);
  const app = await prepare(db, insert(1), gate.sql);
  const interruption = new AbortController();
  const running = migrate({
    connection: db.connection,
    migrations: app.path,
    signal: interruption.signal,
  });
  await until(async () => (await db.tables()).length > 1 && existsSync(`${db.connection}-journal`));
  interruption.abort();
  await assert.rejects(running, /Interrupted/);
  await gate.open();
  await until(() => !existsSync(`${db.connection}-journal`));
  await holds(db, []);
}, ["sqlite3"]);

testEachEngine("a signal that comes before the run leaves no ledger behind", async (db) => {
  const { path } = await prepare(db, insert(1));
  const options = { connection: db.connection, migrations: path, signal: AbortSignal.abort() };
  await assert.rejects(migrate({ ...options, dryRun: true }), /Interrupted/);
  await assert.rejects(migrate(options), /Interrupted/);
  assert.deepEqual(await db.tables(), ["t"]);
});

testEachEngine("an interrupted procedure is in doubt", async (db) => {
  await using gate = await closedGate(db);
  const app = await prepare(db, NO_TRANSACTION, "CALL p();");
  const body = `BEGIN ${insert(1)} COMMIT; ${gate.sql} END`;
  await db.exec(
    `CREATE PROCEDURE p() ${db.engine === "mysql" ? body : `LANGUAGE plpgsql AS '${body}'`}`,
  );
  const runner = app.start();
  await gate.reached();
  runner.kill("SIGINT");
  await exits(runner, 130, /The statement at line 2 is in doubt/);
  await settle(app, "done");
  await holds(db, [1]);
}, SERVERS);

testEachEngine("a transaction that a procedure leaves open is not lost to a signal", async (db) => {
  const app = await prepare(db, "CALL p();", insert(2));
  await db.exec(`CREATE PROCEDURE p() BEGIN START TRANSACTION; ${insert(1)} END`);
  // Only the library can be interrupted exactly between two statements.
  const interruption = new AbortController();
  await assert.rejects(
    migrate({
      connection: db.connection,
      migrations: app.path,
      verbose: true,
      signal: interruption.signal,
      onEvent: ({ type, line }) => type === "statement" && line === 2 && interruption.abort(),
    }),
    /Interrupted/,
  );
  await exits(app.run(), 0);
  await holds(db, [1, 2]);
}, ["mysql"]);

testEachEngine("a LOCK TABLES span is not repeated because its record failed", async (db) => {
  const app = await prepare(db, "LOCK TABLES t WRITE;", insert(1), "UNLOCK TABLES;");
  await exits(project(db, { "0.sql": "" }).run(), 0);
  await db.exec(REFUSE_RECORDS);
  await exits(app.run(), 1, /through line 3, are committed/);
  await db.exec("DROP TRIGGER refusal");
  await exits(app.run(), 0);
  await holds(db, [1]);
}, ["mysql"]);

for (const victim of ["lock", "session"]) {
  testEachEngine(`losing the ${victim}'s connection ends the run`, async (db) => {
    await using gate = await closedGate(db);
    const app = await prepare(db, insert(1), gate.sql, insert(2));
    app.write("2.sql", insert(3));
    const runner = app.start();
    const session = await gate.reached();
    const isMysql = db.engine === "mysql";
    const id = victim === "session" ? session : await db.value(
      isMysql
        ? `SELECT max(id) FROM information_schema.processlist WHERE db = DATABASE() AND id < ${session}`
        : `SELECT pid FROM pg_locks JOIN pg_stat_activity USING (pid)
           WHERE locktype = 'advisory' AND datname = current_database() AND pid <> ${session}`,
    );
    await db.exec(isMysql ? `KILL ${id}` : `SELECT pg_terminate_backend(${id})`);
    await exits(runner, 1, /The connection was lost in 1\.sql/);
    await gate.open();
    await holds(db, []);
    await exits(app.run(), 0);
    await holds(db, [1, 2, 3]);
  }, SERVERS);
}

for (const [verdict, runs] of [["done", "1"], ["redo", "2"]]) {
  testEachEngine(`a statement in doubt is named, and settled as ${verdict}`, async (db) => {
    await using gate = await closedGate(db);
    const body = db.engine === "mysql" ? gate.sql : `LANGUAGE sql AS '${gate.sql}'`;
    await db.exec(`CREATE PROCEDURE p() ${body}`);
    const app = await prepare(db, NO_TRANSACTION, insert(1), "CALL p();", insert(2));
    await killAt(gate, app);
    await exits(app.run(), 1, /1\.sql:3:1: The statement at line 3 of 1\.sql is in doubt/);
    await holds(db, [1]);
    await settle(app, verdict);
    await holds(db, [1, 2]);
    assert.equal(await db.value("SELECT n FROM gate"), runs);
  }, SERVERS);
}

testEachEngine("a killed LOCK TABLES span can be settled as a whole", async (db) => {
  const name = `'${db.name}'`;
  await db.exec(`DO GET_LOCK(${name}, 0)`);
  const wait = `DO GET_LOCK(${name}, 60);`;
  const app = await prepare(db, "LOCK TABLES t WRITE;", insert(1), wait, "UNLOCK TABLES;");
  const runner = app.start();
  await until(() =>
    db.value(
      "SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'",
    )
  );
  runner.kill("SIGKILL");
  await exits(runner, 137);
  await db.exec(`DO RELEASE_LOCK(${name})`);
  await holds(db, []);
  await settle(app, "redo");
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("settling a span that only reads does not skip the next step", async (db) => {
  await using gate = await closedGate(db);
  const app = await prepare(db, "LOCK TABLES gate WRITE;", "UNLOCK TABLES;", insert(1));
  await killAt(gate, app);
  await settle(app, "done");
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("a rollback that MyISAM ignores leaves its step in doubt", async (db) => {
  await db.exec("CREATE TABLE t (n integer) ENGINE = MyISAM");
  const rest = `INSERT INTO nowhere VALUES (1);\nCREATE TABLE u (n integer);\n${insert(2)}`;
  const app = project(db, { "1.sql": `${insert(1)}\n${rest}` });
  await exits(app.run(), 1, /The step that starts at line 1 is in doubt/);
  await exits(app.run(), 1, /is in doubt/);
  await settle(app, "done");
  await holds(db, [1, 2]);
}, ["mysql"]);

testEachEngine("a CALL that commits the file's own transaction leaves it in doubt", async (db) => {
  await using gate = await closedGate(db);
  await db.exec("CREATE PROCEDURE p() COMMIT");
  const app = await prepare(db, "BEGIN;", insert(1), "CALL p();", gate.sql, "COMMIT;", insert(2));
  await killAt(gate, app);
  await exits(app.run(), 1, /The step that starts at line 1 of 1\.sql is in doubt/);
  await settle(app, "done");
  await holds(db, [1, 2]);
}, ["mysql"]);

testEachEngine("after such a CALL, the ledger's changes still commit as one", async (db) => {
  await db.exec("CREATE PROCEDURE p() COMMIT");
  const app = await prepare(db, "BEGIN;", insert(1), "CALL p();", "COMMIT;");
  await exits(project(db, { "0.sql": "" }).run(), 0);
  await db.exec(REFUSE_RECORDS);
  await exits(app.run(), 1, /The step that starts at line 1 is in doubt/);
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("a failed concurrent index build names the invalid index", async (db) => {
  const app = await prepare(db, insert(1), "CREATE UNIQUE INDEX CONCURRENTLY i ON t (n);");
  await db.exec(insert(1));
  await exits(
    app.run(),
    1,
    /ran outside a transaction\. The index i is invalid: drop it with `DROP INDEX CONCURRENTLY i`/,
  );
  await db.exec("DROP INDEX i; DELETE FROM t");
  await exits(app.run(), 0);
  await holds(db, []);
}, ["postgresql"]);
