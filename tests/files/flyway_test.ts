/** What a Flyway folder does beyond its migrations' own text. */
import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { crc32 } from "node:zlib";
import { adopt, migrate, rollback, status } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const TABLE = { "V1__t.sql": "CREATE TABLE t (v varchar(200));" };
const REPEATABLE = "DELETE FROM t; INSERT INTO t VALUES ('${region}');";
const at = ({ connection }, files) => ({
  connection,
  migrations: folder({ ...TABLE, ...files }).path,
});
const applied = async (options, placeholders?) =>
  (await migrate({ ...options, placeholders })).applied.map(({ name }) => name);

testEachEngine("a repeatable runs again when a placeholder in it gets a new value", async (db) => {
  const options = at(db, { "R__a.sql": REPEATABLE, "R__b.sql": "SELECT 1;" });
  await applied(options, { region: "north" });
  const { checksum } = (await status(options)).migrations[1];
  deepEqual(await applied(options, { region: "north", other: "x" }), []);
  deepEqual(await applied(options), []);
  equal((await status({ ...options, placeholders: { region: "south" } })).upToDate, false);
  deepEqual(await applied(options, { region: "south" }), ["R__a.sql"]);
  equal(await db.value("SELECT v FROM t"), "south");
  equal(
    await db.value("SELECT checksum FROM migrations_history WHERE name = 'R__a.sql'"),
    checksum,
  );

  // An earlier release left no record of the values.
  await db.exec("DROP TABLE migrations_history_progress");
  deepEqual(await applied(options, { region: "south" }), []);
  deepEqual(await applied(options, { region: "west" }), ["R__a.sql"]);
});

testEachEngine("adopt checks a repeatable's CRC after its placeholders", async (db) => {
  const options = at(db, { "R__a.sql": REPEATABLE });
  const crc = (text) => crc32(text) | 0;
  await db.exec(`${TABLE["V1__t.sql"]}
    CREATE TABLE flyway_schema_history (installed_rank, version, description, type, script, checksum, success);
    INSERT INTO flyway_schema_history VALUES (1, '1', 't', 'SQL', 'V1__t.sql', ${
    crc(TABLE["V1__t.sql"])
  }, 1),
      (2, NULL, 'a', 'SQL', 'R__a.sql', ${crc(REPEATABLE.replace("${region}", "north"))}, 1)`);
  const recorded = async (region, dryRun) =>
    (await adopt({ ...options, placeholders: { region }, dryRun })).recorded;
  deepEqual(await recorded("south", true), ["V1__t.sql"]);
  deepEqual(await recorded("north", false), ["V1__t.sql", "R__a.sql"]);
  deepEqual(await applied(options, { region: "south" }), ["R__a.sql"]);
}, ["sqlite3"]);

testEachEngine("Flyway's own placeholders are filled", async (db) => {
  const options = at(db, {
    "sub/V2__a.sql":
      "INSERT INTO ${flyway:defaultSchema}.t VALUES ('${flyway:filename} ${flyway:database}');",
    "R__a.sql": "INSERT INTO t VALUES ('at ${flyway:timestamp} by ${flyway:user}');",
  });
  await applied(options);
  deepEqual(await applied(options), ["R__a.sql"]);
  match(await db.value("SELECT v FROM t WHERE v LIKE 'V%'"), RegExp(`^V2__a\\.sql ${db.name}`));
  match(
    await db.value("SELECT min(v) FROM t WHERE v LIKE 'at%'"),
    /^at \d{4}-\d\d-\d\d \d\d:\d\d:\d\d by \w/,
  );
});

