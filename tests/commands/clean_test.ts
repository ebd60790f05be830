import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { clean, snapshot } from "../../mod.ts";
import { project, run } from "../support/cli.ts";
import { type TestDatabase, testEachEngine } from "../support/databases.ts";
import { exits } from "../support/outcome.ts";
import { SAMPLES } from "../support/schemas/samples.ts";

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
    const theirs = await db.value("SELECT lo_create(0)");
    const { warnings } = await clean({ connection, confirm });
    assert.match(
      warnings.map(({ message }) => message).join("\n"),
      /^The extension pg_buffercache stays.*\n1 large object of .*$/,
    );
    await db.exec(`SELECT lo_unlink(${theirs})`);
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

testEachEngine("a dry run of clean lists the objects, and asks nothing", async (db) => {
  await project(db, { "1.sql": "CREATE TABLE t (a int); CREATE VIEW v AS SELECT 1 AS a;" }).run();
  const env = { MUTASTRUCTURA_DRY_RUN: "1" };
  const { stdout } = await exits(run(["clean", "-c", db.connection], { env }), 0, /^$/);
  assert.match(stdout, /table \S*t\n.*view \S*v\n.*migrations_history\nDry run: would drop 3 /);
  const { planned } = await clean({ connection: db.connection, confirm, dryRun: true });
  assert.equal(planned.length, 3);
  assert.ok((await db.tables()).includes("t"));
  assert.deepEqual((await clean({ connection: db.connection, confirm })).warnings, []);
});

/** A user with rights on one table and the ledger, among objects that they cannot see. */
async function withNarrowUser(
  db: TestDatabase,
  work: (connection: string, user: string) => Promise<void>,
): Promise<void> {
  const user = `${db.name}@localhost, ${db.name}@'%'`;
  // MySQL 8 lets only an administrator drop what an administrator defined.
  const definer = `DEFINER = author@localhost`;
  await db.exec(`CREATE USER ${user}`);
  try {
    await db.exec(`CREATE TABLE mine (a int); CREATE TABLE other (a int);
      CREATE ${definer} PROCEDURE p() SELECT 1;
      CREATE ${definer} EVENT e ON SCHEDULE EVERY 1 DAY DO SELECT 1;
      GRANT ALL ON mine TO ${user}; GRANT ALL ON migrations_history TO ${user};
      GRANT ALL ON migrations_history_progress TO ${user}`);
    await work(
      Object.assign(new URL(db.connection), { username: db.name, password: "" }).href,
      user,
    );
  } finally {
    await db.exec(`DROP USER ${user}`);
  }
}

testEachEngine("clean says which kinds of object the user cannot see", async (db) => {
  await withNarrowUser(db, async (connection) => {
    const says = /Tables and views may be left[^]*Routines may[^]*Events may/;
    const { stdout } = await exits(run(["clean", "--yes", "-c", connection]), 0, says);
    assert.doesNotMatch(stdout, /everything/);
    assert.deepEqual(await db.tables(), ["other"]);
  });
}, ["mysql"]);

testEachEngine(
  "clean counts the rights that come by a role",
  async (db) => {
    const role = `${db.name}_role`;
    await db.exec(`CREATE ROLE ${role}`);
    try {
      await withNarrowUser(db, async (connection, user) => {
        await db.exec(`GRANT ALL ON ${db.name}.* TO ${role}; GRANT ${role} TO ${user}`);
        const isMariaDb = /MariaDB/.test(await db.value("SELECT version()"));
        for (const account of user.split(", ")) {
          await db.exec(`SET DEFAULT ROLE ${role} ${isMariaDb ? "FOR" : "TO"} ${account}`);
        }
        assert.deepEqual((await clean({ connection, confirm })).warnings, []);
        assert.doesNotMatch(await textOf(db.connection), /^(table|procedure|event) /m);
      });
    } finally {
      await db.exec(`DROP ROLE ${role}`);
    }
  },
  ["mysql"],
  "roles",
);
