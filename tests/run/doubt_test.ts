/** Steps whose end nobody saw, and the evidence that settles them. */
import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { migrate, snapshot } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { createDatabase, type TestDatabase, testEachEngine } from "../support/databases.ts";
import { lacks } from "../support/features.ts";
import { closedGate, until } from "../support/gate.ts";
import { exits, holds } from "../support/outcome.ts";

const PROGRESS = "migrations_history_progress";
const START = {
  sqlite3: "CREATE TABLE t (n int); VACUUM;",
  postgresql:
    `CREATE TABLE t (n int); CREATE TABLE u (a int, b int, größe int); CREATE INDEX old ON u (b);
    VACUUM t;`,
  mysql:
    `CREATE TABLE t (n int); CREATE TABLE u (a int, b int, KEY old (b)); CREATE TABLE v (a int);
    CREATE TABLE k (a int PRIMARY KEY, b int NOT NULL, KEY (b)); INSERT INTO u VALUES (1, 2);`,
};
const REFUSAL = {
  sqlite3: (event) =>
    `CREATE TRIGGER no_${event} BEFORE ${event} ON ${PROGRESS}
    BEGIN SELECT RAISE(ABORT, 'crash'); END`,
  postgresql: (event) =>
    `CREATE RULE no_${event} AS ON ${event} TO ${PROGRESS} DO INSTEAD SELECT 1 / 0`,
  mysql: (event) =>
    `CREATE TRIGGER no_${event} BEFORE ${event} ON ${PROGRESS}
    FOR EACH ROW SIGNAL SQLSTATE '45000'`,
};

/** Leaves the database as a crash would that came just after `sql`, before it was marked as done. */
async function crashAfter(db: TestDatabase, sql: string, more = "") {
  const files = folder({ "1.sql": START[db.engine] + more });
  const options = { connection: db.connection, migrations: files.path };
  await migrate(options);
  files.write("2.sql", `${sql};\nINSERT INTO t VALUES (1);`);
  const events = ["update", "delete"];
  for (const event of events) await db.exec(REFUSAL[db.engine](event));
  await rejects(migrate(options));
  for (const event of events) {
    await db.exec(
      db.engine === "postgresql"
        ? `DROP RULE no_${event} ON ${PROGRESS}`
        : `DROP TRIGGER no_${event}`,
    );
  }
  equal(await db.value(`SELECT max(state) FROM ${PROGRESS}`), "running", sql);
  return options;
}

/** With GTIDs enforced, MySQL 5.7 has no `CREATE TABLE … SELECT`. */
function possible(cases: string[][]): string[][] {
  const isLacking = lacks("mysql", "CREATE TABLE … SELECT");
  return cases.filter(([sql]) => !(isLacking && /^CREATE TABLE .* SELECT/.test(sql)));
}

/** What the next run says of the step. */
async function rerun(options): Promise<string> {
  const said = [];
  await migrate({ ...options, onEvent: ({ message = "" }) => said.push(message) });
  return said.find((message) => /earlier run/.test(message));
}

/** A statement, and how to take it back. */
const PROVABLE = {
  postgresql: [
    ["CREATE INDEX CONCURRENTLY i ON u (a)", "DROP INDEX i"],
    ["CREATE UNIQUE INDEX CONCURRENTLY ON public.u (a, (b + 1))", "DROP INDEX u_a_expr_idx"],
    [
      "CREATE INDEX CONCURRENTLY ON u (größe)",
      'DROP INDEX "u_größe_idx"',
    ],
    ["DROP INDEX CONCURRENTLY old", undefined],
  ],
  mysql: [
    ["CREATE TABLE `w x` (n int)", "DROP TABLE `w x`"],
    ["CREATE TABLE w (n int) SELECT a AS n FROM u", "DROP TABLE w"],
    ["ALTER TABLE u ADD c int, ADD KEY (c)", "ALTER TABLE u DROP c"],
    ["ALTER TABLE u DROP b", "ALTER TABLE u ADD b int, ADD KEY old (b)"],
    ["ALTER TABLE u MODIFY a bigint, CHANGE b `ç d` int", "ALTER TABLE u CHANGE `ç d` b int"],
    ["ALTER TABLE u ADD UNIQUE (b, a)", "ALTER TABLE u DROP KEY b"],
    ["ALTER TABLE k DROP PRIMARY KEY", "ALTER TABLE k ADD PRIMARY KEY (a)"],
    [
      "ALTER TABLE k DROP PRIMARY KEY, ADD PRIMARY KEY (a, b)",
      "ALTER TABLE k DROP PRIMARY KEY, ADD PRIMARY KEY (a)",
    ],
    [
      "ALTER TABLE k ADD FOREIGN KEY (b) REFERENCES k (a)",
      "ALTER TABLE k DROP FOREIGN KEY k_ibfk_1",
    ],
    ["ALTER TABLE u DROP KEY old", "ALTER TABLE u ADD KEY old (b)"],
    ["ALTER TABLE u RENAME TO w", "ALTER TABLE w RENAME TO u"],
    ["CREATE UNIQUE INDEX i ON u (a)", "DROP INDEX i ON u"],
    ["RENAME TABLE u TO w, v TO u", "RENAME TABLE u TO v, w TO u"],
    ["DROP TABLE v", "CREATE TABLE v (a int)"],
    ["CREATE DEFINER = CURRENT_USER PROCEDURE p() DO 1", "DROP PROCEDURE p"],
    ["CREATE TRIGGER g BEFORE INSERT ON u FOR EACH ROW DO 1", "DROP TRIGGER g"],
    ["SET @s = 'ALTER TABLE u ADD c int'; PREPARE s FROM @s; EXECUTE s", "ALTER TABLE u DROP c"],
  ],
};

