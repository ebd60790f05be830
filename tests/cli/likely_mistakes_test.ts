import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { folder, project, run } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { exits } from "../support/outcome.ts";

const given = (...keys) => keys.flatMap((key) => ["--placeholder", `${key}=1`]);

testEachEngine("a placeholder that no file uses is a warning", async (db) => {
  const app = project(db, {
    "1.sql": "SELECT ${applied};",
    "1.undo.sql": `${" ".repeat(65_530)}SELECT \${undone};`,
  });
  await exits(app.run(...given("applied", "undone")), 0, /^$/);
  app.write("2.sql", "SELECT '${admin_email}';");
  const { stdout } = await exits(
    app.run("--strict", "--json", ...given("applied", "undone", "admin_emial")),
    0,
    /placeholder admin_emial\.\n.*Did you mean \$\{admin_email\}/,
  );
  assert.deepEqual(JSON.parse(stdout).warnings.map(({ name }) => name), ["admin_emial"]);
  await exits(app.run("validate", ...given("other")), 0, /placeholder other/);
});

Deno.test("a placeholder that goose's ENVSUB reads is used", async () => {
  const app = project({ connection: ":memory:" }, {
    "1_a.sql": "-- +goose Up\n-- +goose ENVSUB ON\nSELECT $ONE, ${TWO:-2};",
  });
  await exits(app.run(...given("ONE", "TWO")), 0, /^$/);
});

Deno.test("a misspelt variable is a warning, and other variables are not", async () => {
  const files = folder({ "migrations/1.sql": "SELECT 1;", ".env": "MUTASTRUCTURA_DRYRUN=1" });
  const others = ("DEBUG FORM TEST_MYSQL SCRATCH VERSION YES HOME PATH TAG PORT PORT_80_TCP " +
    "PORT_80_TCP_ADDR SERVICE_HOST SERVICE_PORT_HTTP DATABASE_PORT").split(" ");
  const misspelt = ["MUTASTRUCTRA_STRICT", "MUTASTRUCTURA_JSNO", "mutastructura_atomic"];
  const names = [...misspelt, ...others.map((name) => `MUTASTRUCTURA_${name}`)];
  const env = Object.fromEntries(names.map((name) => [name, "1"]));
  const args = ["-c", ":memory:", "--strict", "--json", "--env-file", ".env"];
  const { stdout, stderr } = await exits(run(args, { cwd: files.path, env }), 0);
  assert.equal(JSON.parse(stdout).applied.length, 1);
  assert.deepEqual(
    stderr.match(/(?<=Did you mean MUTASTRUCTURA_)\w+/g),
    ["STRICT", "DRY_RUN", "JSON", "ATOMIC"],
  );
});

testEachEngine("a SQLite file that does not exist is named", async (db) => {
  const app = project(db, { "1.sql": "SELECT 1;" });
  const says = /^WARNING: .*\.sqlite does not exist/;
  await exits(app.run("rollback"), 1, /error: .*does not exist/);
  const { stdout } = await exits(app.run("status", "--json"), 0, says);
  assert.deepEqual(JSON.parse(stdout).warnings, []);
  for (const line of ["validate", "--dry-run", "rollback --dry-run", "repair", "clean --yes"]) {
    await exits(app.run(...line.split(" ")), 0, says);
  }
  await exits(app.run("adopt"), 1, says);
  assert.ok(!existsSync(db.connection));
  await exits(app.run("baseline", "1"), 0, says);
  await exits(app.run("status"), 0, /^$/);
  Deno.removeSync(db.connection);
  await exits(app.run(), 0, /^$/);
}, ["sqlite3"]);

testEachEngine("a name cannot forge a line of output", async (db) => {
  const name = "2\nforged\rforged\u2028forged\u2029forged\u0085forged.sql";
  const app = project(db, { "1.sql": "SELECT 1;", [name]: "SELECT\n  nothing;" });
  async function check(...args) {
    const { stdout, stderr } = await app.run(...args);
    assert.match(stdout + stderr, /\\u000aforged/, args.join(" "));
    assert.doesNotMatch(stdout + stderr, /[\n\r\u2028\u2029\u0085]\s*forged/, args.join(" "));
    return stdout + stderr;
  }
  assert.match(await check("--dry-run", "--verbose"), /\n {4}SELECT\n {6}nothing;\n/);
  await check("--verbose");
  app.write(name, "SELECT 1;");
  await check();
  await check("rollback");
  app.remove(name);
  await db.exec("UPDATE migrations_history SET installed_by = 'me\nforged'");
  for (const command of ["status", "validate", "migrate", "repair"]) await check(command);
}, ["sqlite3"]);
