import { deepEqual, doesNotMatch, equal, match, rejects } from "node:assert/strict";
import { init } from "../../mod.ts";
import { folder, run } from "../support/cli.ts";
import { exits } from "../support/outcome.ts";

const configIn = (files) => `${folder(files).path}/mutastructura.toml`;

Deno.test("init finds the folder that a project has, and its layout", async () => {
  const cases = {
    "db/migrations/1_a.sql": ["db/migrations", "dbmate", "-- migrate:up\n"],
    "prisma/migrations/1_a/migration.sql": ["prisma/migrations", "prisma"],
    "api/src/main/resources/db/migration/V1__a.sql": [
      "api/src/main/resources/db/migration",
      "flyway",
    ],
    "sql/schema/1_a.sql": ["sql/schema", "goose", "-- +goose Up\n"],
    "migrations/1_a.sql": ["migrations", "native"],
  };
  for (const [file, [path, layout, marker = ""]] of Object.entries(cases)) {
    const noise = { "node_modules/x/migrations/1.sql": "", "sql/report.sql": "SELECT 1;" };
    const config = configIn({ ...noise, [file]: `${marker}SELECT 1;` });
    const { found, created } = await init({ config });
    deepEqual([found.layout, created], [layout, [config]]);
    match(Deno.readTextFileSync(config), RegExp(`^migrations = "${path}"$`, "m"));
  }
});

Deno.test("init overwrites nothing, and does not choose among folders", async () => {
  const config = configIn({ "mutastructura.toml": "mine" });
  deepEqual((await init({ config })).created, []);
  equal(Deno.readTextFileSync(config), "mine");
  const several = configIn({ "a/migrations/1.sql": "", "b/migrations/1.sql": "" });
  await rejects(init({ config: several }), /Several folders/);
});

Deno.test("init keeps a password out of the file, and prints the next command", async () => {
  const cwd = folder({ "db/migration/V1__a.sql": "" }).path;
  const { stdout } = await exits(run(["init", "-c", "mysql://a:hunter2@b/c"], { cwd }), 0);
  match(stdout, /as DEV_DATABASE_URL[^]*mutastructura adopt\n/);
  doesNotMatch(stdout, /hunter2/);
  for (const connection of ["mysql://a:hunter 2@b/c", "password = hunter2", "Host=a;Pwd=hunter2"]) {
    const { config } = await init({ config: configIn({}), connection });
    match(Deno.readTextFileSync(config), /^connection = "\$\{DEV_DATABASE_URL\}"$/m);
  }
  const { config } = await init({ config: configIn({}), connection: "postgresql://a@b:1/c" });
  match(Deno.readTextFileSync(config), /^connection = "postgresql:\/\/a@b:1\/c"$/m);
});
