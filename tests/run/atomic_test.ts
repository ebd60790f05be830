/** Files that share a transaction build what they would build one by one, or are refused. */
import assert from "node:assert/strict";
import { migrate } from "../../mod.ts";
import { testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";
import { holds } from "../support/outcome.ts";

function atomically(db, ...texts) {
  const files = Object.fromEntries(texts.map((text, at) => [`${at + 1}.sql`, text]));
  return migrate({ connection: db.connection, migrations: folder(files).path, atomic: true });
}

testEachEngine(
  "a change of the connections' defaults is refused, unless it is last",
  async (db) => {
    const change = `CREATE SCHEMA app; DO $$ BEGIN
    EXECUTE format('ALTER DATABASE %I SET search_path = app, public', current_database()); END $$;`;
    await assert.rejects(
      atomically(db, change, "CREATE TABLE t (n int);"),
      /--atomic cannot include/,
    );
    assert.equal(await db.value("SELECT count(*) FROM pg_namespace WHERE nspname = 'app'"), "0");
    await atomically(db, "CREATE TABLE t (n int);", change);
    assert.deepEqual(await db.tables(), ["migrations_history", "t"]);
  },
  ["postgresql"],
);

testEachEngine(
  "deferred constraints are checked after each file, and stay deferred",
  async (db) => {
    await db.exec(`CREATE TABLE p (n int PRIMARY KEY);
    CREATE TABLE t (n int REFERENCES p DEFERRABLE INITIALLY DEFERRED)`);
    const [child, parent] = [
      (n) => `INSERT INTO t VALUES (${n});`,
      (n) => `INSERT INTO p VALUES (${n});`,
    ];
    await assert.rejects(atomically(db, child(1), parent(1)), /violates foreign key.* 1\.sql/);
    const later = "CREATE TABLE u (n int REFERENCES p DEFERRABLE INITIALLY DEFERRED);";
    await atomically(
      db,
      child(1) + parent(1),
      `${later} INSERT INTO u VALUES (2); ${child(2)} ${parent(2)}`,
      "ALTER TABLE t ADD m int;",
    );
    await holds(db, [1, 2]);
  },
  ["postgresql"],
);

testEachEngine("a file does not find an earlier one's custom setting", async (db) => {
  await db.exec("CREATE TABLE t (n int)");
  const [set, read] = [
    "SET app.n = 1;",
    "INSERT INTO t SELECT length(current_setting('app.n', true));",
  ];
  await assert.rejects(atomically(db, set, read), /an earlier file has set app\.n/);
  await atomically(db, set, set + read);
  await holds(db, [1]);
}, ["postgresql"]);

testEachEngine("a custom setting from a function is undefined for the next file", async (db) => {
  await db.exec(
    `CREATE FUNCTION f() RETURNS text LANGUAGE sql AS $$ SELECT set_config('a' || '.b', '1', false) $$`,
  );
  const migrations = folder({
    "1.sql": "SELECT f();",
    "2.sql": "CREATE TABLE t AS SELECT (current_setting('a.b', true) IS NULL)::int AS n;",
  }).path;
  await migrate({ connection: db.connection, migrations });
  await holds(db, [1]);
}, ["postgresql"]);

testEachEngine("variables and keys that a file leaves unseen do not reach the next", async (db) => {
  await db.exec(`CREATE TABLE t (n int); CREATE TABLE k (id int AUTO_INCREMENT PRIMARY KEY);
    CREATE TRIGGER g AFTER INSERT ON k FOR EACH ROW SET @n = 7`);
  await atomically(
    db,
    "INSERT INTO k VALUES ();",
    "INSERT INTO t VALUES (IFNULL(@n, -1)), (LAST_INSERT_ID());",
  );
  await holds(db, [-1, 0]);
}, ["mysql"]);

testEachEngine("a setting that a trigger makes is refused", async (db) => {
  await db.exec(`CREATE TABLE t (n int);
    CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW SET time_zone = '+09:00'`);
  await assert.rejects(
    atomically(db, "INSERT INTO t VALUES (1);", "INSERT INTO t VALUES (2);"),
    /its setting time_zone would reach the next/,
  );
  await holds(db, []);
}, ["mysql"]);

testEachEngine("files whose rows a rollback could not undo are all in doubt", async (db) => {
  await db.exec("CREATE TABLE t (n int) ENGINE = MyISAM; CREATE TABLE u (n int)");
  const files = [
    "INSERT INTO t VALUES (1); INSERT INTO u VALUES (1);",
    "INSERT INTO nowhere VALUES (1);",
  ];
  await assert.rejects(
    atomically(db, ...files),
    ({ details }) => /Each of the 2 files/.test(details.state),
  );
  await assert.rejects(atomically(db, ...files), /line 1 of 1\.sql is in doubt/);
  await holds(db, [1]);
}, ["mysql"]);

for (const atomic of [true, false]) {
  testEachEngine(`a default sees no earlier file's counters (atomic: ${atomic})`, async (db) => {
    await db.exec(
      "CREATE TABLE u (n); CREATE TABLE t (n DEFAULT (last_insert_rowid() + changes()))",
    );
    const files = { "99.sql": "INSERT INTO t DEFAULT VALUES;" };
    for (let n = 1; n <= 20; n++) files[`${n}.sql`] = `INSERT INTO u VALUES (${n});`;
    await migrate({ connection: db.connection, migrations: folder(files).path, atomic });
    await holds(db, [0]);
  }, ["sqlite3"]);
}

testEachEngine("a default does not find the setting of an earlier file's trigger", async (db) => {
  await db.exec(
    `CREATE TABLE u (n int); CREATE TABLE t (n int DEFAULT (current_setting('app.x', true) IS NULL)::int);
    CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN SET LOCAL app.x = 1; RETURN NULL; END $$;
    CREATE TRIGGER g AFTER INSERT ON u EXECUTE FUNCTION f()`,
  );
  const files = ["INSERT INTO u VALUES (1);", "INSERT INTO t DEFAULT VALUES;"];
  await assert.rejects(atomically(db, ...files), /an earlier file has set app\.x/);
  const migrations = folder({ "1.sql": files[0], "2.sql": files[1] }).path;
  await migrate({ connection: db.connection, migrations });
  await holds(db, [1]);
}, ["postgresql"]);
