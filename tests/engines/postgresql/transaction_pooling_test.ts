import { deepEqual, equal, match, rejects } from "node:assert/strict";
import type { Buffer } from "node:buffer";
import { type AddressInfo, connect as dial, createServer } from "node:net";
import postgres from "postgres";
import { connect, lock } from "../../../lib/project/connect.ts";
import * as api from "../../../mod.ts";
import { folder, project } from "../../support/cli.ts";
import { createDatabase, isAvailable, type TestDatabase } from "../../support/databases.ts";
import { closedGate, until } from "../../support/gate.ts";
import { exits, holds } from "../../support/outcome.ts";
import { HAS_PGBOUNCER, HOLDINGS, startPgbouncer } from "../../support/pgbouncer.ts";

interface Pool {
  readonly db: TestDatabase;
  readonly connection: string;
  /** Runs the SQL on every server connection of the pool, and gives each one's last value. */
  onEach(sql: string): Promise<string[]>;
  /** Adds a client that keeps the pool busy until the test ends. */
  keepBusy(): void;
  migrate(files: Record<string, string>, options?: object): Promise<unknown>;
}

/** It leaves every kind of state, but for a custom setting. */
const UNTIDY = `SET work_mem = '7MB'; SET TimeZone = 'Asia/Tokyo';
  SELECT set_config('lock_timeout', '9s', false);
  SELECT pg_advisory_lock(5), pg_advisory_lock(5), pg_advisory_lock_shared(-1, 2);
  PREPARE mine AS SELECT 1; CREATE TEMP TABLE scratch (n int); LISTEN news;
  DECLARE held CURSOR WITH HOLD FOR SELECT 1;\n`;
const TABLE = "CREATE TABLE t (n int);";

function testPool(name: string, test: (pool: Pool) => Promise<void>, size = 2, more = ""): void {
  Deno.test(name, { ignore: !HAS_PGBOUNCER || !isAvailable("postgresql") }, async () => {
    await using db = await createDatabase("postgresql");
    const settings = `pool_mode = transaction\ndefault_pool_size = ${size}\n${more}`;
    await using pooler = await startPgbouncer(db.connection, settings);
    const connection = pooler.urlOf(db);
    const app = postgres(connection, { max: 20, prepare: false, fetch_types: false });
    await using _ = { [Symbol.asyncDispose]: () => app.end({ timeout: 0 }) };
    await test({
      db,
      connection,
      async onEach(sql) {
        const clients = await Promise.all(Array.from({ length: size }, () => app.reserve()));
        for (const client of clients) await client.unsafe("BEGIN");
        const values = [];
        for (const client of clients) {
          const results = await client.unsafe(`${sql}; COMMIT`).values();
          values.push(String(results.at(-2)?.[0]?.[0]));
          client.release();
        }
        return values.sort();
      },
      keepBusy: () =>
        void (async () => {
          while (true) await app.unsafe("SELECT pg_sleep(0.002)");
        })().catch(() => {}),
      migrate: (files, options) =>
        api.migrate({ connection, migrations: folder(files).path, ...options }),
    });
  });
}

const WITH_PID = `SELECT pg_backend_pid() || (${HOLDINGS})`;

for (const atomic of [false, true]) {
  testPool(`a file's state reaches no client and no file (atomic: ${atomic})`, async (pool) => {
    const before = await pool.onEach(WITH_PID);
    await pool.migrate({
      "1.sql": `${TABLE} ${UNTIDY} SET ROLE pg_monitor;`,
      "2.sql": `INSERT INTO t SELECT 1 WHERE current_setting('work_mem') <> '7MB'; ${UNTIDY}`,
      "3.sql": `SET work_mem = '8MB'; BEGIN ISOLATION LEVEL SERIALIZABLE;
        INSERT INTO t SELECT 2 WHERE current_setting('work_mem') = '8MB'
          AND current_setting('transaction_isolation') = '${
        atomic ? "read committed" : "serializable"
      }';
        COMMIT;`,
      "4.sql": "COPY t FROM stdin;\n3\n\\.\n",
      "5.sql": "SET work_mem = '9MB';",
    }, { atomic });
    await holds(pool.db, [1, 2, 3]);
    deepEqual(await pool.onEach(WITH_PID), before);
  });
}

