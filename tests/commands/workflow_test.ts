import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { migrate, repair, rollback, status, validate } from "../../mod.ts";
import { folder, project, run } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const pair = (name) => ({
  [`${name}.sql`]: `CREATE TABLE t${name} (n integer);`,
  [`${name}.undo.sql`]: `DROP TABLE t${name};`,
});
const userTables = async (db) =>
  (await db.tables()).filter((name) => !name.startsWith("migrations_history"));

testEachEngine("a project's story, from the first file to a clean database", async (db) => {
  const app = project(db);
  async function step(code, ...args) {
    const result = await app.run(...args);
    assert.equal(result.code, code, `${args}: ${result.stdout}${result.stderr}`);
    return args.includes("--json") ? JSON.parse(result.stdout) : result.stdout;
  }
  const states = async () =>
    (await step(0, "status", "--json")).migrations.map(({ state }) => state);

  const [up, undo] = (await step(0, "new", "add users", "--undo", "--json")).files.map((file) =>
    basename(file)
  );
  assert.match(up, /^\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d_add_users\.sql$/);
  app.write(up, "CREATE TABLE users (id integer);\n");
  app.write(undo, "DROP TABLE users;\n");

  assert.match(
    await step(0, "--dry-run", "--verbose"),
    /step 1, line 1: 1 statement.*\n +CREATE TABLE users \(id integer\);/,
  );
  await step(3, "status", "--check");
  if (db.engine === "sqlite3") assert.equal(existsSync(db.connection), false);
  assert.deepEqual(await db.tables(), []);

  await step(0, "migrate");
  assert.match(
    await step(0, "status", "--check"),
    /applied +\S+_add_users\.sql +\d{4}-\d\d-\d\d \d\d:\d\d:\d\d +\S.* \d+(\.\d)? m?s\n/,
  );

  app.write(up, "-- People.\nCREATE TABLE users (id integer);\n");
  assert.match(await step(3, "validate"), /changed: .*\n.*mutastructura repair/);
  await step(0, "repair", "--dry-run");
  assert.deepEqual(await states(), ["changed"]);
  assert.match(await step(0, "repair"), /accepted .* [0-9a-f]{64} → [0-9a-f]{64}/);
  await step(0, "validate");

  await step(0, "rollback");
  assert.deepEqual([await states(), await userTables(db)], [["pending"], []]);
  await step(0, "migrate");

  await db.exec("DROP TABLE migrations_history");
  assert.deepEqual((await step(0, "baseline", up.slice(0, 4), "--json")).recorded, [up]);
  assert.deepEqual((await step(0, "--json")).applied, []);

  await step(2, "clean");
  assert.deepEqual(await userTables(db), ["users"]);
  const name = db.engine === "sqlite3" ? basename(db.connection) : db.name;
  assert.equal((await run(["clean", "-c", db.connection], { stdin: `${name}\n` })).code, 0);
  assert.deepEqual(await db.tables(), []);
});

testEachEngine("rollback goes by the order of application", async (db) => {
  const app = folder({ ...pair(1), ...pair(3), ...pair(4) });
  const options = { connection: db.connection, migrations: app.path };
  const undo = async (extent) =>
    (await rollback({ ...options, ...extent })).undone.map(({ name }) => name);
  await migrate(options);
  for (const [name, text] of Object.entries(pair(2))) app.write(name, text);
  await migrate(options);

  assert.deepEqual((await rollback({ ...options, all: true, dryRun: true })).planned.length, 4);
  assert.deepEqual(await undo({ steps: 2 }), ["2.sql", "4.sql"]);
  assert.deepEqual(await undo({ to: "1" }), ["3.sql"]);
  assert.deepEqual(await userTables(db), ["t1"]);
  assert.deepEqual(await undo({ all: true }), ["1.sql"]);
  assert.deepEqual(await undo({}), []);
  await assert.rejects(undo({ all: true, steps: 1 }), { code: "usage" });
});

