import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { FileError, migrate, MigrationError } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const TABLE = "CREATE TABLE t (n integer PRIMARY KEY);\n";
const numbers = async (db) => (await db.rows("SELECT n FROM t ORDER BY n")).flat().map(Number);
const ledger = async (db) =>
  (await db.rows("SELECT name FROM migrations_history ORDER BY id")).flat();

testEachEngine("applies each file once, in order, and records its SHA-256", async (db) => {
  const files = { "2_table.sql": TABLE, "10_row.sql": "INSERT INTO t VALUES (1);\n" };
  const app = project(db, files);
  const first = await app.run();
  assert.equal(first.code, 0, first.stderr);
  assert.match(
    first.stdout,
    /^database \S*test_.*\napplied 2_table.sql .*\napplied 10_row.sql .*\nApplied 2 migrations in/,
  );
  assert.match((await app.run("migrate")).stdout, /^Nothing to apply: 2 migrations/m);

  assert.deepEqual(await numbers(db), [1]);
  const sha256 = (text) => createHash("sha256").update(text).digest("hex");
  assert.deepEqual(
    await db.rows(
      "SELECT name, checksum, description, kind, success FROM migrations_history ORDER BY id",
    ),
    [
      ["2_table.sql", sha256(TABLE), "table", "versioned", "1"],
      ["10_row.sql", sha256(files["10_row.sql"]), "row", "versioned", "1"],
    ],
  );
});

testEachEngine("a failing third statement takes the first two with it", async (db) => {
  const app = project(db, {
    "1.sql": TABLE,
    "2.sql":
      "INSERT INTO t VALUES (1);\nINSERT INTO t VALUES (2);\nINSERT INTO t VALUES (3) oops;\n",
    "3.sql": "INSERT INTO t VALUES (4);",
  });
  const { code, stderr } = await app.run();
  assert.equal(code, 1);
  assert.match(stderr, /2\.sql:3:26: .*oops/);
  assert.match(stderr, /3 \| INSERT INTO t VALUES \(3\) oops;\n +\| {26}\^\n/);
  assert.match(stderr, /\[(SQLITE_ERROR|42601|1064, SQLSTATE 42000)\]/);
  assert.match(stderr, /2\.sql was rolled back/);
  assert.deepEqual(await numbers(db), []);
  assert.deepEqual(await ledger(db), ["1.sql"]);
});

testEachEngine("the failing statement is named deep inside a batched file", async (db) => {
  const rows = Array.from(
    { length: 5000 },
    (_, n) => `INSERT INTO t VALUES (${n === 4321 ? 7 : n}); -- 🙂\n`,
  );
  const { path } = folder({ "1.sql": TABLE, "2.sql": rows.join("") });
  await assert.rejects(migrate({ connection: db.connection, migrations: path }), (error) => {
    assert.ok(error instanceof MigrationError);
    assert.deepEqual(error.details.location, { file: `${path}/2.sql`, line: 4322, column: 1 });
    assert.deepEqual([error.details.completed, error.details.failed], [["1.sql"], "2.sql"]);
    return true;
  });
  assert.deepEqual(await numbers(db), []);
});

testEachEngine("changed, missing and late files warn, and stop a strict run", async (db) => {
  const app = project(db, { "1.sql": TABLE, "3.sql": "SELECT 3;", "5.sql": "SELECT 5;" });
  await app.run();
  app.write("1.sql", `${TABLE}INSERT INTO t VALUES (1);`);
  app.remove("3.sql");
  app.write("4.sql", "INSERT INTO t VALUES (4);");

  const strict = await app.run("--strict", "--json");
  assert.equal(strict.code, 3);
  assert.deepEqual(
    JSON.parse(strict.stdout).findings.map(({ kind, name }) => [kind, name]),
    [["changed", "1.sql"], ["out-of-order", "4.sql"], ["missing", "3.sql"]],
  );
  assert.deepEqual(await numbers(db), []);

  const lenient = await app.run();
  assert.equal(lenient.code, 0);
  assert.equal(lenient.stderr.match(/^WARNING/gm).length, 3);
  assert.deepEqual(await numbers(db), [4]);
});

testEachEngine("--out-of-order lets a late file through --strict", async (db) => {
  const app = project(db, { "1.sql": TABLE, "3.sql": "SELECT 3;" });
  await app.run();
  app.write("2.sql", "INSERT INTO t VALUES (2);");
  assert.equal((await app.run("--strict", "--out-of-order")).code, 0);
  assert.deepEqual(await ledger(db), ["1.sql", "3.sql", "2.sql"]);
}, ["sqlite3"]);

