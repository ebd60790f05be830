/**
 * Each file in `released/` was written by a released program, from the database that its test
 * builds. After a change to that database, name the program's command in MUTASTRUCTURA_TEST_RELEASE
 * and run this on each server to have it write them again. Never edit one.
 */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { drift } from "../../mod.ts";
import { run } from "../support/cli.ts";
import {
  createDatabase,
  ENGINES,
  isAvailable,
  type TestDatabase,
  testEachEngine,
} from "../support/databases.ts";
import { needing } from "../support/features.ts";
import { serverVersion } from "../support/schemas/dump.ts";
import { buildEverything } from "../support/schemas/variants.ts";
import { labels, textOf } from "../support/schemas/watch.ts";
import { canStartServer, startServer } from "../support/servers.ts";
import { execute } from "../support/servers/programs.ts";

const RELEASE = Deno.env.get("MUTASTRUCTURA_TEST_RELEASE")?.split(" ");

/** What would not survive a dump, and so is not among the variants. */
const BEYOND_DUMPS = {
  sqlite3: "",
  postgresql: "ALTER TABLE posts DISABLE TRIGGER ALL",
  mysql: "CREATE TRIGGER semicolon BEFORE INSERT ON posts FOR EACH ROW SET NEW.id = 1; SELECT 1",
};

async function released(db: TestDatabase, name: string, ...flags: string[]): Promise<string> {
  const path = join(import.meta.dirname!, "released", "format-1", `${name}.snapshot`);
  if (RELEASE) {
    const [program, ...args] = [...RELEASE, "snapshot", "-c", db.connection, "--output", path];
    await execute({ program, args: [...args, ...flags] });
  }
  return path;
}

async function changesSince(snapshot: string, { connection }: TestDatabase): Promise<string[]> {
  return labels((await drift({ connection, snapshot })).differences);
}

for (const engine of ENGINES.filter(isAvailable)) {
  Deno.test(`a snapshot in format 1 shows real drift only (${engine})`, async (t) => {
    await using db = await createDatabase(engine);
    await buildEverything(db);
    await db.exec(BEYOND_DUMPS[engine]);
    const version = await serverVersion(db);
    const path = await released(db, version);
    await t.step({
      name: existsSync(path) ? version : `[there is no snapshot of ${version}]`,
      ignore: !existsSync(path),
      async fn(): Promise<void> {
        assert.deepEqual(await changesSince(path, db), []);
        const { code, stderr } = await run(["drift", "-c", db.connection, "--snapshot", path]);
        assert.equal(code, 0);
        if (engine === "sqlite3") {
          assert.deepEqual([stderr, await textOf(db)], ["", await Deno.readTextFile(path)]);
        } else assert.match(stderr, /has format 1\. What only later formats cover is not compared/);
        await db.exec("ALTER TABLE users ADD later int");
        assert.deepEqual(await changesSince(path, db), ["added column users.later"]);
      },
    });
  });
}

testEachEngine("a snapshot in format 1 has no grants on routines to differ from", async (db) => {
  await db.exec(`CREATE DEFINER = author@localhost PROCEDURE p() BEGIN END`);
  await db.exec(`CREATE USER ${db.name}; GRANT EXECUTE ON PROCEDURE p TO ${db.name}`);
  try {
    const path = await released(db, "mysql-privileges", "--privileges");
    assert.deepEqual(await changesSince(path, db), []);
  } finally {
    await db.exec(`DROP USER ${db.name}`);
  }
}, ["mysql"]);

const hidden = needing(
  "mysql",
  "a snapshot in format 1 keeps its hidden key and its database's name (mysql)",
  "generated primary keys",
);
Deno.test(hidden.name, { ignore: hidden.ignore || !canStartServer("mysql") }, async () => {
  const settings = { show_gipk_in_create_table_and_information_schema: "OFF" };
  await using server = await startServer("mysql", { settings });
  await using db = await createDatabase("mysql", server);
  await db.exec(`CREATE DATABASE app COLLATE utf8mb4_bin; USE app;
    CREATE TABLE gone (a int); CREATE VIEW v AS SELECT a FROM gone; DROP TABLE gone;
    SET sql_generate_invisible_primary_key = ON; CREATE TABLE t (a int)`);
  const app = { ...db, connection: Object.assign(new URL(server.url), { pathname: "app" }).href };
  assert.deepEqual(await changesSince(await released(app, "mysql-hidden"), app), []);
});