testPool("a failure leaves nothing, even at the commit", async (pool) => {
  await pool.db.exec(
    `CREATE TABLE d (n int UNIQUE DEFERRABLE INITIALLY DEFERRED); CREATE SEQUENCE s`,
  );
  const before = await pool.onEach(WITH_PID);
  await rejects(
    pool.migrate({ "1.sql": `${UNTIDY} SELECT nextval('s'); SELECT 1 / 0;` }),
    (error: api.MutastructuraError) => /except for the counter of s/.test(error.details.state!),
  );
  await rejects(pool.migrate({ "1.sql": `${UNTIDY} INSERT INTO d VALUES (1), (1);` }), /duplicate/);
  await pool.migrate({ "1.sql": `BEGIN; ${UNTIDY} ROLLBACK;` });
  deepEqual(await pool.onEach(WITH_PID), before);
});

testPool("a custom setting is not even left defined", async (pool) => {
  const before = await pool.onEach(HOLDINGS);
  await rejects(pool.migrate({ "1.sql": "SET custom.mark = 'x'; SELECT 1 / 0;" }), /by zero/);
  await pool.migrate({
    "1.sql": `SET custom.mark = 'x'; ${TABLE}`,
    "2.sql": "INSERT INTO t SELECT 1 WHERE current_setting('custom.mark', true) IS NULL;",
  });
  await holds(pool.db, [1]);
  deepEqual(await pool.onEach(HOLDINGS), before);
});

testPool("nor is one that a routine sets outside its source text", async (pool) => {
  const isAtomic = Number(await pool.db.value("SHOW server_version_num")) >= 140000;
  const body = "SELECT set_config('custom.mark', 'x', false)";
  await pool.db.exec(`CREATE FUNCTION f() RETURNS text LANGUAGE sql
      ${isAtomic ? `BEGIN ATOMIC ${body}; END` : `AS $$${body}$$`};
    CREATE FUNCTION g() RETURNS int LANGUAGE sql SET custom.other = 'x' AS 'SELECT 1'`);
  const files: Record<string, string> = {};
  for (const [routine, name] of [["f", "custom.mark"], ["g", "custom.other"]]) {
    await pool.migrate(Object.assign(files, { [`${routine}.sql`]: `SELECT ${routine}();` }));
    deepEqual(await pool.onEach(`SELECT current_setting('${name}', true) IS NULL`), [
      "true",
      "true",
    ]);
  }
});

testPool("a file's seed does not decide other clients' random numbers", async (pool) => {
  const draw = "SELECT (random() * 1e15)::bigint";
  const [seeded] = await pool.onEach(`SELECT setseed(0.42); ${draw}`);
  await rejects(pool.migrate({ "1.sql": "SELECT setseed(0.42); SELECT 1 / 0;" }), /by zero/);
  equal((await pool.onEach(draw)).includes(seeded), false);
  await pool.migrate({
    "1.sql": `SELECT setseed(0.42); CREATE TABLE t AS ${draw} AS n; SELECT setseed(0.42);`,
  });
  equal((await pool.onEach(draw)).includes(seeded), false);
  equal(await pool.db.value("SELECT n FROM t"), seeded);
});

for (const [signal, code] of [["SIGTERM", 143], ["SIGKILL", 137]] as const) {
  testPool(`${signal} leaves nothing, and the next run finishes`, async (pool) => {
    const before = await pool.onEach(HOLDINGS);
    await using gate = await closedGate(pool.db);
    const app = project(pool, { "1.sql": `${UNTIDY} ${gate.sql}` });
    const runner = app.start();
    await gate.reached();
    runner.kill(signal);
    await exits(runner, code);
    await gate.open();
    deepEqual(await pool.onEach(HOLDINGS), before);
    await exits(app.run(), 0);
    equal(await pool.db.value("SELECT n FROM gate"), "1");
  });
}

testPool("what other clients left neither misleads a run nor is lost", async (pool) => {
  await pool.db.exec("CREATE SCHEMA other");
  await pool.onEach(`SET search_path = other; SET default_transaction_read_only = on;
    SET default_transaction_isolation = serializable; SET statement_timeout = 300;
    PREPARE theirs AS SELECT 1; SELECT pg_advisory_lock(pg_backend_pid()); LISTEN theirs;
    SET ROLE pg_monitor`);
  const before = await pool.onEach(WITH_PID);
  await pool.migrate({
    "1.sql": `${TABLE} ${UNTIDY} SELECT pg_sleep(0.4);
      INSERT INTO t SELECT 1 WHERE current_setting('transaction_isolation') = 'read committed';`,
  });
  deepEqual(await pool.db.tables(), ["migrations_history", "t"]);
  await holds(pool.db, [1]);
  deepEqual(await pool.onEach(WITH_PID), before);
});