testEachEngine("the catalog shows whether a statement took effect", async ({ engine }) => {
  for (const [sql, undo] of possible(PROVABLE[engine])) {
    const schemas = [];
    for (const tookEffect of undo ? [true, false] : [true]) {
      await using db = await createDatabase(engine);
      const options = await crashAfter(db, sql);
      if (!tookEffect) await db.exec(undo);
      await migrate({ ...options, dryRun: true });
      match(await rerun(options), tookEffect ? /which took effect/ : /did not take effect/, sql);
      await holds(db, [1]);
      schemas.push(await snapshot(options));
    }
    deepEqual(schemas.at(-1), schemas[0], sql);
  }
}, ["postgresql", "mysql"]);

testEachEngine("a statement that is safe to repeat runs again", async ({ engine }) => {
  const statements = {
    sqlite3: ["VACUUM", "PRAGMA journal_mode = WAL"],
    postgresql: ["VACUUM FULL u", "DROP INDEX CONCURRENTLY IF EXISTS old"],
    mysql: [
      "OPTIMIZE TABLE u",
      "ALTER TABLE u MODIFY a bigint, COMMENT 'x', ALGORITHM = COPY",
      "DROP TABLE IF EXISTS u, v",
      "CREATE OR REPLACE VIEW w AS SELECT 1",
    ],
  };
  for (const sql of statements[engine]) {
    await using db = await createDatabase(engine);
    match(await rerun(await crashAfter(db, sql)), /safe to run again/);
    await holds(db, [1]);
  }
});

testEachEngine("evidence that proves nothing leaves the step to a person", async ({ engine }) => {
  const cases = {
    sqlite3: [["VACUUM INTO ':memory:'"]],
    postgresql: [
      ["CREATE INDEX CONCURRENTLY ON u (a)", "CREATE INDEX ON u (a)"],
      ["CREATE INDEX CONCURRENTLY ON u (a)", "DROP INDEX u_a_idx; CREATE INDEX ON u ((b + 1))"],
      ["CREATE UNIQUE INDEX CONCURRENTLY ON u (a)", "DROP INDEX u_a_idx; CREATE INDEX ON u (a)"],
      ["-- mutastructura: no-transaction\nDO 'BEGIN END'"],
    ],
    mysql: [
      ["ALTER TABLE u DROP a, CHANGE b a int, ADD b int"],
      ["DROP TABLE u, v", "CREATE TABLE v (a int)"],
      ["CREATE TABLE w (n int) SELECT a AS n FROM u", "DELETE FROM w"],
      ["RENAME TABLE u TO w, v TO u, w TO v"],
      ["-- mutastructura: no-transaction\nDELETE FROM u"],
    ],
  };
  for (const [sql, meanwhile = "SELECT 1"] of possible(cases[engine])) {
    await using db = await createDatabase(engine);
    const options = await crashAfter(db, sql);
    await db.exec(meanwhile);
    await rejects(migrate(options), /is in doubt/, sql);
    await holds(db, []);
  }
});

testEachEngine("somebody else's change to the table is not taken for ours", async (db) => {
  const options = await crashAfter(db, "ALTER TABLE u ADD c int NOT NULL DEFAULT 0 AFTER a");
  await db.exec("ALTER TABLE u DROP c, ADD KEY (a), COMMENT 'c', DEFAULT CHARSET latin1");
  match(await rerun(options), /did not take effect/);
  equal(await db.value("SELECT c FROM u"), "0");
}, ["mysql"]);

