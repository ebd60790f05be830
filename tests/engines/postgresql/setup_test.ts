/** What a database's or a role's settings, and a file's dealings with other connections, do to a run. */
import assert from "node:assert/strict";
import { migrate, type RunEvent } from "../../../mod.ts";
import { project } from "../../support/cli.ts";
import { type TestDatabase, testEachEngine } from "../../support/databases.ts";
import { closedGate, until } from "../../support/gate.ts";
import { exits, holds } from "../../support/outcome.ts";

const LIFT = "SET default_transaction_read_only = off;";
const INSERT = "INSERT INTO t VALUES (1);";
const END_OTHERS = `pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE datname = current_database() AND pid <> pg_backend_pid() AND application_name = 'mutastructura'`;

function test(name: string, body: (db: TestDatabase) => Promise<void>): void {
  testEachEngine(name, async (db) => {
    await db.exec("CREATE TABLE t (n int)");
    await body(db);
  }, ["postgresql"]);
}

function setDefault(db: TestDatabase, setting: string): Promise<void> {
  return db.exec(`ALTER DATABASE ${db.name} SET ${setting}`);
}

function withOption({ connection }: TestDatabase, setting: string): { connection: string } {
  return { connection: `${connection}?options=${encodeURIComponent(`-c${setting}`)}` };
}

test("a file may lift a read-only default in any way that psql allows", async (db) => {
  await setDefault(db, "default_transaction_read_only = on");
  const files = [
    `${LIFT} ${INSERT}`,
    `SELECT 1; ${LIFT} ${INSERT}`,
    `SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE; ${INSERT}`,
    `DO $$ BEGIN PERFORM set_config('default_transaction_read_only', 'off', false); END $$; ${INSERT}`,
    `BEGIN READ WRITE; ${INSERT} COMMIT; SELECT 1;`,
    `BEGIN; SELECT 1; COMMIT; ${LIFT} VACUUM t; ${INSERT}`,
    `-- mutastructura: no-transaction\n${LIFT} ${INSERT}`,
    "SELECT 1;",
    "",
  ];
  const app = project(db, Object.fromEntries(files.map((sql, at) => [`${at + 1}.sql`, sql])));
  await exits(app.run(), 0);
  await holds(db, Array(7).fill(1));
  await exits(app.run("status", "--check"), 0);
});

test("a file that has lifted a read-only default is whole, and resumes", async (db) => {
  await setDefault(db, "default_transaction_read_only = on");
  const head = `SELECT 1; ${LIFT} ${INSERT}`;
  const app = project(db, { "1.sql": `${head} SELECT 1 / 0;` });
  await exits(app.run(), 1, /rolled back/);
  await holds(db, []);
  app.write("1.sql", `${head} VACUUM t; SELECT 1 / 0;`);
  await exits(app.run(), 1, /partial/);
  app.write("1.sql", `${head} VACUUM t; ${INSERT}`);
  await exits(app.run(), 0);
  await holds(db, [1, 1]);
});

test("a file that does not lift a read-only default fails at its write", async (db) => {
  await setDefault(db, "default_transaction_read_only = on");
  const app = project(db, { "1.sql": `${LIFT} ${INSERT}` });
  for (
    const sql of [`SELECT 1;\n${INSERT}`, `BEGIN; SELECT 1; COMMIT AND CHAIN;\n${INSERT} END;`]
  ) {
    app.write("2.sql", sql);
    await exits(app.run(), 1, /2\.sql:2:1: .*hint: .*SET default_transaction_read_only = off/s);
  }
  await holds(db, [1]);
});

test("a connection that asks to be read-only writes nothing", async (db) => {
  const app = project(withOption(db, "default_transaction_read_only=on"), { "1.sql": "SELECT 1;" });
  for (const args of [[], ["baseline", "1"]]) {
    await exits(app.run(...args), 1, /hint: The connection itself asks/);
  }
  assert.deepEqual(await db.tables(), ["t"]);
});

test("a notice has its detail and its hint, without passwords", async (db) => {
  const app = project(db, {
    "1.sql": `DO $$ BEGIN RAISE WARNING 'careful' USING DETAIL = 'why', HINT = 'reindex'; END $$;
      DO $$ BEGIN RAISE NOTICE 'use' USING HINT = 'postgres://ann:' || 'hunter2@host/db'; END $$;`,
  });
  const { stderr } = await exits(app.run(), 0, /careful\n +DETAIL: why\n +HINT: reindex\n/);
  assert.doesNotMatch(stderr, /hunter2/);

  await db.exec("DELETE FROM migrations_history");
  const events: RunEvent[] = [];
  await migrate({ ...db, migrations: app.path, onEvent: (event) => events.push(event) });
  assert.doesNotMatch(JSON.stringify(events), /hunter2/);
  assert.deepEqual(events.find((event) => "level" in event && event.level === "warning"), {
    ...{ type: "notice", name: "1.sql", level: "warning" },
    ...{ message: "careful\nwhy", detail: "why", hint: "reindex" },
  });
});