testPool(
  "a statement that was prepared by the protocol stays",
  async (pool) => {
    const client = postgres(pool.connection, { max: 1, fetch_types: false });
    await client`SELECT ${1}::int`.finally(() => client.end());
    const before = await pool.onEach(WITH_PID);
    match(before.join(), /prepared:/);
    await pool.migrate({ "1.sql": UNTIDY, "2.sql": UNTIDY });
    deepEqual(await pool.onEach(WITH_PID), before);
  },
  2,
  "server_round_robin = 1",
);

testPool("no command leaves anything, with settings in the connection", async (pool) => {
  const { db } = pool;
  await db.exec(`CREATE TABLE schema_migrations (version text PRIMARY KEY);
    INSERT INTO schema_migrations VALUES ('1')`);
  const before = await pool.onEach(WITH_PID);
  const app = project({ connection: `${pool.connection}?schema=app&work_mem=6MB` }, {
    "1_a.sql": "-- migrate:up\nSELECT 1;\n-- migrate:down\nSELECT 1;",
    "2_b.sql":
      `-- migrate:up\nSET search_path = ''; RESET search_path; ${TABLE}\n-- migrate:down\nDROP TABLE t;`,
  });
  const run = async (...args: string[]): Promise<void> => {
    await exits(app.run(...args), 0);
    deepEqual(await pool.onEach(WITH_PID), before, args[0]);
  };
  await exits(project(pool, { "1_a.sql": "-- migrate:up\nSELECT 1;" }).run("adopt"), 0);
  await db.exec("DROP TABLE migrations_history, schema_migrations");
  await run("migrate", "--create");
  equal(await db.value("SELECT count(*) FROM app.t"), "0");
  await run("status");
  await run("validate");
  await run("snapshot", "--output", `${app.path}/schema.txt`);
  await run("drift", "--snapshot", `${app.path}/schema.txt`);
  await run("rollback");
  await run("baseline", "2");
  await run("repair");
  await run("clean", "--yes");
  equal(await db.value("SELECT to_regnamespace('app')"), null);
});

testPool("what needs a session is refused beforehand, at its line", async (pool) => {
  for (
    const sql of [
      "CREATE INDEX CONCURRENTLY ON t (n);",
      "VACUUM;",
      "DISCARD ALL;",
      "DEALLOCATE ALL;",
      "SET temp_buffers = '64MB';",
      "SELECT set_config('temp_buffers', '64MB', true);",
      "SET work_mem = '7MB'; BEGIN; INSERT INTO t VALUES (1); COMMIT; INSERT INTO t VALUES (2);",
    ]
  ) {
    for (const dryRun of [false, true]) {
      await rejects(
        pool.migrate({ "1.sql": TABLE, "2.sql": `\n${sql}` }, { dryRun }),
        /2.sql needs a session.* at line 2/,
      );
    }
  }
  deepEqual(await pool.db.tables(), []);
});

for (const rotates of [0, 1]) {
  testPool(
    `a busy pool never passes for one of sessions (round robin ${rotates})`,
    async (pool) => {
      const before = await pool.onEach(HOLDINGS);
      for (let client = 0; client < 6; client++) pool.keepBusy();
      for (let attempt = 0; attempt < 25; attempt++) {
        const dryRun = attempt % 2 === 0;
        await rejects(pool.migrate({ "1.sql": "VACUUM;" }, { dryRun }), /needs a session/);
      }
      deepEqual(await pool.onEach(HOLDINGS), before);
    },
    4,
    `server_round_robin = ${rotates}`,
  );
}

testPool("several transactions without state run, and resume", async (pool) => {
  const file = (last: string): Record<string, string> => ({
    "1.sql": `BEGIN; ${TABLE} COMMIT; BEGIN; INSERT INTO t VALUES (1); COMMIT;
      SET work_mem = '7MB'; INSERT INTO t VALUES (${last});`,
  });
  await rejects(pool.migrate(file("1 / 0")), /by zero/);
  await pool.migrate(file("2"));
  await holds(pool.db, [1, 2]);
});