for (const [what, sql] of [["last_insert_id", "LAST_INSERT_ID()"], ["@sum", "@sum"]]) {
  testEachEngine(
    `a resume stops for the ${what} of a statement that outlived its runner`,
    async (db) => {
      await using gate = await closedGate(db);
      await db.exec(`CREATE TABLE t (n int); CREATE TABLE u (id int AUTO_INCREMENT PRIMARY KEY);
      CREATE TRIGGER g AFTER INSERT ON u FOR EACH ROW BEGIN SET @sum = 5; ${gate.sql} END`);
      const app = project(db, {
        "1.sql":
          `-- mutastructura: no-transaction\nINSERT INTO u VALUES (); INSERT INTO t VALUES (${sql});`,
      });
      const runner = app.start();
      await gate.reached();
      runner.kill("SIGKILL");
      await exits(runner, 137);
      await gate.open();
      await exits(app.run(), 1, RegExp(`depends on ${what}`));
      await holds(db, []);
    },
    ["mysql"],
  );
}

testEachEngine("our marks and notes do not change what a file does", async (db) => {
  const files = {
    mysql: `/*!90999 ALTER TABLE absent ADD n int */; CREATE TABLE old (n int);
      LOCK TABLES old WRITE; DROP TABLE old; CREATE TABLE t (n int); INSERT INTO t VALUES (1);
      UNLOCK TABLES; LOCK TABLES t WRITE; INSERT INTO t VALUES (2); UNLOCK TABLES;`,
    postgresql: `-- mutastructura: no-transaction
      SELECT 1 AS n INTO t; SET default_transaction_isolation = serializable;
      INSERT INTO t SELECT 2 WHERE current_setting('transaction_isolation') = 'serializable';`,
  };
  await migrate({
    connection: db.connection,
    migrations: folder({ "1.sql": files[db.engine] }).path,
  });
  await holds(db, [1, 2]);
}, ["postgresql", "mysql"]);

testEachEngine("a step that is settled keeps the variables from before it", async (db) => {
  const sql = "SET @n = (SELECT max(b) FROM u); ALTER TABLE u DROP b; INSERT INTO t VALUES (@n)";
  match(await rerun(await crashAfter(db, sql)), /which took effect/);
  await holds(db, [1, 2]);
}, ["mysql"]);

testEachEngine("a span's commits show how far it came", async () => {
  const span = (middle: string) =>
    `SET @n = (SELECT 5 FROM u); LOCK TABLES t WRITE;
    /*!40000 ALTER TABLE t DISABLE KEYS */; INSERT INTO t VALUES (2); ${middle}
    /*!40000 ALTER TABLE t ENABLE KEYS */; UNLOCK TABLES; INSERT INTO t VALUES (@n)`;
  {
    await using db = await createDatabase("mysql");
    const options = await crashAfter(db, span("COMMIT; INSERT INTO t VALUES (3);"));
    match(await rerun(options), /which took effect/);
    await holds(db, [1, 2, 3, 5]);
    match(JSON.stringify(await snapshot(options)), /^(?!.*migrations_history)/);
  }
  await using db = await createDatabase("mysql");
  await rejects(
    migrate(await crashAfter(db, span(""), "ALTER TABLE t ENGINE = MyISAM;")),
    /in doubt/,
  );
}, ["mysql"]);

const INSERT = "INSERT INTO t VALUES (1);";
for (
  const [start, rows] of [[INSERT, [1, 2]], [`${INSERT} COMMIT;`], [
    `SET autocommit = 1; ${INSERT}`,
  ]]
) {
  testEachEngine(`a span is killed after ${start}`, async (db) => {
    await db.exec(`CREATE TABLE t (n int); DO GET_LOCK('${db.name}', 0)`);
    const app = project(db, {
      "1.sql": `LOCK TABLES t WRITE; ${start}
        DO GET_LOCK('${db.name}', 60); INSERT INTO t VALUES (2); UNLOCK TABLES;`,
    });
    const runner = app.start();
    await until(() =>
      db.value(
        "SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'",
      )
    );
    await exits(app.run("status"), 0);
    runner.kill("SIGKILL");
    await exits(runner, 137);
    await db.exec(`DO RELEASE_LOCK('${db.name}')`);
    await exits(
      app.run(),
      rows ? 0 : 1,
      rows ? /did not take effect/ : /line 1 of 1\.sql is in doubt/,
    );
    await holds(db, rows ?? [1]);
  }, ["mysql"]);
}