test("a file that ends the other connections is applied, under the lock", async (db) => {
  await using gate = await closedGate(db);
  const app = project(db, {
    "1.sql": `${INSERT} SELECT ${END_OTHERS}; ${gate.sql}`,
    "2.sql":
      `-- mutastructura: no-transaction\nDO $$ BEGIN PERFORM ${END_OTHERS}; END $$; ${INSERT}`,
  });
  const runner = app.start();
  await Promise.race([gate.reached(), exits(runner, 0)]);
  await exits(app.run("--lock-timeout", "1ms"), 1, /held by server process \d+ \([^)]*\)\./);
  await gate.open();
  await exits(runner, 0);
  await holds(db, [1, 1]);
});

test("a routine that ends the lock's connection is not taken for a server that is down", async (db) => {
  await using gate = await closedGate(db);
  await db.exec(`CREATE PROCEDURE purge() LANGUAGE sql AS $$ SELECT ${END_OTHERS} $$`);
  const app = project(db, { "1.sql": `${INSERT} CALL purge(); ${gate.sql}` });
  await exits(app.run(), 1, /held this run's lock has ended.*If a file ends other connections/s);
  await holds(db, []);
});

test("limits on idling and on transactions are lifted, and that on statements stays", async (db) => {
  const limits = (await db.rows(
    "SELECT name FROM pg_settings WHERE name ~ '^(idle_.*session|transaction)_timeout$'",
  )).flat();
  for (const name of [...limits, "statement_timeout"]) await setDefault(db, `${name} = '1h'`);
  const look = `INSERT INTO t SELECT setting::int FROM pg_settings
    WHERE name = ANY ('{${limits},statement_timeout}') AND setting <> '0';`;
  const app = project(db, { "1.sql": look, "2.sql": look, "3.sql": `DISCARD ALL; ${look}` });
  await exits(app.run(), 0);
  await holds(db, Array(3).fill(3_600_000));
});

test("a limit on statements does not cut the ledger's write short", async (db) => {
  const app = project(db, { "1.sql": "SELECT 1;" });
  await exits(app.run(), 0);
  await setDefault(db, "statement_timeout = '1h'");
  await db.exec("ALTER TABLE migrations_history ADD limited text");
  await db.exec(`ALTER TABLE migrations_history
    ALTER limited SET DEFAULT current_setting('statement_timeout')`);
  app.write("2.sql", "SELECT 1;");
  await exits(app.run(), 0);
  assert.equal(await db.value("SELECT max(limited) FROM migrations_history"), "0");
});

const FIRST_SCHEMAS = {
  "Billing,other": "billing",
  '"$user","A,""b"".é"': 'A,"b".é',
  "$user,my-app": "my-app",
};

for (const [path, schema] of Object.entries(FIRST_SCHEMAS)) {
  test(`--create makes the first schema of the search path ${path}`, async (db) => {
    const app = project(withOption(db, `search_path=${path}`), { "1.sql": "SELECT 1;" });
    const quoted = `"${schema.replaceAll('"', '""')}"`;
    await exits(app.run("--create", "--dry-run"), 1, new RegExp(`Create ${RegExp.escape(quoted)}`));
    await exits(app.run("--create"), 0);
    assert.equal(await db.value(`SELECT name FROM ${quoted}.migrations_history`), "1.sql");
  });
}

test("--create makes no schema if one on the path exists", async (db) => {
  const app = project(withOption(db, "search_path=billing,public"), { "1.sql": INSERT });
  await exits(app.run("--create"), 0);
  assert.equal(await db.value("SELECT to_regnamespace('billing')"), null);
});

test("--create takes a schema that another runner is making", async (db) => {
  await db.exec("BEGIN; CREATE SCHEMA billing");
  const app = project(withOption(db, "search_path=billing"), { "1.sql": "CREATE TABLE b ();" });
  const runner = app.start("--create");
  const blocked = "SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid))";
  await Promise.race([until(() => db.value(blocked)), exits(runner, 0)]);
  await db.exec("COMMIT");
  await exits(runner, 0);
  await db.exec("TABLE billing.b");
});

test("a change to a subscription's slot runs outside a transaction", async (db) => {
  const sql = "ALTER SUBSCRIPTION s SET (binary = true);\nALTER SUBSCRIPTION s SET (failover);";
  const { stdout } = await exits(project(db, { "1.sql": sql }).run("--dry-run"), 0);
  assert.match(stdout, /line 1: 1 statement, one transaction\n.*line 2 cannot run in a trans/);
});