testEachEngine("a repeatable runs every time, and an on-change one when it changes", async (db) => {
  const onChange = "-- mutastructura: on-change\nUPDATE t SET n = n + 100;\n";
  const app = folder({
    "1.sql": `${TABLE}INSERT INTO t VALUES (0);`,
    "a.repeatable.sql": "UPDATE t SET n = n + 1;",
    "b.repeatable.sql": onChange,
  });
  const run = () => migrate({ connection: db.connection, migrations: app.path });
  await run();
  const rows = await db.rows("SELECT id, name, kind FROM migrations_history ORDER BY id");
  await run();
  assert.deepEqual(await numbers(db), [102]);
  app.write("b.repeatable.sql", `${onChange}-- edited\n`);
  assert.deepEqual((await run()).warnings, []);
  assert.deepEqual(await numbers(db), [203]);
  assert.deepEqual(
    await db.rows("SELECT id, name, kind FROM migrations_history ORDER BY id"),
    rows,
  );
  assert.deepEqual(rows.map(([, , kind]) => kind), ["versioned", "repeatable", "repeatable"]);
});

testEachEngine("--target is inclusive and takes a unique prefix", async (db) => {
  const app = project(db, { "1_a.sql": TABLE, "2_b.sql": "SELECT 2;", "20_c.sql": "SELECT 20;" });
  assert.equal((await app.run("--target", "7")).code, 2);
  assert.match((await app.run("--target", "2")).stdout, /1 migration after the target/);
  assert.deepEqual(await ledger(db), ["1_a.sql", "2_b.sql"]);
}, ["sqlite3"]);

