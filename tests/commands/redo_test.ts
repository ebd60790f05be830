import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { migrate, redo, reset, rollback, status } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { holds } from "../support/outcome.ts";

const FILES = {
  "1.sql": "CREATE TABLE t (n int);",
  "1.undo.sql": "DROP TABLE t;",
  "2.sql": "INSERT INTO t VALUES (2);",
  "2.undo.sql": "DELETE FROM t WHERE n > 1;",
};
const names = (list) => list.map(({ name }) => name);
const outline = ({ undone, applied }) => [names(undone), names(applied)];

async function migrated({ connection }, more = {}) {
  const files = folder({ ...FILES, ...more });
  const options = { connection, migrations: files.path };
  await migrate(options);
  return { files, options };
}

testEachEngine("redo applies the edit, and the repeatables after it", async (db) => {
  const { files, options } = await migrated(db, {
    "x.repeatable.sql": "-- mutastructura: on-change\nINSERT INTO t VALUES (9);",
  });
  files.write("2.sql", "INSERT INTO t VALUES (3);");
  deepEqual(names((await redo({ ...options, dryRun: true })).planned.undo), ["2.sql"]);
  await holds(db, [2, 9]);
  deepEqual(outline(await redo(options)), [["2.sql"], ["2.sql", "x.repeatable.sql"]]);
  await holds(db, [3, 9]);
  equal((await status(options)).upToDate, true);
});

for (const first of [FILES["1.sql"], `-- Edited.\n${FILES["1.sql"]}`]) {
  testEachEngine(
    `after a redo that failed, the next undoes nothing: ${first.length}`,
    async (db) => {
      const { files, options } = await migrated(db);
      await db.exec("INSERT INTO t VALUES (1)");
      files.write("1.sql", first);
      for (const round of [1, 2]) {
        files.write("2.sql", "INSERT INTO absent VALUES (3);");
        await rejects(redo(options), ({ details }) => /2\.sql has been undone/.test(details.state));
        files.write("2.sql", "INSERT INTO t VALUES (3);");
        deepEqual(outline(await redo(options)), [[], ["2.sql"]], `round ${round}`);
      }
      await holds(db, [1, 3]);
    },
  );
}

testEachEngine("redo takes the edited file, and leaves a later one pending", async (db) => {
  const { files, options } = await migrated(db);
  files.write("2.sql", "INSERT INTO t VALUES (3);");
  files.write("3.sql", "INSERT INTO t VALUES (4);");
  deepEqual(outline(await redo(options)), [["2.sql"], ["2.sql"]]);
}, ["sqlite3"]);

testEachEngine("redo and reset lose nothing to files that cannot run", async (db) => {
  const { files, options } = await migrated(db);
  const confirm = (name) => name;
  for (const text of ["INSERT INTO t VALUES ('", "SELECT 1;\n-- +goose Down\nDROP TABLE t;"]) {
    files.write("2.sql", text);
    await rejects(redo(options), { code: "file" });
    await rejects(reset({ ...options, confirm }), { code: "file" });
  }
  files.write("2.sql", FILES["2.sql"]);
  await rejects(reset({ ...options, confirm, target: "7" }), /No migration is named/);
  await rejects(reset({ ...options, confirm, migrations: `${files.path}x` }), /does not exist/);
  await rejects(reset(options), /not confirmed/);
  files.write("2.undo.sql", "-- Undo: 2\n");
  await rejects(redo(options), /has no statement/);
  await holds(db, [2]);
}, ["sqlite3"]);

testEachEngine("a watch goes on after an error, and undoes what it had applied", async (db) => {
  const { files, options } = await migrated(db);
  const edit = (table) => () => {
    files.write("2.sql", `CREATE TABLE ${table} (n int);`);
    files.write("2.undo.sql", `DROP TABLE ${table};`);
  };
  const stop = new AbortController();
  const saves = [edit("a"), edit("b"), edit("c (n"), edit("c"), () => stop.abort()];
  const outcomes = [];
  const watch = (outcome) => {
    outcomes.push(outcome.code ?? outcome.undone.length);
    saves.shift()();
  };
  await rejects(redo({ ...options, watch, signal: stop.signal }), { code: "interrupted" });
  deepEqual(outcomes, [1, 1, 1, "migration", 0]);
  deepEqual((await db.tables()).filter(({ length }) => length === 1), ["c", "t"]);
});

testEachEngine("reset names the schemas, drops everything and migrates", async (db) => {
  const { options } = await migrated(db);
  await db.exec("CREATE TABLE stray (n int); INSERT INTO t VALUES (7)");
  if (db.engine === "postgresql") await db.exec("CREATE SCHEMA audit");
  let told;
  const confirm = (name, _, schemas) => (told = schemas, name);
  deepEqual(names((await reset({ ...options, confirm })).applied), ["1.sql", "2.sql"]);
  deepEqual(told, { sqlite3: ["main"], postgresql: ["audit", "public"] }[db.engine] ?? [db.name]);
  equal((await db.tables()).includes("stray"), false);
  await holds(db, [2]);
});

testEachEngine("a protected database has rollback ask", async (db) => {
  const options = { ...(await migrated(db)).options, protected: true };
  await rejects(rollback(options), /not confirmed/);
  await rejects(rollback({ ...options, confirm: () => "yes" }), /not confirmed/);
  await holds(db, [2]);
  await rollback({ ...options, confirm: (name, _, [first]) => (match(first, /^2/), name) });
  await holds(db, []);
}, ["sqlite3"]);

testEachEngine("redo undoes no file in the place of another", async (db) => {
  const { files, options } = await migrated(db);
  files.write("3.sql", "SELECT absent;");
  const stop = new AbortController();
  const saves = [
    () => Deno.removeSync(`${files.path}/3.sql`),
    () => files.write("seed.repeatable.sql", "SELECT 1;"),
    () => stop.abort(),
  ];
  const undone = [];
  const watch = (outcome) => (undone.push(...outcome.undone ?? []), saves.shift()());
  await rejects(redo({ ...options, watch, signal: stop.signal }), { code: "interrupted" });
  deepEqual(undone, []);

  files.write("1.sql", "CREATE TABLE t (n int, more int);");
  await rejects(redo(options), /1\.sql has changed, but 2\.sql was applied after it/);
}, ["sqlite3"]);
