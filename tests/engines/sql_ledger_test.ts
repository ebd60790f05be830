import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { migrate, status } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const KEY = {
  sqlite3: "integer PRIMARY KEY AUTOINCREMENT",
  postgresql: "serial PRIMARY KEY",
  mysql: "int AUTO_INCREMENT PRIMARY KEY",
};
const FILES = {
  "1.sql": "oops, must not run;",
  "2.sql": "CREATE TABLE t (n integer);",
  "r.repeatable.sql": "INSERT INTO t VALUES (1);",
};
const FIRST = createHash("sha256").update(FILES["1.sql"]).digest("hex");
const optionsFor = (db, files) => ({ connection: db.connection, migrations: folder(files).path });

testEachEngine("the original's first ledger is used as it is", async (db) => {
  await db.exec(`
    CREATE TABLE migrations_history (id ${
    KEY[db.engine]
  }, name varchar(200) NOT NULL, checksum varchar(64) NOT NULL,
      applied_at timestamp DEFAULT CURRENT_TIMESTAMP, UNIQUE (name, checksum));
    INSERT INTO migrations_history (name, checksum) VALUES ('mutastructura-init.sql', 'x'), ('1.sql', '${FIRST}');`);
  const options = { ...optionsFor(db, FILES), strict: true };
  await migrate(options);
  await migrate(options);
  const rows = await db.rows("SELECT * FROM migrations_history ORDER BY id");
  assert.deepEqual(rows.map((row) => [row[1], row.length]), [["mutastructura-init.sql", 4], [
    "1.sql",
    4,
  ], ["2.sql", 4]]);
  assert.equal(await db.value("SELECT count(*) FROM t"), "2");
  assert.equal((await status(options)).upToDate, true);
});

testEachEngine(
  "in the original's present ledger, a row that records a failure is not applied",
  async (db) => {
    await db.exec(`
    CREATE TABLE migrations_history (id ${
      KEY[db.engine]
    }, name varchar(200) NOT NULL UNIQUE, checksum text NOT NULL,
      description text, kind text, installed_on timestamp DEFAULT CURRENT_TIMESTAMP, installed_by text,
      execution_time integer, success integer);
    INSERT INTO migrations_history (name, checksum, success) VALUES ('1.sql', '${FIRST}', 1), ('2.sql', 'x', 0);`);
    const { applied } = await migrate({ ...optionsFor(db, FILES), strict: true });
    assert.deepEqual(applied.map(({ name }) => name), ["2.sql", "r.repeatable.sql"]);
    assert.deepEqual(await db.rows("SELECT success FROM migrations_history WHERE name = '2.sql'"), [
      ["1"],
    ]);
  },
);

testEachEngine("format 1 of the progress table is resumed from", async (db) => {
  await db.exec(`
    CREATE TABLE migrations_history_progress (name varchar(255), direction varchar(4), step integer,
      statements integer, line integer, checksum varchar(64), state varchar(16), PRIMARY KEY (name, step));
    INSERT INTO migrations_history_progress VALUES
      ('1.sql', 'up', 1, 2, 2, '${
    createHash("sha256").update("\0first\0second").digest("hex")
  }', 'done');`);
  const { applied } = await migrate(optionsFor(db, { "1.sql": "first;\nsecond;\nSELECT 3;" }));
  assert.equal(applied[0].resumedAfter, 2);
});

testEachEngine("a table of another shape is refused", async (db) => {
  await db.exec("CREATE TABLE migrations_history (version integer)");
  await assert.rejects(
    migrate(optionsFor(db, FILES)),
    /is not Mutastructura's: it lacks id, name, checksum/,
  );
  assert.deepEqual(await db.tables(), ["migrations_history"]);
});

testEachEngine("any name can be the ledger's or a file's", async (db) => {
  const name = '1 it\'s \\ "ü" 🙂; --.SQL';
  const options = { ...optionsFor(db, { [name]: "SELECT 1;" }), table: "odd 'name'; --" };
  await migrate(options);
  assert.deepEqual((await status(options)).migrations.map(({ name, state }) => [name, state]), [[
    name,
    "applied",
  ]]);
  assert.deepEqual(await db.tables(), [options.table]);
});

testEachEngine("--resources replaces the SQL that creates the ledger", async (db) => {
  const resources = folder({
    [`application-migrations/${db.engine}/mutastructura-init.sql`]:
      `CREATE TABLE migrations_history (id ${
        KEY[db.engine]
      }, name text, checksum text, team varchar(9) DEFAULT 'ours');`,
  }).path;
  await migrate({ ...optionsFor(db, { "1.sql": "" }), resources, table: "log" });
  assert.deepEqual(await db.rows("SELECT name, team FROM log"), [["1.sql", "ours"]]);
  await assert.rejects(
    migrate({ ...optionsFor(db, { "1.sql": "" }), resources: `${resources}/none` }),
    /Cannot read/,
  );
});

testEachEngine("a ledger in another schema stops the run until --table decides", async (db) => {
  const options = optionsFor(db, { "1.sql": "CREATE TABLE t (n integer);" });
  await migrate({ ...options, table: "meta.migrations_history" });
  await assert.rejects(
    migrate(options),
    (error) => /--table meta\.migrations_history/.test(error.details.hint),
  );
  assert.deepEqual((await migrate({ ...options, table: "meta.migrations_history" })).applied, []);
}, ["postgresql"]);

testEachEngine("a file that would take the ledger away is refused", async (db) => {
  const home = db.engine === "mysql" ? db.name : "public";
  const threats = [
    `DROP SCHEMA IF EXISTS ${home}`,
    `/* dump */ CREATE TABLE ${home}.migrations_history (id int)`,
    "ALTER TABLE migrations_history RENAME TO old",
    "TRUNCATE migrations_history",
    `DROP DATABASE ${db.name}`,
  ];
  for (const sql of threats) {
    await assert.rejects(migrate(optionsFor(db, { "1.sql": sql })), /the ledger/, sql);
  }
  const harmless = optionsFor(db, { "1.sql": "DROP TABLE IF EXISTS elsewhere.migrations_history" });
  assert.equal((await migrate(harmless)).applied.length, 1);
}, ["postgresql", "mysql"]);