testPool("eight runners share a pool of two", async (pool) => {
  const files = { "1.sql": TABLE, "2.sql": "INSERT INTO t VALUES (1); SELECT pg_sleep(0.2);" };
  await Promise.all(Array.from({ length: 8 }, () => pool.migrate(files)));
  await holds(pool.db, [1]);
});

testPool("a pool of one says that it is too small for files", async (pool) => {
  const app = project({ connection: `${pool.connection}?connect_timeout=1` }, { "1.sql": TABLE });
  await exits(app.run(), 1, /no server connection to spare.*at least two/s);
  await exits(app.run("snapshot"), 0);
  await exits(app.run("baseline", "1"), 0);
}, 1);

testPool(
  "the lock keeps out a direct runner, and holds back no index build",
  async (pool) => {
    const { db } = pool;
    await db.exec(TABLE);
    const files = { "1.sql": "SELECT 1;" };
    await using holder = await connect(pool);
    await lock(holder, pool);
    await holder.ledger.read();
    await holder.ledger.create(false);
    await holder.ledger.read();
    await db.exec("CREATE INDEX CONCURRENTLY ON t (n)");
    await db.exec("VACUUM FULL migrations_history");
    await db.exec("SELECT pg_sleep(2)");
    await exits(project(db, files).run("--lock-timeout", "0"), 1, /the lock is still held/);
  },
  2,
  "idle_transaction_timeout = 1",
);

testPool("a paused runner that has lost the lock commits nothing", async (pool) => {
  const { db } = pool;
  await using gate = await closedGate(db);
  const app = project(pool, { "1.sql": gate.sql });
  const runner = app.start();
  await gate.reached();
  runner.kill("SIGSTOP");
  await db.exec(
    `SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND objid = 1
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
  );
  await gate.open();
  await until(async () => !await gate.isReached());
  runner.kill("SIGCONT");
  await exits(runner, 1);
  equal(await db.value("SELECT n FROM gate"), "0");
});

testPool("a file may end the connection that holds the lock", async (pool) => {
  await pool.migrate({
    "1.sql":
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database()
      AND pid <> pg_backend_pid() AND application_name = 'mutastructura'; SELECT pg_sleep(0.1); ${TABLE}`,
  });
  await holds(pool.db, []);
});

testPool("a step that waits for a table lock is tried again", async (pool) => {
  await using gate = await closedGate(pool.db);
  const runner = project(pool, { "1.sql": `${UNTIDY} SET lock_timeout = 100; ${gate.sql}` })
    .start("--table-lock-timeout", "100ms");
  await runner.waitFor(/Retrying/);
  await gate.open();
  await exits(runner, 0);
  equal(await pool.db.value("SELECT n FROM gate"), "1");
});

testPool("a no-transaction file runs, unless a statement needs a session", async (pool) => {
  await pool.migrate({
    "1.sql": `-- mutastructura: no-transaction
      CREATE TYPE mood AS ENUM (); ALTER TYPE mood ADD VALUE 'glad'; ${TABLE}
      INSERT INTO t SELECT 1 WHERE 'glad'::mood IS NOT NULL;`,
  });
  await holds(pool.db, [1]);
});

testPool("a pooler is known even by a number that looks like a process id", async (pool) => {
  const url = new URL(pool.connection);
  const port = Number(url.port);
  const relay = createServer((client) => {
    const pooler = dial(port, url.hostname).on("error", () => {}).on(
      "close",
      () => client.destroy(),
    );
    client.on("error", () => {}).pipe(pooler).on("data", (data: Buffer) => {
      const key = data.indexOf("K\0\0\0\x0c");
      if (key >= 0) data.writeInt32BE(1, key + 5);
      client.write(data);
    });
  });
  await new Promise<void>((resolve) => relay.listen(0, url.hostname, resolve));
  await using _ = relay;
  url.port = String((relay.address() as AddressInfo).port);
  const before = await pool.onEach(WITH_PID);
  await exits(project({ connection: url.href }, { "1.sql": `${TABLE} ${UNTIDY}` }).run(), 0);
  deepEqual(await pool.onEach(WITH_PID), before);
});