testEachEngine(
  "a plain statement of a no-transaction file is never in doubt after a kill",
  async (db) => {
    await db.exec("CREATE TABLE t (n int)");
    await using gate = await closedGate(db);
    const app = project(db, {
      "1.sql": `-- mutastructura: no-transaction
      INSERT INTO t VALUES (1); ${gate.sql} INSERT INTO t VALUES (2);`,
    });
    const runner = app.start();
    await gate.reached();
    runner.kill("SIGKILL");
    await exits(runner, 137);
    await gate.open();
    await exits(app.run(), 0);
    await holds(db, [1, 2]);
    equal(await db.value("SELECT n FROM gate"), "1");
  },
  ["postgresql", "mysql"],
);

for (const [table, code] of [["kept", 1], ["feeder", 1], ["plain", 0]]) {
  testEachEngine(
    `a kill after a write to ${table} never repeats a MyISAM row`,
    async (db) => {
      await using gate = await closedGate(db);
      const app = project(db, {
        "0.sql": "DO 0; SELECT 1 FROM gate;",
        "1.sql": `CREATE TABLE kept (n int) ENGINE = MyISAM; CREATE TABLE feeder (n int);
        CREATE TRIGGER g AFTER INSERT ON feeder FOR EACH ROW INSERT INTO kept VALUES (1);
        CREATE TABLE plain (n int); SELECT 1;`,
        "2.sql": `INSERT INTO ${table} VALUES (1); ${gate.sql}`,
      });
      const runner = app.start();
      await gate.reached();
      runner.kill("SIGKILL");
      await exits(runner, 137);
      await gate.open();
      await exits(app.run(), code, code ? /line 1 of 2\.sql is in doubt/ : /^$/);
      equal(await db.value(`SELECT count(*) FROM ${code ? "kept" : table}`), "1");
    },
    ["mysql"],
    ...table === "feeder" ? ["MyISAM writes after InnoDB writes"] : [],
  );
}

testEachEngine("an error after merely reading a MyISAM table leaves no doubt", async (db) => {
  await db.exec("CREATE TABLE kept (n int) ENGINE = MyISAM; CREATE TABLE t (n int)");
  const files = folder({ "1.sql": "INSERT INTO t SELECT count(*) FROM kept; DELETE FROM absent;" });
  const options = { connection: db.connection, migrations: files.path };
  await rejects(migrate(options), ({ details }) => /as it was/.test(details.state));
  await db.exec("CREATE TABLE absent (n int)");
  await migrate(options);
  await holds(db, [0]);
}, ["mysql"]);

for (const sql of ["CREATE INDEX CONCURRENTLY ON gate (n)", "REINDEX TABLE CONCURRENTLY gate"]) {
  for (const signal of ["SIGKILL", "SIGTERM"]) {
    testEachEngine(`what ${signal} leaves of ${sql} is dropped`, async (db) => {
      await db.exec("CREATE TABLE theirs AS VALUES (1), (1)");
      await rejects(db.exec("CREATE UNIQUE INDEX CONCURRENTLY theirs_ccnew ON theirs (column1)"));
      await using gate = await closedGate(db);
      if (sql.startsWith("REINDEX")) {
        await gate.open();
        await db.exec("CREATE INDEX ON gate (n)");
        await gate.close();
      }
      const app = project(db, { "1.sql": `${sql};` });
      const runner = app.start();
      const pid = await gate.reached();
      runner.kill(signal);
      if (signal === "SIGKILL") await db.exec(`SELECT pg_terminate_backend(${pid})`);
      await runner.result;
      await gate.open();
      await exits(app.run(), 0);
      deepEqual(
        await db.rows(`SELECT indexrelid::regclass, indisvalid::int FROM pg_index
                       WHERE indrelid IN ('gate'::regclass, 'theirs'::regclass) ORDER BY 2`),
        [["theirs_ccnew", "0"], ["gate_n_idx", "1"]],
      );
    }, ["postgresql"]);
  }
}

testEachEngine(
  "a partition that was half detached is detached",
  async (db) => {
    await using gate = await closedGate(db);
    await gate.open();
    await db.exec(`DROP TABLE gate; CREATE TABLE gate (n int) PARTITION BY LIST (n);
                 CREATE TABLE part PARTITION OF gate FOR VALUES IN (1)`);
    await gate.close();
    const app = project(db, { "1.sql": "ALTER TABLE gate DETACH PARTITION part CONCURRENTLY;" });
    const runner = app.start();
    const pid = await gate.reached();
    runner.kill("SIGKILL");
    await db.exec(`SELECT pg_terminate_backend(${pid})`);
    await gate.open();
    await exits(app.run(), 0, /which took effect/);
    equal(await db.value("SELECT count(*) FROM pg_inherits"), "0");
  },
  ["postgresql"],
  "DETACH CONCURRENTLY",
);
