import assert from "node:assert/strict";
import { project } from "../support/cli.ts";
import { connect } from "../support/clients.ts";
import { createDatabase, testEachEngine } from "../support/databases.ts";
import { closedGate, until } from "../support/gate.ts";
import { exits, holds } from "../support/outcome.ts";
import { canStartServer, startServer } from "../support/servers.ts";

const SERVERS = ["postgresql", "mysql"];
const HOLDER = {
  sqlite3: /held by process \d+/,
  postgresql: /held by server process \d+ \(\w+ from /,
  mysql: /held by connection \d+ \(\w+ from /,
};

/** Starts a runner, and returns once it is held at the gate. */
async function startHeld(db, gate, before = "") {
  await db.exec("CREATE TABLE t (n integer)");
  const app = project(db, { "1.sql": `${before}\n${gate.sql}\nINSERT INTO t VALUES (1);` });
  const holder = app.start("--verbose");
  await (db.engine === "sqlite3" ? holder.waitFor(/UPDATE other/) : gate.reached());
  return { app, holder };
}

testEachEngine("sixteen runners on an empty database run each migration once", async (db) => {
  const concurrently = db.engine === "postgresql" ? "CONCURRENTLY" : "";
  const app = project(db, {
    "1.sql": "CREATE TABLE t (n integer); INSERT INTO t VALUES (1);",
    "2.sql": `INSERT INTO t VALUES (2); CREATE INDEX ${concurrently} i ON t (n);`,
    "3.sql": "INSERT INTO t VALUES (3);",
  });
  const results = await Promise.all(Array.from({ length: 16 }, () => exits(app.run(), 0)));
  const applied = results.flatMap(({ stdout }) => stdout.match(/^applied \S+/gm) ?? []);
  assert.deepEqual(applied, ["applied 1.sql", "applied 2.sql", "applied 3.sql"]);
  await holds(db, [1, 2, 3]);
});

testEachEngine("a waiter does not deadlock with a concurrent index build", async (db) => {
  await using gate = await closedGate(db);
  const app = project(db, { "1.sql": "CREATE INDEX CONCURRENTLY i ON gate (n);" });
  const holder = app.start();
  await gate.reached();
  const waiter = app.start();
  await waiter.waitFor(HOLDER.postgresql);
  await gate.open();
  await Promise.all([exits(holder, 0), exits(waiter, 0)]);
}, ["postgresql"]);

testEachEngine("the lock holds up other runners of that database, and nothing else", async (db) => {
  await using gate = await closedGate(db);
  await using other = await createDatabase(db.engine);
  const { app, holder } = await startHeld(db, gate);
  const [waiter, stopped] = [app.start(), app.start()];
  await Promise.all([
    waiter.waitFor(HOLDER[db.engine]),
    stopped.waitFor(HOLDER[db.engine]),
    exits(app.run("--lock-timeout", "100ms"), 1, /After 100 ms, the lock is still held by/),
    exits(app.run("status", "--check"), 3),
    exits(project(other, { "1.sql": "SELECT 1;" }).run("--lock-timeout", "0s"), 0),
  ]);
  stopped.kill("SIGTERM");
  await exits(stopped, 143);

  await gate.open();
  await exits(holder, 0);
  assert.match((await exits(waiter, 0)).stdout, /Nothing to apply/);
  await holds(db, [1]);
});

testEachEngine("a symbolic link leads to the same lock", async (db) => {
  await using gate = await closedGate(db);
  const { holder } = await startHeld(db, gate);
  const link = `${project(db).path}/link.sqlite`;
  await Deno.symlink(db.connection, link);
  const second = project({ connection: link }, { "2.sql": "SELECT 1;" });
  await exits(second.run("--lock-timeout", "0s"), 1, RegExp(`held by process ${holder.pid}\\b`));
  await gate.open();
  await exits(holder, 0);
}, ["sqlite3"]);

for (
  const [engine, release] of [
    ["postgresql", "DISCARD ALL;"],
    ["postgresql", "SELECT pg_advisory_unlock_all();"],
    ["mysql", "DO RELEASE_ALL_LOCKS();"],
  ]
) {
  testEachEngine(`both locks survive ${release}`, async (db) => {
    await using gate = await closedGate(db);
    const { app, holder } = await startHeld(db, gate, release);
    const waiter = app.start();
    await waiter.waitFor(HOLDER[engine]);
    holder.kill("SIGKILL");
    await waiter.waitFor(/left by an earlier runner/);
    await gate.open();
    await Promise.all([exits(holder, 137), exits(waiter, 0)]);
    await holds(db, [1]);
  }, [engine]);
}

testEachEngine("a new runner waits for a killed runner's statement", async (db) => {
  await using gate = await closedGate(db);
  const { app, holder } = await startHeld(db, gate);
  holder.kill("SIGKILL");
  await exits(holder, 137);
  const next = app.start();
  await next.waitFor(/Waiting for the lock.*left by an earlier runner/);
  await gate.open();
  await exits(next, 0);
  await holds(db, [1]);
  assert.equal(await db.value("SELECT n FROM gate"), "1");
}, SERVERS);

testEachEngine(
  "the lock outlasts the server's idle timeout",
  async (db) => {
    await using gate = await closedGate(db);
    await db.exec(`ALTER DATABASE ${db.name} SET idle_session_timeout = '1s'`);
    const { app, holder } = await startHeld(db, gate);
    // A connection that is opened later, and idles, shows when the timeout has passed.
    await using witness = await connect(db.engine, db.connection);
    const [[pid]] = await witness.rows("SELECT pg_backend_pid()");
    await until(async () => !await db.value(`SELECT 1 FROM pg_stat_activity WHERE pid = ${pid}`));
    await exits(app.run("--lock-timeout", "0s"), 1, HOLDER.postgresql);
    await gate.open();
    await exits(holder, 0);
  },
  ["postgresql"],
  "idle_session_timeout",
);

Deno.test("the lock outlasts the server's idle timeout (mysql)", {
  ignore: !canStartServer("mysql"),
}, async () => {
  // The setting is server-wide.
  await using server = await startServer("mysql");
  await using db = await createDatabase("mysql", server);
  await using gate = await closedGate(db);
  await db.exec("SET GLOBAL wait_timeout = 1");
  const { app, holder } = await startHeld(db, gate);
  await using witness = await connect(db.engine, db.connection);
  const [[id]] = await witness.rows("SELECT CONNECTION_ID()");
  const isThere = `SELECT 1 FROM information_schema.processlist WHERE id = ${id}`;
  await until(async () => !await db.value(isThere));
  await exits(app.run("--lock-timeout", "0s"), 1, HOLDER.mysql);
  await gate.open();
  await exits(holder, 0);
});

testEachEngine("--table-lock-timeout lets other queries through, and retries", async (db) => {
  await using gate = await closedGate(db);
  const app = project(db, { "1.sql": "ALTER TABLE gate ADD COLUMN extra integer;" });
  const runner = app.start("--table-lock-timeout", "300ms");
  await gate.reached();
  // This queues behind the ALTER TABLE, which waits for a gate that is still closed.
  assert.equal(await db.value("SELECT count(*) FROM gate"), "1");
  await runner.waitFor(/waited too long for a table lock.*Retrying in 500 ms \(attempt 2 of 5\)/);
  await gate.open();
  await exits(runner, 0);
  assert.deepEqual(await db.rows("SELECT n, extra FROM gate"), [["0", null]]);
}, SERVERS);

testEachEngine("a retry goes on after the steps that are committed", async (db) => {
  await using gate = await closedGate(db);
  await db.exec("CREATE TABLE t (n integer)");
  const sql = `INSERT INTO t VALUES (1); COMMIT; ${gate.sql} INSERT INTO t VALUES (2);`;
  const runner = project(db, { "1.sql": sql }).start("--table-lock-timeout", "50ms");
  await runner.waitFor(/Retrying/);
  await gate.open();
  await exits(runner, 0);
  await holds(db, [1, 2]);
});

testEachEngine("--table-lock-timeout holds for every file under --atomic", async (db) => {
  await using gate = await closedGate(db);
  const app = project(db, {
    "1.sql": "CREATE TABLE t AS SELECT 1 AS n;",
    "2.sql": `INSERT INTO t SELECT setting::int FROM pg_settings WHERE name = 'lock_timeout';
              ${gate.sql}`,
  });
  const runner = app.start("--atomic", "--table-lock-timeout", "50ms");
  await runner.waitFor(/2\.sql waited too long/);
  await gate.open();
  await exits(runner, 0);
  await holds(db, [1, 50]);
}, ["postgresql"]);

testEachEngine(
  "a procedure that times out is not retried, for it may have committed",
  async (db) => {
    await using gate = await closedGate(db);
    await db.exec(
      `CREATE TABLE t (n integer); CREATE PROCEDURE p() BEGIN INSERT INTO t VALUES (1); ${gate.sql} END`,
    );
    const app = project(db, { "1.sql": "CALL p();" });
    await exits(
      app.run("--table-lock-timeout", "1s"),
      1,
      /(Lock wait timeout|--table-lock-timeout)[^]*line 1 is in doubt/,
    );
    await holds(db, [1]);
  },
  ["mysql"],
);

testEachEngine("a routine with a handler does not go on past --table-lock-timeout", async (db) => {
  await using _gate = await closedGate(db);
  await db.exec(`CREATE TABLE t (n integer); INSERT INTO t VALUES (1);
    CREATE PROCEDURE p() BEGIN DECLARE CONTINUE HANDLER FOR SQLEXCEPTION DO 0;
      ALTER TABLE gate ADD extra integer; DELETE FROM t; END`);
  const run = project(db, { "1.sql": "CALL p();" }).run("--table-lock-timeout", "1s");
  await exits(run, 1, /beyond --table-lock-timeout[^]*line 1 is in doubt/);
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("a handler cannot swallow --table-lock-timeout", async (db) => {
  await using gate = await closedGate(db);
  const sql =
    "DO $$ BEGIN ALTER TABLE gate ADD extra integer; EXCEPTION WHEN OTHERS THEN NULL; END $$";
  const runner = project(db, { "1.sql": sql }).start("--table-lock-timeout", "100ms");
  await runner.waitFor(/Retrying/);
  await gate.open();
  await exits(runner, 0);
  assert.deepEqual(await db.rows("SELECT n, extra FROM gate"), [["0", null]]);
}, ["postgresql"]);

testEachEngine("a retry says which sequences it draws other numbers from", async (db) => {
  await using gate = await closedGate(db);
  await db.exec("CREATE TABLE t (n serial)");
  const app = project(db, { "1.sql": `INSERT INTO t DEFAULT VALUES; ${gate.sql}` });
  const runner = app.start("--table-lock-timeout", "50ms");
  await runner.waitFor(/warning 1\.sql: the retry draws later numbers from t_n_seq/);
  await gate.open();
  await exits(runner, 0);
}, ["postgresql"]);

testEachEngine("a waiter goes on waiting while the process list cannot be read", async (db) => {
  await using gate = await closedGate(db);
  const app = project(db, { "1.sql": gate.sql });
  const first = app.start();
  await gate.reached();
  await using other = await connect("mysql", db.connection);
  await db.exec(`DO GET_LOCK('${db.name}', 0)`);
  const unlistable = other.exec(`DO GET_LOCK('${db.name}', 60) /* 😀 */ + 0`);
  const waiter = await app.run("--lock-timeout", "200ms");
  await db.exec(`DO RELEASE_LOCK('${db.name}')`);
  await unlistable;
  await gate.open();
  await exits(first, 0);
  assert.match(waiter.stderr, /the lock is still held/);
}, ["mysql"]);
