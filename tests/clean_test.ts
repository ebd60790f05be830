import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { clean, snapshot } from "../mod.ts";
import { SAMPLES } from "./schemas/samples.ts";
import { project } from "./support/cli.ts";
import { testEachEngine } from "./support/databases.ts";

const confirm = (name: string) => name;

async function textOf(connection: string) {
  return (await snapshot({ connection, privileges: true })).snapshot;
}

testEachEngine("clean leaves what a fresh database has", async (db) => {
  await db.exec("SELECT 1");
  const { schema, upkeep } = SAMPLES[db.engine];
  const fresh = await textOf(db.connection);
  await db.exec(schema);
  await db.exec(upkeep[0]);
  await clean({ connection: db.connection, confirm });
  assert.equal(await textOf(db.connection), fresh);
  // Anything left that a snapshot does not see would be in the way.
  await db.exec(schema);
});

testEachEngine("clean needs the name or --yes, and takes the ledger too", async (db) => {
  const { run } = project(db, { "1.sql": "CREATE TABLE t (a int);" });
  await run("migrate");
  await assert.rejects(clean({ connection: db.connection, confirm: () => "y" }), { code: "usage" });
  assert.ok((await db.tables()).includes("t"));
  const { code, stderr } = await run("clean", "--yes");
  assert.equal(code, 0, stderr);
  assert.deepEqual(await db.tables(), []);
});

testEachEngine(
  "clean drops tables that refer to each other, in more than one batch",
  async (db) => {
    const tables = Array.from(
      { length: 110 },
      (_, at) =>
        `CREATE TABLE t${at} (id int PRIMARY KEY, other int,
       FOREIGN KEY (other) REFERENCES t${Math.max(at - 1, 0)} (id));
     INSERT INTO t${at} VALUES (1, 1);`,
    );
    await db.exec(`BEGIN; ${tables.join("")} COMMIT`);
    await clean({ connection: db.connection, confirm });
    assert.deepEqual(await db.tables(), []);
  },
);

testEachEngine("an owner who is no superuser cleans all but the administrator's", async (db) => {
  const owner = db.name;
  const connection = Object.assign(new URL(db.connection), { username: owner, password: "x" }).href;
  await db.exec(`CREATE USER ${owner} PASSWORD 'x'; ALTER DATABASE ${db.name} OWNER TO ${owner};
    GRANT CREATE ON SCHEMA public TO ${owner}; CREATE EXTENSION pg_buffercache`);
  try {
    const before = await textOf(connection);
    await db.exec(`SET ROLE ${owner}; CREATE SCHEMA app; CREATE EXTENSION citext SCHEMA app;
      CREATE TABLE t (a app.citext); CREATE TYPE e AS ENUM (); SELECT lo_create(0); RESET ROLE`);
    await clean({ connection, confirm });
    assert.equal(await textOf(connection), before);
    assert.equal(await db.value("SELECT count(*) FROM pg_largeobject_metadata"), "0");
  } finally {
    await db.exec(`RESET ROLE; REASSIGN OWNED BY ${owner} TO CURRENT_USER;
      DROP OWNED BY ${owner}; DROP USER ${owner}`);
  }
}, ["postgresql"]);

testEachEngine("clean drops a virtual table whose module is not loaded", async (db) => {
  {
    using file = new DatabaseSync(db.connection, { defensive: false } as object);
    file.exec(`CREATE TABLE vectors_chunks (a); PRAGMA writable_schema = ON;
      INSERT INTO sqlite_schema
      VALUES ('table', 'vectors', 'vectors', 0, 'CREATE VIRTUAL TABLE vectors USING vec0(a)')`);
  }
  await clean({ connection: db.connection, confirm });
  assert.deepEqual(await db.tables(), []);
  assert.equal(await db.value("PRAGMA integrity_check"), "ok");
}, ["sqlite3"]);