testEachEngine("what is known to be broken is refused before any file runs", async (db) => {
  const broken = [
    ["SELECT 1;\nSELECT 'open;\n", 2, /never closed/],
    ["SELECT 1;\n<<<<<<< HEAD\nSELECT 2;\n", 2, /merge-conflict/],
    ["-- mutastructura: no-transactoin\nSELECT 1;", 1, /Did you mean no-transaction/],
    ["SELECT 1;\n-- mutastructura: no-transaction\n", 2, /before the file's first statement/],
    [Uint8Array.from("SELECT 1;\n\nSELECT '\xe9';", (char) => char.charCodeAt(0)), 3, /--encoding/],
    ["BEGIN;\nINSERT INTO t VALUES (1);\n", 1, /ends inside the transaction/],
    ["SELECT 1;\nDROP TABLE IF EXISTS other, migrations_history;", 2, /ledger/],
  ];
  for (const [content, line, wording] of broken) {
    const { path } = folder({ "1.sql": TABLE, "2.sql": content });
    await assert.rejects(migrate({ connection: db.connection, migrations: path }), (error) => {
      assert.ok(error instanceof FileError, error.message);
      assert.equal(error.details.location.line, line);
      assert.match(`${error.message} ${error.details.hint}`, wording);
      return true;
    });
  }
  assert.deepEqual(await db.tables(), []);
});

testEachEngine("--atomic applies all the files or none", async (db) => {
  const app = project(db, { "1.sql": TABLE });
  await app.run();
  app.write("2.sql", "INSERT INTO t VALUES (2);");
  app.write("3.sql", "BEGIN;\nINSERT INTO t VALUES (3);\nCOMMIT;");
  app.write("4.sql", "INSERT INTO t VALUES (2);");
  const failed = await app.run("--atomic");
  assert.equal(failed.code, 1);
  assert.doesNotMatch(failed.stdout, /applied/i);
  assert.deepEqual([await numbers(db), await ledger(db)], [[], ["1.sql"]]);

  app.write("4.sql", "INSERT INTO t VALUES (4);");
  assert.equal((await app.run("--atomic")).code, 0);
  assert.deepEqual([await numbers(db), (await ledger(db)).length], [[2, 3, 4], 4]);
});

testEachEngine("--atomic is refused beforehand where a step makes it impossible", async (db) => {
  await db.exec(TABLE);
  const alone = db.engine === "mysql" ? "CREATE TABLE u (n integer)" : "VACUUM";
  const app = project(db, { "1.sql": "INSERT INTO t VALUES (1);", "2.sql": `\n${alone};` });
  const { code, stderr } = await app.run("--atomic");
  assert.equal(code, 1);
  assert.match(stderr, /--atomic cannot include 2\.sql: (VACUUM|CREATE TABLE) at line 2/);
  assert.deepEqual([await db.tables(), await numbers(db)], [["t"], []]);
});

testEachEngine("under --atomic, one file's settings do not reach the next", async (db) => {
  const { path } = folder({ "1.sql": "CREATE SCHEMA a; SET search_path = a;", "2.sql": TABLE });
  await migrate({ connection: db.connection, migrations: path, atomic: true });
  assert.deepEqual(await db.tables(), ["migrations_history", "t"]);
}, ["postgresql"]);

testEachEngine("in a long run, a failure keeps every earlier file", async (db) => {
  const files = { "0.sql": TABLE };
  for (let n = 1; n <= 40; n++) {
    files[`${n}.sql`] = `INSERT OR ROLLBACK INTO t VALUES (${n === 30 ? 1 : n});`;
  }
  const { code, stdout, stderr } = await project(db, files).run();
  assert.equal(code, 1);
  assert.match(stderr, /\/30\.sql:1:1/);
  assert.equal(stdout.match(/^applied/gm).length, 30);
  assert.deepEqual([(await numbers(db)).length, (await ledger(db)).length], [29, 30]);
}, ["sqlite3"]);

testEachEngine("in a long run, no file sees the counters of the one before", async (db) => {
  const files = { "0.sql": TABLE };
  for (let n = 1; n <= 20; n++) files[`${n}.sql`] = `INSERT INTO t VALUES (${n});`;
  files["21.sql"] = "CREATE TABLE seen AS SELECT last_insert_rowid(), changes(), total_changes();";
  await migrate({ connection: db.connection, migrations: folder(files).path });
  assert.deepEqual(await db.rows("SELECT * FROM seen"), [["0", "0", "0"]]);
}, ["sqlite3"]);

testEachEngine("progress covers every statement once, from each batch's first line", async (db) => {
  const rows = Array.from({ length: 5000 }, (_, n) => `\nINSERT INTO t VALUES (${n});`);
  await db.exec(TABLE);
  const batches = [];
  await migrate({
    connection: db.connection,
    migrations: folder({ "1.sql": rows.join("") }).path,
    onEvent: (event) => event.type === "progress" && batches.push(event),
  });
  assert.ok(batches.length > 1);
  assert.equal(batches.at(-1).through, 5000);
  for (const [index, { statement, line }] of batches.entries()) {
    assert.deepEqual([statement, line], [(batches[index - 1]?.through ?? 0) + 1, statement + 1]);
  }
});

testEachEngine("an echo is shown only if all before it has succeeded", async (db) => {
  const echo = db.engine === "sqlite3" ? ".print" : "\\echo";
  const sql =
    `SELECT 1;\n${echo} reached\nSELECT * FROM nowhere;\n${echo} never\nSELECT 2;\n${echo} never`;
  const { stderr } = await project(db, { "1.sql": sql }).run();
  assert.deepEqual(stderr.match(/^notice.*/gm), ["notice  1.sql: reached"]);
}, ["sqlite3", "postgresql"]);

testEachEngine("a failure under an exclusive locking mode leaves nothing in doubt", async (db) => {
  const head = `PRAGMA locking_mode = EXCLUSIVE;\n${TABLE}`;
  const app = project(db, { "1.sql": `${head}VACUUM INTO '${db.connection}/nowhere';` });
  assert.match((await app.run()).stderr, /are committed\. Nothing after that is\./);
  app.write("1.sql", `${head}VACUUM;`);
  assert.equal((await app.run()).code, 0);
}, ["sqlite3"]);

testEachEngine("notices and warnings name their file", async (db) => {
  const noisy = {
    sqlite3: ".print hello\nSELECT 1;",
    postgresql: "DO $$ BEGIN RAISE WARNING 'hello'; END $$;",
    mysql: "SELECT 1; DROP TABLE IF EXISTS hello; SELECT 2;",
  };
  const { stderr } = await project(db, { "1.sql": "SELECT 1;", "2.sql": noisy[db.engine] }).run();
  assert.match(stderr, /^(notice|warning) +2\.sql: .*hello/);
});

testEachEngine(
  "what only the server knows to need no transaction fails with that hint",
  async (db) => {
    const body = "ALTER TYPE mood ADD VALUE 'ok';\nSELECT 'ok'::mood;";
    const app = project(db, { "1.sql": "CREATE TYPE mood AS ENUM ('sad');", "2.sql": body });
    assert.match((await app.run()).stderr, /hint: .*mutastructura: no-transaction/);
    app.write("2.sql", `-- mutastructura: no-transaction\n${body}`);
    assert.match((await app.run()).stdout, /2\.sql .*2 steps: ALTER TYPE at line 2 is marked/);
  },
  ["postgresql"],
);

testEachEngine("a failure in COPY data or at commit rolls the file back", async (db) => {
  const app = project(db, {
    "1.sql": "CREATE TABLE t (n integer UNIQUE DEFERRABLE INITIALLY DEFERRED);",
    "2.sql": "INSERT INTO t VALUES (1);\nCOPY t FROM stdin;\n2\nthree\n\\.\n",
  });
  assert.match((await app.run()).stderr, /2\.sql:2:1: invalid input syntax[^]*COPY t, line 2/);
  app.write("2.sql", "INSERT INTO t VALUES (1), (1);");
  assert.match((await app.run()).stderr, /duplicate key.*committing 2\.sql/);
  assert.deepEqual([await numbers(db), await ledger(db)], [[], ["1.sql"]]);
}, ["postgresql"]);

testEachEngine("the library reports events and returns what it did", async (db) => {
  const { path } = folder({ "1.sql": TABLE });
  const events = [];
  const result = await migrate({
    connection: db.connection,
    migrations: path,
    onEvent: (event) => events.push(event),
  });
  assert.deepEqual(result.applied.map(({ name, steps }) => [name, steps]), [["1.sql", 1]]);
  assert.deepEqual(events.at(0), { type: "started", name: "1.sql", direction: "up" });
  assert.deepEqual(events.at(-1), {
    type: "completed",
    direction: "up",
    migration: result.applied[0],
  });
});
