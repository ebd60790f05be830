/** A history that some other table records does not run a second time. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { adopt, baseline, migrate, rollback, status } from "../../mod.ts";
import { connect } from "../support/clients.ts";
import { testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";
import { holds } from "../support/outcome.ts";

const SEED = "INSERT INTO t VALUES (1);";

async function prepare(db, name, setUp) {
  await db.exec(`CREATE TABLE t (n integer); ${setUp}`);
  const said = [];
  const onEvent = (event) => said.push(event.message ?? event.finding?.message ?? "");
  const app = folder({ [name]: SEED });
  return { ...app, said, options: { connection: db.connection, migrations: app.path, onEvent } };
}

const rowsIn = (columns, ...rows) =>
  `CREATE TABLE zz (${columns}); INSERT INTO zz VALUES ${rows.map((row) => `(${row})`)}`;
const older = Array.from({ length: 50 }, (_, n) => `'0${n}_gone.sql'`);

const LEDGERS = {
  "its resource's name": ["S01_seed.sql", rowsIn("x text", "'App.Scripts.S01_seed.sql'")],
  "its words, in a table that has a ledger's columns": [
    "seed.sql",
    rowsIn("script text", "'seed'"),
  ],
  "its name": ["1.sql", rowsIn("x text", "'1.sql'")],
  "its path": ["01_seed.sql", rowsIn("x text", "'db/Migrations/01_seed.sql'")],
  "its stem": ["01_seed.up.sql", rowsIn("id integer, x varchar(99)", "1, '01_seed'")],
  "its folder": ["01_seed/migration.sql", rowsIn("x text", "'01_seed'")],
  "its timestamp": ["20240102030405_seed.sql", rowsIn("x bigint", "20240102030405")],
  "its number and words": [
    "V1.2__seed_rows.sql",
    rowsIn("version text, x text", "'1.2', 'Seed rows'"),
  ],
  "its checksum": [
    "1.sql",
    rowsIn("x text", `'${createHash("sha256").update(SEED).digest("hex")}'`),
  ],
  "its name, after many that are gone": [
    "99_seed.sql",
    rowsIn("x text", ...older, "'99_seed.sql'"),
  ],
};

for (const [by, [name, setUp]] of Object.entries(LEDGERS)) {
  testEachEngine(
    `a table that lists a file by ${by} stops the first run, until it is adopted`,
    async (db) => {
      const { options } = await prepare(db, name, setUp);
      await assert.rejects(migrate(options), ({ message, details }) => {
        assert.match(message, /The table zz looks like a ledger: it lists 1 file/);
        assert.ok(details.hint.includes("`mutastructura adopt --from-table zz`"));
        return true;
      });
      const gone = by.endsWith("gone") ? older.map((name) => [name.slice(1, -1), "skip"]) : [];
      const treat = Object.fromEntries(gone);
      assert.deepEqual((await adopt({ ...options, fromTable: "zz", treat })).recorded, [name]);
      await migrate(options);
      await holds(db, []);
    },
  );
}

const LOOK_ALIKES = {
  "a number and a word": ["2_admin.sql", rowsIn("id integer, name text", "2, 'admin'")],
  "small numbers": ["0001_seed.sql", rowsIn("id integer, version text", "1, '0001'")],
  "a date": ["20240102_seed.sql", rowsIn("day integer", "20240102")],
  "a word": ["seed.sql", rowsIn("id integer, name text", "1, 'seed'")],
  "other migrations": ["1_seed.sql", rowsIn("x text", "'1_other.sql'")],
  "one upload of that name": ["1_seed.sql", rowsIn("x text", "'a.png'", "'1_seed.sql'", "'b.png'")],
};

for (const [what, [name, setUp]] of Object.entries(LOOK_ALIKES)) {
  testEachEngine(`a table with ${what} is no ledger, and is only mentioned`, async (db) => {
    const { options, said } = await prepare(db, name, setUp);
    await migrate(options);
    await holds(db, [1]);
    assert.match(said.join(), /the database was not empty: it has 2 tables \(t, zz\)/);
  });
}

testEachEngine("nothing is said of an empty database, or after the first run", async (db) => {
  const said = [];
  const app = folder({ "1.sql": "CREATE TABLE t (n integer);" });
  const onEvent = ({ type }) => /notice|warning/.test(type) && said.push(type);
  await migrate({ connection: db.connection, migrations: app.path, onEvent });
  app.write("2.sql", SEED);
  await migrate({ connection: db.connection, migrations: app.path, onEvent });
  assert.deepEqual(said, []);
});

testEachEngine(
  "a table that is named like a ledger and holds only numbers is named",
  async (db) => {
    const setUp = "CREATE TABLE db_version (n integer); INSERT INTO db_version VALUES (1)";
    const { options, said } = await prepare(db, "1_seed.sql", setUp);
    await migrate({ ...options, dryRun: true });
    assert.match(said.join(), /db_version may be a ledger/);
  },
);

testEachEngine("baseline is the way through, also after everything is rolled back", async (db) => {
  const { options, write } = await prepare(db, "1_seed.sql", rowsIn("x text", "'1_seed'"));
  write("1_seed.undo.sql", "DELETE FROM t;");
  assert.match((await status(options)).warnings[0].message, /looks like a ledger/);
  await baseline({ ...options, name: "1" });
  assert.deepEqual((await migrate(options)).applied, []);
  await rollback(options);
  await migrate(options);
  await holds(db, [1]);
});

testEachEngine("a ledger of ours under another name is found", async (db) => {
  const { options } = await prepare(db, "1.sql", "");
  await migrate(options);
  await assert.rejects(
    migrate({ ...options, table: "typo" }),
    /migrations_history looks like a ledger/,
  );
});

testEachEngine("with --table, another schema's history is its own", async (db) => {
  const setUp = "CREATE SCHEMA a; CREATE TABLE a.done AS SELECT '1_seed.sql' AS x";
  const { options } = await prepare(db, "1_seed.sql", setUp);
  await assert.rejects(migrate(options), /The table a\.done looks like a ledger/);
  await assert.rejects(migrate({ ...options, table: "log" }), /The table a\.done looks like/);
  await migrate({ ...options, table: "public.migrations_history" });
  await migrate({ ...options, table: "b.migrations_history" });
  await holds(db, [1, 1]);
}, ["postgresql"]);

testEachEngine("the search gets past many tables, and past one that is locked", async (db) => {
  const many = Array.from({ length: 120 }, (_, n) => `CREATE TABLE a${n} (x text);`).join("");
  const { options } = await prepare(db, "1_seed.sql", many + rowsIn("x text", "'1_seed'"));
  await using other = await connect(db.engine, db.connection);
  await other.exec(db.engine === "mysql" ? "LOCK TABLES t WRITE" : "BEGIN; LOCK t");
  await assert.rejects(migrate(options), /zz looks like a ledger/);
}, ["postgresql", "mysql"]);

testEachEngine(
  "a ledger that is not in the first schema of the search path is named",
  async (db) => {
    const { options, said } = await prepare(db, "1.sql", "CREATE SCHEMA tenant");
    await migrate(options);
    const connection = `${db.connection}?options=-csearch_path%3Dtenant,public`;
    await migrate({ ...options, connection, table: "public.migrations_history" });
    assert.doesNotMatch(said.join(), /ledger in use/);
    await migrate({ ...options, connection });
    assert.match(
      said.join(),
      /ledger in use is public\.migrations_history, but .* starts with tenant/,
    );
  },
  ["postgresql"],
);

testEachEngine(
  "a table of versions that is named like a ledger counts, until it is overruled",
  async (db) => {
    const setUp =
      "CREATE TABLE migrations (version integer); INSERT INTO migrations VALUES (1), (3)";
    const { options, write } = await prepare(db, "001_seed.sql", setUp);
    for (const name of ["002_late.sql", "003_last.sql"]) write(name, SEED);
    await assert.rejects(migrate(options), /migrations looks like a ledger: it lists 2 files/);
    await baseline({ ...options, name: "none" });
    await migrate(options);
    await holds(db, [1, 1, 1]);
    await assert.rejects(baseline({ ...options, name: "none" }), /already has 001_seed/);
  },
);
