/** What an error says of the database is true, and the next run does not repeat what stayed. */
import { project } from "../support/cli.ts";
import assert from "node:assert/strict";
import { migrate, repair } from "../../mod.ts";
import { testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";
import { exits, holds } from "../support/outcome.ts";

const ALONE = "-- mutastructura: no-transaction\n";
const AS_IT_WAS = /the database is as it was before this file\.$/;
const ledger = async (db) => (await db.rows("SELECT name FROM migrations_history")).flat();

function fileIn(db, sql) {
  const app = folder({ "1.sql": sql });
  const options = { connection: db.connection, migrations: app.path };
  const failure = () => migrate(options).then(() => assert.fail("It succeeded."), (error) => error);
  return { options, failure, write: (sql) => app.write("1.sql", sql) };
}

const stateAfter = async (db, sql) => (await fileIn(db, sql).failure()).details.state;

const TABLES = `CREATE TABLE t (n int); CREATE TABLE u (n int); CREATE TABLE s (n int);
  INSERT INTO s VALUES (1), (1)`;

testEachEngine("DDL that can fail half-way is not said to be undone", async (db) => {
  await db.exec(TABLES);
  assert.match(await stateAfter(db, "DROP TABLE u, nowhere"), /may have taken effect in part/);
  const whole = [
    "ALTER TABLE s ADD UNIQUE (n)",
    "CREATE TABLE s (n int)",
    "CREATE OR REPLACE oops",
  ];
  for (const sql of whole) assert.match(await stateAfter(db, sql), AS_IT_WAS);
}, ["mysql"]);

testEachEngine(
  "a table that was to be replaced is not said to be as it was",
  async (db) => {
    await db.exec(TABLES);
    const sql = "CREATE OR REPLACE TABLE t (n int PRIMARY KEY) SELECT n FROM s";
    assert.match(await stateAfter(db, sql), /may have taken effect in part/);
  },
  ["mysql"],
  "CREATE OR REPLACE TABLE",
);

testEachEngine("a statement outside a transaction keeps no rows when it fails", async (db) => {
  await db.exec("CREATE TABLE t (n integer PRIMARY KEY)");
  const insert = `INSERT ${db.engine === "sqlite3" ? "OR FAIL" : ""} INTO t VALUES (1), (2), (1)`;
  assert.match(await stateAfter(db, ALONE + insert), AS_IT_WAS);
  await holds(db, []);
});

for (const [engine, ...needs] of [["MyISAM"], ["Aria", "Aria"], ["MEMORY"]]) {
  testEachEngine(
    `rows that a failed statement leaves in ${engine} put it in doubt`,
    async (db) => {
      await db.exec(`CREATE TABLE t (n int PRIMARY KEY) ENGINE = ${engine}`);
      const file = fileIn(db, `${ALONE}INSERT INTO t VALUES (1), (2), (1);`);
      assert.match((await file.failure()).details.state, /line 2 is in doubt/);
      assert.match((await file.failure()).message, /is in doubt/);
    },
    ["mysql"],
    ...needs,
  );
}

testEachEngine("what the file's own ROLLBACK could not undo is not done again", async (db) => {
  await db.exec("CREATE TABLE t (n int) ENGINE = MyISAM");
  const head = "BEGIN; INSERT INTO t VALUES (1); ROLLBACK;\n";
  const file = fileIn(db, `${head}DELETE FROM nowhere;`);
  assert.doesNotMatch((await file.failure()).details.state, /as it was/);
  file.write(head);
  await migrate(file.options);
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("a routine that fails is in doubt only if it had committed", async (db) => {
  const [early, late] = [
    "DELETE FROM nowhere;",
    "INSERT INTO t VALUES (1); COMMIT; DELETE FROM nowhere;",
  ];
  const procedure = (name, body) =>
    `CREATE PROCEDURE ${name}() ${
      db.engine === "mysql" ? `BEGIN ${body} END` : `LANGUAGE plpgsql AS 'BEGIN ${body} END'`
    }`;
  await db.exec(`CREATE TABLE t (n int); ${procedure("early", early)}; ${procedure("late", late)}`);
  assert.match(await stateAfter(db, `${ALONE}CALL early();`), AS_IT_WAS);
  const file = fileIn(db, `${ALONE}CALL late();`);
  assert.match((await file.failure()).details.state, /line 2 is in doubt/);
  await db.exec("CREATE TABLE nowhere (n int)");
  assert.match((await file.failure()).message, /is in doubt/);
  await holds(db, [1]);
}, ["postgresql", "mysql"]);

testEachEngine("with autocommit off, a procedure can still choose its isolation", async (db) => {
  await db.exec(`CREATE TABLE t (n int);
    CREATE PROCEDURE p(n int) BEGIN
      DECLARE EXIT HANDLER FOR SQLEXCEPTION ROLLBACK;
      SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; INSERT INTO t VALUES (n);
    END`);
  const sql = "SET autocommit = 0; CALL p(1); COMMIT; CALL p(2); ROLLBACK; CALL p(3); COMMIT;";
  await migrate(fileIn(db, sql).options);
  await holds(db, [1, 3]);
  assert.deepEqual(await db.rows("SELECT * FROM migrations_history_progress"), []);
}, ["mysql"]);

testEachEngine("AND CHAIN begins a transaction even where there was none to end", async (db) => {
  await db.exec("CREATE TABLE t (n int)");
  const start = "INSERT INTO t VALUES (1); COMMIT AND CHAIN; INSERT INTO t VALUES (2);";
  await assert.rejects(migrate(fileIn(db, start).options), /ends inside the transaction/);
  await holds(db, []);
  const undone = migrate(fileIn(db, `${start} ROLLBACK;`).options);
  await (db.engine === "mysql" ? undone : assert.rejects(undone, /only be used in transaction/));
  await holds(db, [1]);
}, ["mysql", "postgresql"]);

testEachEngine("with autocommit off, a CALL is part of the file's transaction", async (db) => {
  await db.exec("CREATE TABLE t (n int); CREATE PROCEDURE p(n int) INSERT INTO t VALUES (n)");
  await migrate(fileIn(db, "SET autocommit = 0; CALL p(1); ROLLBACK; CALL p(2); COMMIT;").options);
  await holds(db, [2]);
}, ["mysql"]);

testEachEngine("a sequence that has moved on is named", async (db) => {
  await db.exec("CREATE SEQUENCE moved; CREATE SEQUENCE still");
  assert.match(
    await stateAfter(db, "SELECT setval('moved', 9); SELECT 1 / 0;"),
    /as it was before this file, except for the counter of moved\.$/,
  );
}, ["postgresql"]);

testEachEngine("with no journal, a rollback is not taken for whole", async (db) => {
  await db.exec("CREATE TABLE t (n)");
  const sql = "PRAGMA journal_mode = OFF;\nINSERT INTO t VALUES (1);\nDELETE FROM nowhere;";
  assert.match(await stateAfter(db, sql), /line 2 is in doubt/);
}, ["sqlite3"]);

const LOOKS_READ_ONLY = {
  "an ALTER that ends in ENABLE KEYS": [
    "ALTER TABLE t ADD INDEX (n), ENABLE KEYS",
    "SHOW INDEX FROM t",
  ],
  "a query of a view that calls a function": ["SELECT * FROM v", "SELECT * FROM t"],
  "a function that is named like a built-in one": ["DO DB.upper()", "SELECT * FROM t"],
  "a sequence's next value": [
    "SET @n = NEXT VALUE FOR s",
    "SELECT 1 FROM s WHERE next_not_cached_value = 2",
    "sequences",
  ],
};

for (const [what, [sql, effects, ...needs]] of Object.entries(LOOKS_READ_ONLY)) {
  testEachEngine(
    `${what} does not run twice`,
    async (db) => {
      await db.exec(`CREATE TABLE t (n int); ${needs.length > 0 ? "CREATE SEQUENCE s NOCACHE;" : ""}
      CREATE FUNCTION \`upper\`() RETURNS int BEGIN INSERT INTO t VALUES (1); RETURN 1; END;
      CREATE VIEW v AS SELECT ${db.name}.upper() AS n`);
      const file = fileIn(db, `${sql.replace("DB", db.name)};\nALTER TABLE later ADD m int;`);
      await file.failure();
      await db.exec("CREATE TABLE later (n int)");
      await migrate(file.options);
      assert.equal((await db.rows(effects)).length, 1);
    },
    ["mysql"],
    ...needs,
  );
}

testEachEngine("a look at the catalog can still be mended after a later failure", async (db) => {
  const text = (type) =>
    `SET @s = (SELECT IF(count(*) = 0, 'CREATE TABLE t (n ${type})', 'DO 0') FROM information_schema.tables
      WHERE table_schema = DATABASE() AND table_name = 't'); PREPARE p FROM @s; EXECUTE p;`;
  const file = fileIn(db, text("int, n int"));
  await file.failure();
  file.write(text("int"));
  await migrate(file.options);
  await holds(db, []);
}, ["mysql"]);

testEachEngine("a misspelt statement does not commit those before it", async (db) => {
  await db.exec("CREATE TABLE t (n int)");
  assert.match(
    await stateAfter(db, "INSERT INTO t VALUES (1); INSRT INTO t VALUES (2);"),
    AS_IT_WAS,
  );
  await holds(db, []);
});

testEachEngine("a read-only transaction that turns to writing is recorded", async (db) => {
  await db.exec("CREATE TABLE t (n int)");
  const head = "BEGIN READ ONLY; SET TRANSACTION READ WRITE; INSERT INTO t VALUES (1); COMMIT;";
  const file = fileIn(db, `${head} DELETE FROM nowhere;`);
  await file.failure();
  file.write(head);
  await migrate(file.options);
  await holds(db, [1]);
}, ["postgresql"]);

async function withInvalidIndex(db) {
  await db.exec(`CREATE SCHEMA a; CREATE TABLE a."T" AS SELECT 1 AS n FROM generate_series(1, 2)`);
  await assert.rejects(db.exec(`CREATE UNIQUE INDEX CONCURRENTLY "I" ON a."T" (n)`));
  await db.exec(`DELETE FROM a."T"`);
}

for (const manner of ["CONCURRENTLY", ""]) {
  testEachEngine(`CREATE INDEX ${manner} IF NOT EXISTS fails on an invalid one`, async (db) => {
    await withInvalidIndex(db);
    const file = fileIn(
      db,
      `CREATE UNIQUE INDEX ${manner} IF NOT EXISTS "I" ON a."T" (n); SELECT 1;`,
    );
    assert.match((await file.failure()).details.hint, /DROP INDEX CONCURRENTLY a\."I"/);
    assert.deepEqual(await ledger(db), []);
    await db.exec(`DROP INDEX a."I"`);
    await migrate(file.options);
    assert.equal(
      await db.value(`SELECT indisvalid FROM pg_index WHERE indexrelid = 'a."I"'::regclass`),
      "t",
    );
  }, ["postgresql"]);
}

testEachEngine("an invalid index cannot be settled as done", async (db) => {
  await withInvalidIndex(db);
  const file = fileIn(db, `CREATE UNIQUE INDEX CONCURRENTLY "I" ON a."T" (n);`);
  await file.failure();
  await db.exec(
    "INSERT INTO migrations_history_progress VALUES ('1.sql', 'up', 1, 0, 1, '', 'running')",
  );
  await repair({ ...file.options, statement: "done" });
  assert.match((await file.failure()).details.hint, /REINDEX INDEX CONCURRENTLY a\."I"/);
  await db.exec(`REINDEX INDEX a."I"`);
  await migrate(file.options);
  assert.deepEqual(await ledger(db), ["1.sql"]);
}, ["postgresql"]);

testEachEngine("invalid indexes that are no fault of the file let it through", async (db) => {
  await withInvalidIndex(db);
  await db.exec(
    "CREATE TABLE p (n int) PARTITION BY LIST (n); CREATE TABLE p1 PARTITION OF p DEFAULT",
  );
  const migrations = folder({
    "1.sql":
      "CREATE INDEX IF NOT EXISTS i ON ONLY p (n); CREATE INDEX CONCURRENTLY IF NOT EXISTS j ON p1 (n);",
    "2.sql":
      `CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS "I" ON a."T" (n); REINDEX INDEX CONCURRENTLY a."I";`,
  }).path;
  assert.equal((await migrate({ connection: db.connection, migrations })).applied.length, 2);
}, ["postgresql"]);

testEachEngine("the statements after a trailing setting run", async (db) => {
  const trailing = {
    sqlite3: "PRAGMA synchronous = OFF; DETACH nowhere;",
    postgresql: "DISCARD ALL; SET nowhere = 1;",
    mysql: "SET autocommit = 1; SET nowhere = 1;",
  }[db.engine];
  await db.exec("CREATE TABLE t (n int)");
  const file = fileIn(db, `INSERT INTO t VALUES (1);\n${trailing}`);
  assert.match((await file.failure()).message, /nowhere/);
  assert.deepEqual(await ledger(db), []);
  file.write("INSERT INTO t VALUES (1);");
  await migrate(file.options);
  await holds(db, [1]);
});

testEachEngine("a rebuild stays one step, and its last check is heard", async (db) => {
  const notices = [];
  const { options } = fileIn(
    db,
    `PRAGMA foreign_keys = OFF; CREATE TABLE p (id PRIMARY KEY); CREATE TABLE t (n REFERENCES p);
     INSERT INTO t VALUES (404); PRAGMA foreign_keys = ON; PRAGMA foreign_key_check;`,
  );
  const onEvent = (event) => event.type === "notice" && notices.push(event.message);
  await migrate({ ...options, onEvent, atomic: true });
  assert.deepEqual(notices, ["foreign_key_check found violations: 1"]);
}, ["sqlite3"]);

testEachEngine("turning deferral off after COMMIT does not hide a violation", async (db) => {
  await db.exec("CREATE TABLE p (id PRIMARY KEY); CREATE TABLE t (n REFERENCES p)");
  await fileIn(
    db,
    `PRAGMA foreign_keys = ON; BEGIN; PRAGMA defer_foreign_keys = ON; INSERT INTO t VALUES (404); COMMIT;
     PRAGMA defer_foreign_keys = OFF;`,
  ).failure();
  await holds(db, []);
}, ["sqlite3"]);

testEachEngine("a routine whose one ALTER fails is run again", async (db) => {
  await db.exec(`CREATE TABLE t (n int); INSERT INTO t VALUES (1), (1);
    CREATE PROCEDURE p() IF EXISTS (SELECT 1 FROM t) THEN ALTER TABLE t ADD UNIQUE (n); END IF`);
  const file = fileIn(db, "CALL p();");
  await file.failure();
  await db.exec("DELETE FROM t LIMIT 1");
  await migrate(file.options);
  assert.equal((await db.rows("SHOW INDEX FROM t")).length, 1);
}, ["mysql"]);

testEachEngine(
  "a sequence that the server does not report is not said to be as it was",
  async (db) => {
    await db.exec("CREATE SEQUENCE s");
    const sql = `SELECT setval(${
      db.engine === "mysql" ? "s" : "'s'"
    }, 9, false); DELETE FROM nowhere;`;
    assert.match(await stateAfter(db, sql), /except for the counter of any sequence/);
  },
  ["postgresql", "mysql"],
  "sequences",
);

testEachEngine("a chained transaction can still be set up", async (db) => {
  const app = project(db, {
    "1.sql": `BEGIN; CREATE TABLE t (n int); COMMIT AND CHAIN;
      SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
      INSERT INTO t SELECT 1 WHERE current_setting('transaction_isolation') = 'serializable'; COMMIT;`,
  });
  await exits(app.run(), 0);
  await holds(db, [1]);
}, ["postgresql"]);

testEachEngine("a syntax error quotes none of our own statements", async (db) => {
  const app = project(db, { "1.sql": "CREATE TABLE p (id int,);" });
  await exits(app.run(), 1, /1\.sql:1:24: .* near '\)' at line/);
  app.write("1.sql", "CREATE TABLE p (id int;");
  await exits(app.run(), 1, /1\.sql:1:23: .* near '' at line/);
}, ["mysql"]);
