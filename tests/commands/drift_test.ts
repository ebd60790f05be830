import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { parseSnapshot } from "../../lib/schema/snapshot_format.ts";
import { drift, migrate } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { createDatabase, type TestDatabase, testEachEngine } from "../support/databases.ts";
import { SAMPLES } from "../support/schemas/samples.ts";
import { labels, textOf, watch } from "../support/schemas/watch.ts";

/** As at the `sqlite3` prompt, where the schema table may be written. */
async function editByHand(db: TestDatabase, sql: string) {
  if (db.engine !== "sqlite3") return await db.exec(sql);
  using file = new DatabaseSync(db.connection, { defensive: false } as object);
  file.exec(sql);
}

testEachEngine("each hand edit is reported as exactly that object", async (db) => {
  const { schema, edits } = SAMPLES[db.engine];
  await db.exec(schema);
  for (const [sql, ...expected] of edits) {
    const changes = await watch(db);
    await editByHand(db, sql);
    assert.deepEqual(await changes(), expected, sql);
  }
});

testEachEngine("rows, counters, statistics and the database's name leave no trace", async (db) => {
  const { schema, upkeep } = SAMPLES[db.engine];
  await using other = await createDatabase(db.engine);
  await Promise.all([db.exec(schema), other.exec(schema)]);
  for (const sql of upkeep) await other.exec(sql);
  assert.equal(await textOf(other, { privileges: true }), await textOf(db, { privileges: true }));
});

testEachEngine("the way a schema was arrived at leaves no trace", async (db) => {
  const [oneWay, another] = SAMPLES[db.engine].equivalents;
  await using other = await createDatabase(db.engine);
  await Promise.all([db.exec(oneWay), other.exec(another)]);
  assert.equal(await textOf(other, { privileges: true }), await textOf(db, { privileges: true }));
});

testEachEngine("the connection's settings leave no trace", async (db) => {
  await db.exec(SAMPLES.postgresql.schema);
  const before = await textOf(db);
  for (
    const setting of [
      "search_path = audit, public",
      "DateStyle = German",
      "IntervalStyle = iso_8601",
      "TimeZone = 'Asia/Kathmandu'",
      "quote_all_identifiers = on",
      "standard_conforming_strings = off",
      "extra_float_digits = -5",
      "bytea_output = escape",
      "default_transaction_read_only = on",
    ]
  ) await db.exec(`ALTER DATABASE ${db.name} SET ${setting}`);
  assert.equal(await textOf(db), before);
}, ["postgresql"]);

testEachEngine("a fresh database and the ledger are both nothing", async (db) => {
  await db.exec("SELECT 1");
  const objects = async () => parseSnapshot(await textOf(db, { privileges: true })).objects;
  assert.deepEqual(await objects(), []);
  const migrations = folder({ "1.sql": "-- mutastructura: no-transaction\nSELECT 1; SELECT 2;" });
  await migrate({ connection: db.connection, migrations: migrations.path });
  assert.ok((await db.tables()).includes("migrations_history"));
  assert.deepEqual(await objects(), []);
});

testEachEngine("the ledger's schema is listed only for what else it holds", async (db) => {
  const table = "meta.history";
  await db.exec("CREATE SCHEMA meta");
  await migrate({
    connection: db.connection,
    table,
    migrations: folder({ "1.sql": "SELECT 1;" }).path,
  });
  assert.doesNotMatch(await textOf(db, { table }), /meta/);
  await db.exec("CREATE EXTENSION citext SCHEMA meta");
  assert.match(await textOf(db, { table }), /^schema meta$/m);
}, ["postgresql"]);

testEachEngine("owners and grants count only with privileges", async (db) => {
  const user = db.name;
  await db.exec("CREATE TABLE t (a int); CREATE VIEW v AS SELECT 1 AS one");
  const [plain, privileged] = [await watch(db), await watch(db, { privileges: true })];
  await db.exec(`CREATE USER ${user}`);
  try {
    await db.exec(`GRANT INSERT ON t TO ${user}; GRANT SELECT (a) ON t TO ${user}`);
    await db.exec(
      db.engine === "mysql"
        ? `ALTER DEFINER = ${user} VIEW v AS SELECT 1 AS one`
        : `ALTER VIEW v OWNER TO ${user}`,
    );
    assert.deepEqual(await plain(), []);
    assert.deepEqual(await privileged(), [
      "changed table t",
      "changed column t.a",
      "changed view v",
    ]);
  } finally {
    await db.exec(`DROP TABLE t; DROP VIEW v; DROP USER ${user}`);
  }
}, ["postgresql", "mysql"]);

testEachEngine("drift prints both definitions and exits 3", async (db) => {
  await db.exec("CREATE TABLE t (a int, b int); CREATE INDEX i ON t (a)");
  const { run, path } = project(db);
  const file = join(path, "schema.snapshot");
  const taken = await run("snapshot", "--output", file);
  assert.equal(taken.code, 0, taken.stderr);
  assert.equal((await run("drift", "--snapshot", file)).code, 0);

  await db.exec("DROP INDEX i; CREATE INDEX i ON t (b); CREATE TABLE tmp_1 (a int)");
  const text = await run("drift", "--snapshot", file);
  assert.equal(text.code, 3);
  assert.match(text.stdout, /index t\.i.*\(a\).*\(b\).*table tmp_1/s);
  const json = await run("drift", "--snapshot", file, "--ignore", "tmp_*", "--json");
  assert.equal(json.code, 3);
  assert.deepEqual(JSON.parse(json.stdout), {
    differences: [
      { change: "changed", kind: "index", name: "i", parent: "t", expected: "(a)", actual: "(b)" },
    ],
  });
}, ["sqlite3"]);

testEachEngine("a snapshot that cannot be compared is refused", async ({ connection }) => {
  const { path } = folder({
    newer: "mutastructura snapshot format 3\n",
    foreign: "mutastructura snapshot format 1\nengine: mysql\nprivileges: no\n",
  });
  const compare = (name: string) => drift({ connection, snapshot: join(path, name) });
  await assert.rejects(compare("newer"), { code: "file", message: /format 3/ });
  await assert.rejects(compare("foreign"), { code: "usage", message: /mysql/ });
  await assert.rejects(compare("missing"), { code: "file" });
}, ["sqlite3"]);

testEachEngine("drift compares with what the applied migrations build", async (db) => {
  await using scratch = await createDatabase(db.engine);
  const files = folder({ "1.sql": "CREATE TABLE t (a int);" });
  const options = {
    connection: db.connection,
    migrations: files.path,
    scratch: db.engine === "sqlite3" ? undefined : scratch.connection,
    allowSameServer: true,
  };
  await migrate(options);
  files.write("2.sql", "CREATE TABLE pending (a int);");
  assert.deepEqual(await drift(options), { differences: [] });
  await db.exec("ALTER TABLE t ADD b int");
  assert.deepEqual(labels((await drift(options)).differences), ["added column t.b"]);
  assert.deepEqual(await scratch.tables(), []);
});
