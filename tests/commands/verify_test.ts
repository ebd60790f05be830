import assert from "node:assert/strict";
import { labelOf } from "../../lib/schema/objects.ts";
import { drift, migrate, snapshot, verify, type VerifyResult } from "../../mod.ts";
import { folder, run } from "../support/cli.ts";
import { createDatabase, type TestDatabase, testEachEngine } from "../support/databases.ts";
import type { Files } from "../support/folder.ts";

const TABLE = { "1.sql": "CREATE TABLE t (a int);", "1.undo.sql": "DROP TABLE t;" };
const SERVERS = ["postgresql", "mysql"] as const;

function verifyIn(scratch: TestDatabase, files: Files, options = {}) {
  return verify({ scratch: scratch.connection, migrations: folder(files).path, ...options });
}

function summaryOf({ findings }: VerifyResult) {
  return findings.map((
    { kind, name, differences = [] },
  ) => [kind, name, ...differences.map(labelOf)]);
}

testEachEngine("a sound folder passes, and the scratch is left empty", async (scratch) => {
  const result = await verifyIn(scratch, {
    ...TABLE,
    "2.sql": "ALTER TABLE t RENAME TO u; ALTER TABLE u ADD b int;",
    "2.undo.sql": "ALTER TABLE u DROP COLUMN b; ALTER TABLE u RENAME TO t;",
    "3.repeatable.sql": "DROP VIEW IF EXISTS v; CREATE VIEW v AS SELECT a FROM u;",
    "4.sql": "CREATE TABLE kept (a int);",
  });
  assert.deepEqual(result, { findings: [], applied: 4, undone: 2 });
  assert.deepEqual(await scratch.tables(), []);
});

testEachEngine("an undo that forgets an index is caught", async (scratch) => {
  const { path } = folder({
    ...TABLE,
    "2.sql": "ALTER TABLE t ADD b int; CREATE INDEX t_a ON t (a);",
    "2.undo.sql": "ALTER TABLE t DROP COLUMN b;",
    "3.sql": "CREATE TABLE later (a int);",
    "3.undo.sql": "DROP TABLE later;",
  });
  const { code, stdout } = await run(["verify", "--scratch", scratch.connection, "-m", path]);
  assert.equal(code, 3);
  assert.match(stdout, /2\.sql.*index t\.t_a.*1 finding/s);
  assert.deepEqual(await scratch.tables(), []);
});

testEachEngine(
  "a migration that cannot be applied again after its undo is caught",
  async (scratch) => {
    const result = await verifyIn(scratch, {
      "1.sql": "CREATE TABLE t (a int PRIMARY KEY);",
      "2.sql": "INSERT INTO t VALUES (1);",
      "2.undo.sql": "DELETE FROM t WHERE a = 2;",
    });
    assert.deepEqual(summaryOf(result), [["redo", "2.sql"]]);
  },
);

testEachEngine("a repeatable that fails the second time is caught", async (scratch) => {
  const result = await verifyIn(scratch, { "v.repeatable.sql": "CREATE VIEW v AS SELECT 1 AS a;" });
  assert.deepEqual(summaryOf(result), [["repeat", "v.repeatable.sql"]]);
});

testEachEngine(
  "a repeatable that adds to the schema each time is caught",
  async (scratch) => {
    const files = { ...TABLE, "2.repeatable.sql": "ALTER TABLE t ADD CHECK (a > 0);" };
    const [[kind, name, difference]] = summaryOf(await verifyIn(scratch, files));
    assert.deepEqual([kind, name], ["repeat", "2.repeatable.sql"]);
    assert.match(difference, /^check t\./);
  },
  SERVERS,
  "check constraints",
);

testEachEngine(
  "a failing migration ends the trial, and the scratch is left empty",
  async (scratch) => {
    const result = await verifyIn(scratch, {
      ...TABLE,
      "2.sql": "DROP TABLE nothing;",
      "3.sql": "SELECT 1;",
    });
    assert.deepEqual([summaryOf(result), result.applied], [[["fails", "2.sql"]], 1]);
    assert.deepEqual(await scratch.tables(), []);
  },
);

testEachEngine("a scratch that is not empty is refused and left alone", async (scratch) => {
  await scratch.exec("CREATE TABLE precious (a int)");
  await assert.rejects(verifyIn(scratch, TABLE), /not empty.*table precious/);
  assert.deepEqual(await scratch.tables(), ["precious"]);
});

testEachEngine("the live database is refused as a scratch, even when empty", async (live) => {
  await live.exec("CREATE TABLE t (a int); DROP TABLE t");
  const options = { connection: live.connection, allowSameServer: true };
  await assert.rejects(verifyIn(live, TABLE, options), /is the live one/);
});

testEachEngine("a scratch on the live server needs --allow-same-server", async (live) => {
  await using scratch = await createDatabase(live.engine);
  const { connection } = live;
  await assert.rejects(verifyIn(scratch, TABLE, { connection }), /on the live server/);
  const { findings } = await verifyIn(scratch, TABLE, { connection, allowSameServer: true });
  assert.deepEqual([findings, await live.tables()], [[], []]);
}, SERVERS);

testEachEngine(
  "a migration that reaches outside the scratch is refused by name",
  async (scratch) => {
    await using other = await createDatabase(scratch.engine);
    const [sql, name] = {
      sqlite3: [`ATTACH '${other.connection}' AS o; CREATE TABLE o.t (a int);`, /ATTACH/],
      postgresql: [`DROP DATABASE ${other.name} WITH (FORCE);`, /DROP DATABASE/],
      mysql: [`USE ${other.name}; CREATE TABLE t (a int);`, /USE/],
    }[scratch.engine] as [string, RegExp];
    await assert.rejects(verifyIn(scratch, { ...TABLE, "2.sql": sql }), name);
    await assert.rejects(verifyIn(scratch, { ...TABLE, "1.undo.sql": sql }), name);
    assert.deepEqual([await scratch.tables(), await other.tables()], [[], []]);
  },
);

testEachEngine("a qualified --table does not lead the scratch to the live ledger", async (live) => {
  await using scratch = await createDatabase(live.engine);
  if (live.engine === "postgresql") await live.exec(`CREATE SCHEMA ${live.name}`);
  const options = {
    connection: live.connection,
    scratch: scratch.connection,
    allowSameServer: true,
    table: `${live.name}.history`,
    migrations: folder(TABLE).path,
  };
  assert.deepEqual((await verify(options)).findings, []);
  assert.deepEqual(await live.tables(), []);
  await migrate(options);
  assert.deepEqual(await drift(options), { differences: [] });
}, SERVERS);

Deno.test("a mistyped SQLite path is not taken for an empty schema", async () => {
  const { path } = folder({ "1.sql": "" });
  const options = { connection: `${path}/typo.sqlite`, migrations: path };
  await assert.rejects(snapshot(options), /typo\.sqlite does not exist/);
  await assert.rejects(drift(options), /typo\.sqlite does not exist/);
});

testEachEngine("a failure in the scratch is not said of the live database", async (live) => {
  const app = folder(TABLE);
  const options = { connection: live.connection, migrations: app.path };
  await migrate(options);
  app.write(Object.keys(TABLE)[0], "oops;");
  await assert.rejects(
    drift(options),
    (error) => /in the scratch database/.test(error.details.state),
  );
}, ["sqlite3"]);