testEachEngine("a placeholder may be a name in a routine's body, and stays text", async (db) => {
  await db.exec('CREATE SCHEMA "My App"; CREATE TABLE "My App".u AS SELECT 1');
  const options = at(db, {
    "V2__a.sql": "DO $$ BEGIN INSERT INTO ${t} SELECT '${url}' FROM ${u}; END $$;",
  });
  const values = { t: "public.t", u: '"My App".u', url: "https://a.example/b?c=d" };
  for (const bad of [{ u: "u; DROP TABLE t" }, { u: '"a$$b"' }, { url: "it's" }, { t: "t --" }]) {
    await rejects(applied(options, { ...values, ...bad }), /In a dollar-quoted body/);
  }
  await applied(options, values);
  equal(await db.value("SELECT v FROM t"), values.url);
}, ["postgresql"]);

const LOG = "CREATE TABLE IF NOT EXISTS log (n int, v varchar(50));";
const note = (text) => `INSERT INTO log SELECT count(*), '${text}' FROM log;`;
async function takeLog(db): Promise<string> {
  const rows = await db.rows("SELECT v FROM log ORDER BY n");
  await db.exec("DELETE FROM log");
  return rows.join(" ");
}

testEachEngine("callbacks run at their moments, and are not recorded", async (db) => {
  const notes = {
    "beforeMigrate__2": "before",
    "sub/beforeEachMigrate": "(",
    "V2__a": "V2",
    "U2__a": "U2",
    "afterEachMigrate": ")",
    "afterVersioned": "versioned",
    "beforeRepeatables": "repeatables",
    "R__a": "R",
    "afterMigrateApplied": "applied",
    "afterMigrate": "after",
    "beforeEachUndo": "[",
    "afterUndo": "undone",
  };
  const files = Object.entries(notes).map(([name, text]) => [`${name}.sql`, note(text)]);
  const options = at(db, { ...Object.fromEntries(files), "beforeMigrate.sql": LOG });
  deepEqual(await applied(options), ["V1__t.sql", "V2__a.sql", "R__a.sql"]);
  equal(await takeLog(db), "before ( ) ( V2 ) versioned repeatables ( R ) applied after");
  deepEqual(await applied(options), []);
  equal(await takeLog(db), "before versioned after");
  const { upToDate, warnings, migrations } = await status(options);
  deepEqual([upToDate, warnings, migrations.length], [true, [], 3]);
  await rollback(options);
  equal(await takeLog(db), "[ U2 undone");
});

testEachEngine("a callback that fails half-way is resumed", async (db) => {
  const options = at(db, { "afterMigrate.sql": "CREATE TABLE u (n int); DELETE FROM absent;" });
  await rejects(applied(options), ({ details }) => /afterMigrate/.test(details.location.file));
  await db.exec("CREATE TABLE absent (n int)");
  deepEqual(await applied(options), []);
  equal((await status(options)).upToDate, true);
});

testEachEngine(
  "a callback for each file shares its connection, and has its own errors",
  async (db) => {
    const files = folder({
      ...TABLE,
      "beforeEachMigrate.sql": "CREATE TEMPORARY TABLE note (n int);",
      "afterEachMigrate.sql": "INSERT INTO t SELECT count(*) FROM note;\nDELETE FROM absent;",
    });
    const options = { connection: db.connection, migrations: files.path };
    await rejects(applied(options), ({ details: { location, excerpt } }) => {
      deepEqual([location.file, location.line], [`${files.path}/afterEachMigrate.sql`, 2]);
      return excerpt.lines.includes("DELETE FROM absent;");
    });
    await db.exec("CREATE TABLE absent (n int)");
    deepEqual(await applied(options), ["V1__t.sql"]);
    deepEqual(await db.rows("SELECT v FROM t"), [["0"]]);
  },
  ["sqlite3", "postgresql"],
);

testEachEngine("a file that began without its callbacks is resumed without them", async (db) => {
  const files = folder({ "V1__t.sql": `${TABLE["V1__t.sql"]} DELETE FROM absent;` });
  const options = { connection: db.connection, migrations: files.path };
  await rejects(applied(options), /absent/);
  files.write("beforeEachMigrate.sql", "DO 0;");
  await db.exec("CREATE TABLE absent (n int)");
  deepEqual(await applied(options), ["V1__t.sql"]);
}, ["mysql"]);
