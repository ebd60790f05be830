import { deepEqual, equal, match } from "node:assert/strict";
import { migrate } from "../../../mod.ts";
import { folder, project } from "../../support/cli.ts";
import { createDatabase, isAvailable, type TestDatabase } from "../../support/databases.ts";
import { closedGate } from "../../support/gate.ts";
import { tryConnection } from "../../support/network.ts";
import { exits } from "../../support/outcome.ts";
import { HAS_PGBOUNCER, startPgbouncer } from "../../support/pgbouncer.ts";

const ignore = !HAS_PGBOUNCER || !isAvailable("postgresql");
const migrations = folder({
  "1.sql": "CREATE TABLE t (n int); INSERT INTO t VALUES (1); SET search_path = nowhere;",
  "2.sql": "CREATE INDEX CONCURRENTLY ON t (n);",
}).path;

async function startPooler(db: TestDatabase, settings: string) {
  const pooler = await startPgbouncer(db.connection, settings);
  return { ...pooler, connection: pooler.urlOf(db) };
}

Deno.test("under session pooling, four runners apply each file once", { ignore }, async () => {
  await using db = await createDatabase("postgresql");
  await using pooler = await startPooler(db, "pool_mode = session");
  const { connection } = pooler;
  await Promise.all(Array.from({ length: 4 }, () => migrate({ connection, migrations })));
  equal(await db.value("SELECT count(*) FROM t"), "1");
  equal(await db.value("SELECT count(*) FROM migrations_history"), "2");
  match(
    await tryConnection(connection.replace("hunter2", "wrong")),
    /Check the user, the password/,
  );
});

for (const more of ["", "ignore_startup_parameters = search_path"]) {
  Deno.test(
    `the connection's schema gets past a pooler (${more || "as it comes"})`,
    { ignore },
    async () => {
      await using db = await createDatabase("postgresql");
      await db.exec("CREATE SCHEMA app");
      await using pooler = await startPooler(db, `pool_mode = session\n${more}`);
      await migrate({ connection: `${pooler.connection}?schema=app`, migrations });
      equal(await db.value("SELECT count(*) FROM app.t, app.migrations_history"), "2");
      deepEqual(await db.tables(), []);
    },
  );
}

Deno.test("a session pool of one is enough for status", { ignore }, async () => {
  await using db = await createDatabase("postgresql");
  await using pooler = await startPooler(db, "pool_mode = session\ndefault_pool_size = 1");
  equal(await tryConnection(pooler.connection), "ok");
});

Deno.test("a session pool of two runs all, and one of one a dry run", { ignore }, async () => {
  await using db = await createDatabase("postgresql");
  await using one = await startPooler(db, "pool_mode = session\ndefault_pool_size = 1");
  await migrate({ connection: one.connection, migrations, dryRun: true });
  await using two = await startPooler(db, "pool_mode = session\ndefault_pool_size = 2");
  await migrate({ connection: two.connection, migrations });
  equal(await db.value("SELECT count(*) FROM migrations_history"), "2");
});

Deno.test("a signal stops the statement, and not the pooler", { ignore }, async () => {
  await using db = await createDatabase("postgresql");
  await using pooler = await startPooler(db, "pool_mode = session");
  await using gate = await closedGate(db);
  const runner = project(pooler, { "1.sql": gate.sql, "2.sql": "VACUUM gate;" }).start();
  await gate.reached();
  runner.kill("SIGTERM");
  await exits(runner, 143, /was rolled back/);
  equal(await tryConnection(pooler.connection), "ok");
});

Deno.test("an interrupted index build is settled only with a session", { ignore }, async () => {
  await using db = await createDatabase("postgresql");
  await using sessions = await startPooler(db, "pool_mode = session");
  await using transactions = await startPooler(db, "pool_mode = transaction");
  await using gate = await closedGate(db);
  const files = { "1.sql": "CREATE INDEX CONCURRENTLY i ON gate (n);" };
  const runner = project(sessions, files).start();
  const builder = await gate.reached();
  runner.kill("SIGKILL");
  await runner.result;
  await db.exec(`SELECT pg_terminate_backend(${builder})`);
  await gate.open();
  await exits(project(transactions, files).run(), 1, /direct address/);
  await exits(project(sessions, files).run(), 0);
  equal(await db.value("SELECT indisvalid FROM pg_index WHERE indexrelid = 'i'::regclass"), "t");
});

Deno.test("statement pooling is refused", { ignore }, async () => {
  await using db = await createDatabase("postgresql");
  await using pooler = await startPooler(db, "pool_mode = statement");
  match(await tryConnection(pooler.connection), /pools statements.*direct address/);
});
