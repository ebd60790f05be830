import assert from "node:assert/strict";
import { migrate, repair, rollback, status } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

/** A statement that ends the step before it. */
const STEP_BREAK = { sqlite3: "VACUUM;", postgresql: "VACUUM t;", mysql: "ANALYZE TABLE t;" };
const numbers = async (db) => (await db.rows("SELECT n FROM t ORDER BY n")).flat().map(Number);

async function prepare(db, files) {
  await db.exec("CREATE TABLE t (n integer)");
  const app = folder(files);
  return { ...app, options: { connection: db.connection, migrations: app.path } };
}

testEachEngine(
  "a file whose third DDL statement is wrong finishes once that line is mended",
  async (db) => {
    const lines = [
      "CREATE TABLE a (n int);",
      "CREATE TABLE b (n int);",
      "CREATE TABLE c (n nit);",
      "CREATE TABLE d (n int);",
    ];
    const app = project(db, { "1.sql": lines.join("\n") });
    const failed = await app.run();
    assert.equal(failed.code, 1);
    assert.match(
      failed.stderr,
      /1\.sql:3:\d+[^]*partial: its first 2 statements, through line 2, are committed/,
    );
    assert.match((await app.run("status")).stdout, /partial +1\.sql +2 statements committed/);

    app.write("1.sql", lines.join("\n").replace("nit", "int"));
    assert.match(
      (await app.run()).stdout,
      /resumed after 2 statements; 4 steps: CREATE TABLE at line 3 commits implicitly/,
    );
    assert.deepEqual((await db.tables()).slice(0, 4), ["a", "b", "c", "d"]);
    assert.equal(await db.value("SELECT count(*) FROM migrations_history_progress"), "0");
  },
  ["mysql"],
);

testEachEngine("finished steps are skipped, and an edit to one is refused", async (db) => {
  const text = (first, last) =>
    `INSERT INTO t VALUES (${first});\n${
      STEP_BREAK[db.engine]
    }\nINSERT INTO t VALUES (2);\nINSERT INTO ${last} VALUES (3);`;
  const { write, options } = await prepare(db, { "1.sql": text(1, "nowhere") });
  await assert.rejects(migrate(options), { code: "migration" });
  assert.deepEqual(await numbers(db), [1]);

  write("1.sql", text(9, "t"));
  await assert.rejects(migrate(options), /Step 1 of this file is already committed/);
  write("1.sql", "");
  await assert.rejects(migrate(options), /Step 1 of this file is already committed/);
  await assert.rejects(rollback(options), /only partly applied/);

  write("1.sql", `-- A comment is no edit.\n${text(1, "t")}`);
  await migrate(options);
  assert.deepEqual(await numbers(db), [1, 2, 3]);
  assert.equal((await status(options)).upToDate, true);
});

testEachEngine("repair --restart runs a partial file from the top", async (db) => {
  const { write, options } = await prepare(db, {
    "1.sql": `INSERT INTO t VALUES (1);\n${STEP_BREAK[db.engine]}\noops;`,
  });
  await assert.rejects(migrate(options), { code: "migration" });
  write("1.sql", "INSERT INTO t VALUES (2);");
  await repair({ ...options, restart: "1" });
  await migrate(options);
  assert.deepEqual(await numbers(db), [1, 2]);
});

testEachEngine("a file's own committed transactions are not repeated", async (db) => {
  const text = (table) =>
    `BEGIN; INSERT INTO t VALUES (1); COMMIT;\nBEGIN; INSERT INTO t VALUES (7); ROLLBACK;\nBEGIN; INSERT INTO ${table} VALUES (2); COMMIT;`;
  const { write, options } = await prepare(db, { "1.sql": text("nowhere") });
  await assert.rejects(migrate(options), { code: "migration" });
  write("1.sql", text("t"));
  await migrate(options);
  assert.deepEqual(await numbers(db), [1, 2]);
});

testEachEngine("the settings of finished steps are restored", async (db) => {
  const [setting, value] = {
    sqlite3: ["PRAGMA cache_size = 42;", "(SELECT cache_size FROM pragma_cache_size)"],
    postgresql: ["SET app.n = 42;", "current_setting('app.n')::int"],
    mysql: ["SET @a = 40; SET @b = @a + 2;", "@b"],
  }[db.engine];
  const text = (table) =>
    `${setting}\nINSERT INTO t VALUES (1);\n${
      STEP_BREAK[db.engine]
    }\nINSERT INTO ${table} VALUES (${value});`;
  const { write, options } = await prepare(db, { "1.sql": text("nowhere") });
  await assert.rejects(migrate(options), { code: "migration" });
  write("1.sql", text("t"));
  await migrate(options);
  assert.deepEqual(await numbers(db), [1, 42]);
});

testEachEngine("a setting that was rolled back is not restored", async (db) => {
  const text = (table) =>
    `SET app.n = 1;\nBEGIN; SET app.n = 2; ROLLBACK;\nVACUUM t;\nINSERT INTO ${table} VALUES (current_setting('app.n')::int);`;
  const { write, options } = await prepare(db, { "1.sql": text("nowhere") });
  await assert.rejects(migrate(options), { code: "migration" });
  write("1.sql", text("t"));
  await migrate(options);
  assert.deepEqual(await numbers(db), [1]);
}, ["postgresql"]);

testEachEngine("a rollback resumes like a migration", async (db) => {
  const undo = (table) =>
    `INSERT INTO t VALUES (1);\n${STEP_BREAK[db.engine]}\nINSERT INTO ${table} VALUES (2);`;
  const { write, options } = await prepare(db, { "1.sql": "", "1.undo.sql": undo("nowhere") });
  await migrate(options);
  await assert.rejects(
    rollback(options),
    (error) => error.details.location.file.endsWith("1.undo.sql"),
  );
  await assert.rejects(migrate(options), /only partly undone/);
  write("1.undo.sql", undo("t"));
  await rollback(options);
  assert.deepEqual(await numbers(db), [1, 2]);
  assert.equal((await status(options)).migrations[0].state, "pending");
});
