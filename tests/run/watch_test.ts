/** A slow file says which statement it is at, and whom it waits for. */
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import type { LockWait, RunEvent } from "../../lib/base/events.ts";
import { Watch } from "../../lib/run/watch.ts";
import { migrate } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { connect } from "../support/clients.ts";
import { type TestDatabase, testEachEngine } from "../support/databases.ts";
import { closedGate, until } from "../support/gate.ts";
import { HAS_PGBOUNCER, startPgbouncer } from "../support/pgbouncer.ts";

type Running = RunEvent & { type: "running" };

const QUICK = "INSERT INTO t VALUES (1);\n";
const isBlocked = ({ wait }: Running): boolean => wait !== undefined;

/** The first event that is `wanted`. The run is then released, and must succeed. */
async function watched(
  { connection }: Pick<TestDatabase, "connection">,
  sql: string,
  wanted: (event: Running) => boolean,
  release: () => unknown,
): Promise<Running> {
  const seen = Promise.withResolvers<Running>();
  const run = migrate({
    connection,
    migrations: folder({ "1.sql": sql }).path,
    onEvent: (event) => event.type === "running" && wanted(event) && seen.resolve(event),
  });
  const event = await Promise.race([seen.promise, run.then(() => assert.fail("It never waited."))]);
  await release();
  await run;
  return event;
}

/** The id of the connection that holds the gate. */
function keeperOf(db: TestDatabase): Promise<string | null> {
  return db.value(
    db.engine === "postgresql"
      ? `SELECT pid FROM pg_stat_activity
         WHERE datname = current_database() AND state = 'idle in transaction'`
      : "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()",
  );
}

testEachEngine("the statement that runs is named among those sent with it", async (db) => {
  await db.exec("CREATE TABLE t (n integer)");
  await using gate = await closedGate(db);
  const keeper = db.engine !== "sqlite3" && await keeperOf(db);
  const sql = `${QUICK.repeat(150)}${gate.sql}\n${QUICK}`;
  const wanted = keeper ? isBlocked : ({ milliseconds }: Running): boolean => milliseconds > 900;
  const { name, statement, wait } = await watched(db, sql, wanted, gate.open);
  assert.equal(name, "1.sql");
  assert.deepEqual(statement, { line: 151, sql: /UPDATE[^;]*/.exec(gate.sql)?.[0] });
  if (!keeper) return;
  assert.equal(wait?.lock, "a row lock");
  assert.deepEqual(
    wait.blockers.map(({ id, isCertain, user, state }) => [id, isCertain, user, state]),
    [[Number(keeper), true, new URL(db.connection).username, "idle in transaction"]],
  );
});

testEachEngine("DDL names the transaction in its way, once, in a log", async (db) => {
  await using gate = await closedGate(db);
  const keeper = await keeperOf(db);
  const app = project(db, { "1.sql": "CREATE TABLE t (n int);\nALTER TABLE gate\n  ADD m int;" });
  const run = app.start("migrate");
  await run.waitFor(/^running .*\n/m);
  await gate.open();
  const { code, stderr } = await run.result;
  assert.equal(code, 0);
  const blocker = db.engine === "postgresql"
    ? `a table lock, behind pid ${keeper}`
    : `a table metadata lock, behind (perhaps )?connection ${keeper}`;
  const line = String.raw`^running 1\.sql:2 \(.+ s\) ALTER TABLE gate ADD m int waits for ` +
    String.raw`${blocker} \(idle in transaction for .+, user \w+.*\)\n$`;
  assert.match(stderr.slice(stderr.indexOf("running")), new RegExp(line));
}, ["postgresql", "mysql"]);

testEachEngine("neither the statement nor its blocker shows a password", async (db) => {
  await db.exec("CREATE TABLE t (password text); INSERT INTO t VALUES ('')");
  await using other = await connect("postgresql", db.connection);
  await other.exec("BEGIN; SET application_name = 'shop'; UPDATE t SET password = 'hunter1'");
  await using pooler = HAS_PGBOUNCER
    ? await startPgbouncer(db.connection, "pool_mode = transaction")
    : undefined;
  const { statement, wait } = await watched(
    { connection: pooler?.urlOf(db) ?? db.connection },
    `SELECT 1;\nUPDATE t SET password = '${"hunter2".repeat(2000)}';\nSELECT 2;`,
    isBlocked,
    () => other.exec("ROLLBACK"),
  );
  assert.deepEqual(statement, { line: 2, sql: "UPDATE t SET password = ***…" });
  assert.equal(wait?.blockers[0].application, "shop");
  assert.match(wait.blockers[0].sql ?? "", /UPDATE t SET password = \*\*\*$/);
}, ["postgresql"]);

testEachEngine("being watched does not fix a transaction's snapshot early", async (db) => {
  await db.exec("CREATE TABLE t (n integer)");
  const sql = `BEGIN; LOCK t; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; ${QUICK} COMMIT;`;
  await migrate({ ...db, migrations: folder({ "1.sql": sql }).path, onEvent: () => {} });
  assert.equal(await db.value("SELECT count(*) FROM t"), "1");
}, ["postgresql"]);

testEachEngine("a user who may not see the blocker is told of the lock", async (db) => {
  await using gate = await closedGate(db);
  await db.exec(`CREATE USER ${db.name}; GRANT ALL ON ${db.name}.* TO ${db.name}`);
  await using _ = { [Symbol.asyncDispose]: () => db.exec(`DROP USER ${db.name}`) };
  const connection =
    Object.assign(new URL(db.connection), { username: db.name, password: "" }).href;
  const { wait } = await watched(
    { connection },
    "ALTER TABLE gate ADD m int",
    isBlocked,
    gate.open,
  );
  assert.deepEqual(wait, { lock: "a table metadata lock", blockers: [] });
}, ["mysql"]);

testEachEngine("a busy file names the process that writes to it", async (db) => {
  const app = project(db, { "1.sql": "CREATE TABLE t (n integer);" });
  await migrate({ ...db, migrations: app.path });
  app.write("2.sql", QUICK);
  using writer = new DatabaseSync(db.connection);
  writer.exec("BEGIN IMMEDIATE");
  const run = app.start("migrate");
  const [line] = await run.waitFor(/^running .*(?=\n)/m);
  writer.exec("ROLLBACK");
  assert.equal((await run.result).code, 0);
  const blocker = Deno.build.os === "linux" ? `, behind pid ${Deno.pid} \\(writing, .+\\)` : "";
  assert.match(
    line,
    new RegExp(`^running 2.sql .+ waits for the database's write lock${blocker}$`),
  );
}, ["sqlite3"]);

Deno.test("a question that fails, and a listener that throws, stop nothing", async () => {
  let questions = 0;
  let events = 0;
  const findWait = (): Promise<LockWait> => (questions++, Promise.reject(new Error("refused")));
  using watch = new Watch({ running: [], findWait }, () => {
    if (questions > 0) events++;
    throw new Error("The listener is broken.");
  });
  watch.see({ type: "started", name: "1.sql", direction: "up" });
  await until(() => events > 1);
});

testEachEngine("a wait for the ledger is told of too", async (db) => {
  using writer = new DatabaseSync(db.connection);
  writer.exec("BEGIN IMMEDIATE");
  const run = project(db, { "1.sql": "SELECT 1;" }).start("migrate");
  await run.waitFor(/^Waiting for .+ to let go of .+\.sqlite\.$/m);
  writer.exec("ROLLBACK");
  assert.equal((await run.result).code, 0);
}, ["sqlite3"]);
