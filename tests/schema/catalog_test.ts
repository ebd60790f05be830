/** What the catalogs see of each server's features, and what they must not take for drift. */
import assert from "node:assert/strict";
import { clean } from "../../mod.ts";
import { createDatabase, isAvailable, testEachEngine } from "../support/databases.ts";
import { needing } from "../support/features.ts";
import { dumpToolFor } from "../support/schemas/dump.ts";
import { buildEverything, VARIANTS } from "../support/schemas/variants.ts";
import { textOf, watch } from "../support/schemas/watch.ts";
import { canStartServer, startServer } from "../support/servers.ts";

const SERVERS = ["postgresql", "mysql"] as const;
const PRIVILEGES = { privileges: true };
const confirm = (name: string): string => name;

for (const engine of SERVERS.filter(isAvailable)) {
  Deno.test(`drift reports each feature that changes (${engine})`, async (t) => {
    await using db = await createDatabase(engine);
    for (const { name, needs = [], before, change, reports } of VARIANTS[engine]) {
      await t.step({
        ...needing(engine, name, ...needs),
        async fn(): Promise<void> {
          await db.exec(before);
          const changes = await watch(db);
          await db.exec(change);
          assert.deepEqual(await changes(), reports);
        },
      });
    }
  });

  Deno.test(`a dump and its restore leave no trace (${engine})`, async (t) => {
    await using db = await createDatabase(engine);
    const tool = await dumpToolFor(db);
    await t.step({
      name: tool ? "with every feature" : "[there is no dump tool of the server's version]",
      ignore: !tool,
      async fn(): Promise<void> {
        await buildEverything(db);
        const before = await textOf(db, PRIVILEGES);
        const restore = await tool!.dump();
        await clean({ connection: db.connection, confirm });
        await restore();
        assert.equal(await textOf(db, PRIVILEGES), before);
      },
    });
  });
}

testEachEngine("every feature reads the same in two databases, and is cleaned", async (db) => {
  await using other = await createDatabase(db.engine);
  const fresh = await textOf(db, PRIVILEGES);
  await Promise.all([buildEverything(db), buildEverything(other)]);
  assert.equal(await textOf(other, PRIVILEGES), await textOf(db, PRIVILEGES));
  assert.deepEqual((await clean({ connection: db.connection, confirm })).warnings, []);
  assert.equal(await textOf(db, PRIVILEGES), fresh);
  // Anything left that a snapshot does not see would be in the way.
  await buildEverything(db);
}, SERVERS);

testEachEngine("a foreign key whose triggers are disabled has changed", async (db) => {
  await db.exec("CREATE TABLE t (a int PRIMARY KEY); CREATE TABLE u (a int REFERENCES t)");
  const changes = await watch(db);
  await db.exec("ALTER TABLE u DISABLE TRIGGER ALL");
  assert.deepEqual(await changes(), ["changed foreign key u.u_a_fkey"]);
  await db.exec("ALTER TABLE u ENABLE TRIGGER ALL");
  assert.deepEqual(await changes(), []);
}, ["postgresql"]);

testEachEngine(
  "MAINTAIN is a grant like any other",
  async (db) => {
    await db.exec("CREATE TABLE t (a int)");
    const changes = await watch(db, PRIVILEGES);
    await db.exec("GRANT MAINTAIN ON t TO PUBLIC");
    assert.deepEqual(await changes(), ["changed table t"]);
  },
  ["postgresql"],
  "MAINTAIN",
);

testEachEngine("a grant on a routine counts only with privileges", async (db) => {
  await db.exec(`CREATE PROCEDURE p() SELECT 1; CREATE FUNCTION p() RETURNS int NO SQL RETURN 1;
    CREATE USER ${db.name}`);
  try {
    const [plain, privileged] = [await watch(db), await watch(db, PRIVILEGES)];
    await db.exec(`GRANT EXECUTE ON PROCEDURE p TO ${db.name}`);
    assert.deepEqual([await plain(), await privileged()], [[], ["changed procedure p"]]);
  } finally {
    await db.exec(`DROP USER ${db.name}`);
  }
}, ["mysql"]);

testEachEngine(
  "a grant to a role counts",
  async (db) => {
    await db.exec(`CREATE TABLE t (a int); CREATE ROLE ${db.name}`);
    try {
      const changes = await watch(db, PRIVILEGES);
      await db.exec(`GRANT SELECT ON t TO ${db.name}`);
      assert.deepEqual(await changes(), ["changed table t"]);
    } finally {
      await db.exec(`DROP ROLE ${db.name}`);
    }
  },
  ["mysql"],
  "roles",
);

testEachEngine("a view whose table is gone has not changed", async (db) => {
  await db.exec("CREATE TABLE t (a int); CREATE ALGORITHM = MERGE VIEW v AS SELECT a FROM t");
  const changes = await watch(db);
  await db.exec("DROP TABLE t");
  assert.deepEqual(await changes(), ["removed table t"]);
}, ["mysql"]);

testEachEngine("a user who may read only the database gets the same snapshot", async (db) => {
  const user = `${db.name}@localhost, ${db.name}@'%'`;
  await db.exec(`CREATE ALGORITHM = TEMPTABLE VIEW v (a) AS SELECT 1;
    CREATE USER ${user}; GRANT SELECT, SHOW VIEW ON ${db.name}.* TO ${user}`);
  try {
    const url = Object.assign(new URL(db.connection), { username: db.name, password: "" });
    assert.equal(await textOf({ connection: url.href }, PRIVILEGES), await textOf(db, PRIVILEGES));
  } finally {
    await db.exec(`DROP USER ${user}`);
  }
}, ["mysql"]);

const switches = needing(
  "mysql",
  "the switches of SHOW CREATE TABLE leave no trace (mysql)",
  "generated primary keys",
);
Deno.test(switches.name, { ignore: switches.ignore || !canStartServer("mysql") }, async () => {
  await using server = await startServer("mysql");
  await using db = await createDatabase("mysql", server);
  await db.exec("SET sql_generate_invisible_primary_key = ON; CREATE TABLE t (a int)");
  const changes = await watch(db);
  await db.exec(`SET GLOBAL show_gipk_in_create_table_and_information_schema = OFF,
    GLOBAL show_create_table_verbosity = ON`);
  assert.deepEqual(await changes(), []);
});
