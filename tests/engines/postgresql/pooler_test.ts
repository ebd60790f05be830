import { deepEqual, equal, match } from "node:assert/strict";
import { join } from "node:path";
import { migrate } from "../../../mod.ts";
import { folder } from "../../support/cli.ts";
import { createDatabase, isAvailable, type TestDatabase } from "../../support/databases.ts";
import { tryConnection } from "../../support/network.ts";
import { freePort } from "../../support/servers.ts";
import { Cleaner } from "../../support/servers/cleaner.ts";
import { Daemon } from "../../support/servers/daemon.ts";
import { findProgram, PATH } from "../../support/servers/programs.ts";

const PGBOUNCER = findProgram("pgbouncer", [...PATH, "/usr/sbin"]);
const ignore = !PGBOUNCER || !isAvailable("postgresql");
const migrations = folder({
  "1.sql": "CREATE TABLE t (n int); INSERT INTO t VALUES (1); SET search_path = nowhere;",
  "2.sql": "CREATE INDEX CONCURRENTLY ON t (n);",
}).path;

async function startPooler(db: TestDatabase, settings: string) {
  const { hostname, port: serverPort, username, password } = new URL(db.connection);
  const port = freePort();
  const directory = await Deno.makeTempDir({ dir: "/tmp", prefix: "mutastructura-pooler-" });
  const cleaner = new Cleaner(directory);
  const login = `user=${username}${password && ` password=${decodeURIComponent(password)}`}`;
  const ini = `[databases]
    pooled = host=${hostname} port=${serverPort || 5432} dbname=${db.name} ${login}
    [pgbouncer]
    listen_addr = 127.0.0.1
    listen_port = ${port}
    unix_socket_dir =
    auth_type = scram-sha-256
    auth_file = users.txt
    ${settings}\n`;
  await Deno.writeTextFile(join(directory, "pgbouncer.ini"), ini.replace(/^ +/gm, ""));
  await Deno.writeTextFile(join(directory, "users.txt"), '"app" "hunter2"\n');
  await Deno.chmod(directory, 0o755);
  // It refuses to run as root.
  const owner = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const invocation = { program: PGBOUNCER!, args: ["pgbouncer.ini"], cwd: directory, ...owner };
  const daemon = new Daemon(invocation, /process up/);
  await Promise.all([daemon.ready, cleaner.watch(daemon.pid)]);
  return {
    connection: `postgresql://app:hunter2@127.0.0.1:${port}/pooled`,
    async [Symbol.asyncDispose]() {
      await daemon.end("SIGKILL");
      await cleaner.watch();
      await cleaner.cleanUp();
    },
  };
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

for (const rotates of [0, 1]) {
  Deno.test(`transaction pooling is refused (round robin ${rotates})`, { ignore }, async () => {
    await using db = await createDatabase("postgresql");
    await using pooler = await startPooler(
      db,
      `pool_mode = transaction\nserver_round_robin = ${rotates}`,
    );
    // One login in a thousand draws a number that passes for a process id.
    const outcomes = [];
    for (let login = 0; login < 3; login++) outcomes.push(await tryConnection(pooler.connection));
    match(outcomes.join("\n"), /uses transaction pooling.*pool_mode = session/);
    deepEqual(await db.tables(), []);
  });
}
