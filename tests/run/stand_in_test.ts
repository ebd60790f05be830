/** Files that use the ledger of the tool that they were written for. */
import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { openDatabase } from "../../lib/engines/open.ts";
import { LAYOUTS } from "../../lib/files/layouts/all.ts";
import { adopt, drift, migrate, rollback, verify } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { createDatabase, testEachEngine } from "../support/databases.ts";

const at = ({ connection }, files) => ({ connection, migrations: folder(files).path });
const theirs = async (db) => (await db.tables()).filter((name) => !/^migrations_h/.test(name));
const ONE_ENGINE = {
  "d1": "sqlite3",
  "node-sqlite": "sqlite3",
  "node-pg-migrate": "postgresql",
  "tern": "postgresql",
  "supabase": "postgresql",
  "graphile-migrate": "postgresql",
};
const FILES = {
  "1_a.up.sql": "CREATE TABLE t (v int /* not schema_migrations */);",
  "1_a.down.sql": "DROP TABLE t;",
  "2_b.up.sql": "ALTER TABLE schema_migrations ADD COLUMN data_version int;",
  "2_b.down.sql": "ALTER TABLE schema_migrations DROP COLUMN data_version;",
  "30_c.up.sql": "INSERT INTO t SELECT version FROM schema_migrations WHERE dirty;",
  "30_c.down.sql": "DELETE FROM t;",
};

testEachEngine("a tool's ledger is made for the file that names it", async (db) => {
  const options = at(db, FILES);
  await migrate({ ...options, dryRun: true });
  await migrate({ ...options, target: "1" });
  deepEqual(await theirs(db), ["t"]);
  await migrate(options);
  equal(await db.value("SELECT v FROM t"), "30");
  deepEqual(await db.rows("SELECT version, data_version FROM schema_migrations"), []);
  await rejects(adopt(options), /no other tool's ledger/);

  await using scratch = await createDatabase(db.engine);
  const trial = { ...options, scratch: scratch.connection, allowSameServer: true };
  deepEqual((await verify(trial)).findings, []);
  await rollback({ ...options, steps: 2 });
  deepEqual((await drift(trial)).differences, []);
  await rollback({ ...options, all: true });
  const onEvent = ({ type, message }) => equal(type === "notice" && message, false);
  equal((await migrate({ ...options, onEvent })).applied.length, 3);
});

testEachEngine("a file reads the rows that its tool would have written", async (db) => {
  const options = at(db, {
    "V1__a.sql": "CREATE TABLE t (v varchar(99));",
    "V1.1__add_b.sql": "INSERT INTO t VALUES ('flyway_schema_history');",
    "V2__c.sql": "DELETE FROM t; INSERT INTO t SELECT description FROM ${flyway:table} " +
      "WHERE version = '1.1' AND success;",
    "V3__d.sql": "DELETE FROM ${flyway:defaultSchema}.${flyway:table} WHERE version = '1'; " +
      "INSERT INTO u SELECT max(version) FROM ${flyway:table};",
  });
  await rejects(migrate({ ...options, target: "V2", atomic: true }), /--atomic cannot include/);
  await migrate({ ...options, target: "V1.1" });
  deepEqual(await theirs(db), ["t"]);
  await rejects(migrate(options), ({ details }) => details.completed.join() === "V2__c.sql");
  equal(await db.value("SELECT v FROM t"), "add b");
  await db.exec("CREATE TABLE u (v varchar(9))");
  await migrate(options);
  equal(await db.value("SELECT v FROM u"), "2");
  equal(await db.value("SELECT count(*) FROM flyway_schema_history"), "0");
});

testEachEngine("a file may make the table itself, and keeps the rows that it adds", async (db) => {
  const warnings = [];
  await migrate({
    ...at(db, {
      "1_a.sql": `-- migrate:up
        CREATE TABLE schema_migrations (version text); INSERT INTO schema_migrations VALUES ('1');`,
      "2_b.sql": "-- migrate:up\nSELECT 1;",
      "3_c.sql": "-- migrate:up\nCREATE TABLE t AS SELECT * FROM schema_migrations;",
    }),
    onEvent: ({ level, message }) => level === "warning" && warnings.push(message),
  });
  deepEqual(await db.rows("SELECT * FROM schema_migrations"), [["1"]]);
  match(warnings.join("\n"), /^it reads schema_migrations, which does not list all[^\n]*$/);
}, ["sqlite3"]);

testEachEngine("a ledger in a schema of its own is made with it, and is no drift", async (db) => {
  const options = {
    ...at(db, {
      "0000_a.sql": "CREATE TABLE t (n int);",
      "0001_b.sql": 'INSERT INTO t SELECT count(*) FROM "drizzle"."__drizzle_migrations";',
      "0001_b.undo.sql": "DELETE FROM t;",
    }),
    layout: "drizzle",
  };
  await migrate(options);
  equal(await db.value("SELECT n FROM t"), "1");
  await rollback(options);
  await using scratch = await createDatabase(db.engine);
  const trial = { ...options, scratch: scratch.connection, allowSameServer: true };
  deepEqual((await drift(trial)).differences, []);
}, ["postgresql"]);

testEachEngine("each tool's table takes its own rows, and is known for that tool's", async (db) => {
  await using database = await openDatabase(db.engine, db.connection, {});
  const files = [1, 2].map((n) => ({ name: `${n}_a.sql`, key: `${n}`, checksum: `${n}` }));
  const history = files.map((file, at) => ({ ...file, rank: at + 1, appliedAt: new Date() }));
  for (const [index, layout] of LAYOUTS.entries()) {
    const standIn = layout.ledger?.standIn;
    if (!standIn || (ONE_ENGINE[layout.name] ?? db.engine) !== db.engine) continue;
    const [table, rows] = [{ name: `t${index}` }, standIn.rows?.(history, history) ?? []];
    await database.ledger.writeForeign(table, { create: standIn.columns(db.engine), insert: rows });
    equal((await database.ledger.readForeign(table)).length, rows.length, layout.name);
    const columns = (await database.ledger.columnsOf(table)).map((name) => name.toLowerCase());
    deepEqual(layout.ledger.columns.filter((name) => !columns.includes(name)), [], layout.name);
  }
});