testEachEngine("rollback checks every file first, and forgets only when told to", async (db) => {
  const app = project(db, {
    "1.sql": "CREATE TABLE t1 (n integer);",
    ...pair(2),
    "2.sql": "-- mutastructura: irreversible\nCREATE TABLE t2 (n integer);",
    ...pair(3),
  });
  await app.run();
  const refused = await app.run("rollback", "--all");
  assert.equal(refused.code, 1);
  assert.match(
    refused.stderr,
    /2\.sql is marked irreversible\.\n +1\.sql has no undo file \(1\.undo\.sql\)/,
  );
  assert.deepEqual(await userTables(db), ["t1", "t2", "t3"]);

  assert.match(
    (await app.run("rollback", "--all", "--allow-irreversible")).stdout,
    /^forgotten +1\.sql/m,
  );
  assert.deepEqual(await userTables(db), ["t1"]);
  assert.equal(await db.value("SELECT count(*) FROM migrations_history"), "0");
});

testEachEngine("a failed undo says that its migration is still applied", async (db) => {
  const app = project(db, { ...pair(1), "1.undo.sql": "DELETE FROM nowhere;" });
  await app.run();
  const { code, stderr } = await app.run("rollback");
  assert.equal(code, 1);
  assert.match(stderr, /1\.undo\.sql:1:[^]*The undo of 1\.sql changed nothing: .* still applied/);
});

testEachEngine("after a rollback, an on-change repeatable runs again", async (db) => {
  const app = folder({
    ...pair(1),
    "seed.repeatable.sql": "-- mutastructura: on-change\nINSERT INTO t1 VALUES (1);",
  });
  const options = { connection: db.connection, migrations: app.path };
  await migrate(options);
  await rollback(options);
  await migrate(options);
  assert.equal(await db.value("SELECT count(*) FROM t1"), "1");
}, ["sqlite3"]);

testEachEngine("repair drops the row of a missing file only with prune", async (db) => {
  const app = folder({ "1.sql": "", "2.sql": "" });
  const options = { connection: db.connection, migrations: app.path };
  await migrate(options);
  app.remove("1.sql");
  assert.deepEqual(await repair(options), { repairs: [], missing: ["1.sql"] });
  assert.equal((await status(options)).migrations.at(-1).state, "missing");
  await repair({ ...options, prune: true });
  assert.deepEqual(await db.rows("SELECT name FROM migrations_history"), [["2.sql"]]);
});

Deno.test("validate reports every broken file at once, with no database", async () => {
  const { path } = folder({
    "1.sql": "SELECT 'open",
    "2.sql": "SELECT 2;",
    "2.undo.sql": "\n-- mutastructura: wrong\n",
    "3.sql.txt": "",
  });
  const { findings } = await validate({ migrations: path });
  assert.deepEqual(
    findings.map(({ kind, name, location }) => [kind, name, location?.line]),
    [["ignored", "3.sql.txt", undefined], ["broken", "1.sql", 1], ["broken", "2.undo.sql", 2]],
  );
});

Deno.test("validate with no engine accepts what one engine can read", async () => {
  const { path } = folder({ "1.sql": "INSERT INTO t VALUES ('it\\'s');" });
  assert.deepEqual((await validate({ migrations: path })).findings, []);
  assert.equal((await validate({ migrations: path, database: "pg" })).findings.length, 1);
});

testEachEngine(
  "an undo file that was left empty, and a renamed file, are pointed out",
  async (db) => {
    const app = project(db, { ...pair(1), "2.sql": "SELECT 2;", "2.undo.sql": "-- Undo: 2\n" });
    await app.run();
    assert.match((await app.run("rollback")).stderr, /2\.sql: its undo part has no statements/);
    app.remove("1.sql");
    app.write("1_users.sql", pair(1)["1.sql"]);
    assert.match((await app.run("validate")).stdout, /looks renamed to 1_users\.sql/);
  },
  ["sqlite3"],
);

testEachEngine("a dry run points out a USE of another database", async (db) => {
  const app = project(db, { "1.sql": `USE ${db.name};`, "2.sql": "\nUSE `elsewhere`;" });
  const { stderr } = await app.run("--dry-run");
  assert.equal(
    stderr,
    `warning 2.sql: line 2: what follows USE acts on elsewhere, not on ${db.name}\n`,
  );
}, ["mysql"]);

testEachEngine("an invalid index that a failed build left behind is pointed out", async (db) => {
  await db.exec("CREATE TABLE t (n integer); INSERT INTO t VALUES (1), (1)");
  const app = project(db, { "1.sql": "CREATE UNIQUE INDEX CONCURRENTLY ON t (n);" });
  await app.run();
  await db.exec("DELETE FROM t");
  assert.match((await app.run()).stderr, /warning 1\.sql: The index t_n_idx is invalid/);
}, ["postgresql"]);
