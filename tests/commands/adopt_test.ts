import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { adopt, type AdoptOptions, type FindingsError, migrate, rollback } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { type TestDatabase, testEachEngine } from "../support/databases.ts";
import type { Files } from "../support/folder.ts";

const SQL = "-- café\nSELECT 1;\n";
const digest = (algorithm: string, text = SQL) => createHash(algorithm).update(text).digest("hex");
const CRC = crc32("-- caféSELECT 1;") | 0;
const SQLITE = ["sqlite3"] as const;

const filesOf = (names: string[], text = SQL) => Object.fromEntries(names.map((n) => [n, text]));
const marked = (up: string, down: string) =>
  filesOf(["01_a.sql", "02_b.sql", "03_c.sql"], `${up}\n${SQL}${down}\n${SQL}`);
const paired = filesOf(["01_a", "02_b", "03_c"].flatMap((n) => [`${n}.up.sql`, `${n}.down.sql`]));
const inFolders = (up: string, folders: string[]) =>
  filesOf(folders.flatMap((name) => [`${name}/${up}.sql`, `${name}/down.sql`]));
const DBMATE_FILES = marked("-- migrate:up", "-- migrate:down");
const GOOSE_FILES = marked("-- +goose Up", "-- +goose Down");
const PRISMA_FILES = inFolders("migration", ["1_a", "2_b", "3_c"]);

function ledger(table: string, columns: string, rows: string[]) {
  return `CREATE TABLE ${table} (${columns}); INSERT INTO ${table} VALUES (${rows.join("), (")})`;
}

const dbmate = (versions: string[], table = "schema_migrations") =>
  ledger(table, "version varchar(128) PRIMARY KEY", versions.map((version) => `'${version}'`));
const golang = (row: string) =>
  ledger("schema_migrations", "version bigint PRIMARY KEY, dirty boolean NOT NULL", [row]);
const goose = (rows: string[]) =>
  ledger(
    "goose_db_version",
    "id integer PRIMARY KEY, version_id bigint, is_applied boolean, tstamp timestamp NULL",
    rows.map((row, index) => `${index + 1}, ${row}, NULL`),
  );
const prisma = (rows: [name: string, finished: boolean, rolledBack?: boolean, sum?: string][]) =>
  ledger(
    "_prisma_migrations",
    `id varchar(36) PRIMARY KEY, checksum varchar(64), finished_at timestamp NULL,
     migration_name varchar(255), rolled_back_at timestamp NULL`,
    rows.map(([name, finished, rolledBack, sum = digest("sha256")], index) =>
      `'${index}', '${sum}', ${finished ? "CURRENT_TIMESTAMP" : "NULL"}, '${name}', ${
        rolledBack ? "CURRENT_TIMESTAMP" : "NULL"
      }`
    ),
  );

function sqlx({ engine }: TestDatabase, rows: [version: number, success: boolean, sql?: string][]) {
  const [type, literal] = engine === "postgresql" ? ["bytea", "'\\x"] : ["blob", "X'"];
  return ledger(
    "_sqlx_migrations",
    `version bigint PRIMARY KEY, success boolean, checksum ${type}, execution_time bigint`,
    rows.map(([version, ok, sql]) => `${version}, ${ok}, ${literal}${digest("sha384", sql)}', 1`),
  );
}

/** Each row is `version type script`, and then perhaps `failed` or `changed`. */
function flyway(rows: string[], table = "flyway_schema_history") {
  return ledger(
    table,
    `installed_rank int PRIMARY KEY, version varchar(50), description varchar(200),
     type varchar(20), script varchar(1000), checksum int, execution_time int, success boolean`,
    rows.map((row, index) => {
      const [version, type, script = "", flaw] = row.split(" ");
      const description = script.replace(/^.*?__|\.sql$/g, "").replaceAll("_", " ");
      const checksum = type.includes("SQL") ? CRC + Number(flaw === "changed") : "NULL";
      return `${index + 1}, ${version === "-" ? "NULL" : `'${version}'`}, '${description}',
        '${type}', '${script}', ${checksum}, 1, ${flaw !== "failed"}`;
    }),
  );
}

async function migratedBy(db: TestDatabase, sql: string, files: Files) {
  await db.exec(sql);
  return { connection: db.connection, migrations: folder(files).path };
}

const applied = async (options: AdoptOptions) =>
  (await migrate(options)).applied.map(({ name }) => name);

async function findingsOf(options: AdoptOptions) {
  const error: FindingsError = await adopt(options).then(() => assert.fail("Adopted."), (e) => e);
  return error.findings.map(({ kind, name }) => `${kind} ${name}`);
}

/** Each ledger says that the first two of three migrations are applied. */
const HALF_WAY: Record<string, (db: TestDatabase) => [sql: string, Files, verified?: number]> = {
  "dbmate": () => [dbmate(["01", "02"]), DBMATE_FILES],
  "goose": () => [
    goose(["0, true", "1, true", "2, true", "3, true", "3, false", "2, false", "2, true"]),
    GOOSE_FILES,
  ],
  "sql-migrate": () => [
    ledger("gorp_migrations", "id varchar(255) PRIMARY KEY, applied_at timestamp NULL", [
      "'01_a.sql', NULL",
      "'02_b.sql', NULL",
    ]),
    marked("-- +migrate Up", "-- +migrate Down"),
  ],
  "golang-migrate": () => [golang("2, false"), paired],
  "sqlx": (db) => [sqlx(db, [[1, true], [2, true, SQL.replaceAll("\n", "\r\n")]]), paired, 2],
  "flyway": () => [
    flyway(["- SCHEMA", "1 SQL V1__a.sql", "1.1 SQL x/V1_1__b.sql", "2 SQL", "2 UNDO_SQL"]),
    filesOf(
      ["1__a", "1_1__b", "2__c"].flatMap((stem) => [`x/V${stem}.sql`, `U${stem}.sql`]),
      `\ufeff${SQL.replaceAll("\n", "\r\n")}`,
    ),
    2,
  ],
  "prisma": () => [
    prisma([["1_a", true], ["2_b", false, true], ["2_b", true], ["3_c", false, true]]),
    PRISMA_FILES,
    2,
  ],
  "diesel": () => [
    ledger("__diesel_schema_migrations", "version varchar(50), run_on timestamp NULL", [
      "'00000000000000', NULL",
      "'20260101120000', NULL",
    ]),
    inFolders("up", ["00000000000000_a", "2026-01-01-120000_b", "2026-02-01-120000-0000_c"]),
  ],
};

testEachEngine("each tool's ledger is adopted, finished and rolled back", async (db) => {
  for (const [tool, setUp] of Object.entries(HALF_WAY)) {
    const [sql, files, verified = 0] = setUp(db);
    const options = await migratedBy(db, sql, files);
    const [table] = await db.tables();
    const theirs = await db.rows(`SELECT * FROM ${table}`);

    await assert.rejects(migrate(options), new RegExp(`${tool}'s ledger, ${table}, records 2`));
    const preview = await adopt({ ...options, dryRun: true });
    assert.deepEqual(await db.tables(), [table]);
    assert.deepEqual(await adopt(options), preview);
    assert.deepEqual({ ...preview, recorded: preview.recorded.length }, {
      tool,
      table,
      recorded: 2,
      verified,
    });
    const last = await applied(options);
    assert.equal(last.length, 1, tool);

    const all = [...preview.recorded, ...last];
    const { undone } = await rollback({ ...options, all: true });
    assert.deepEqual(undone.map(({ name }) => name), all.toReversed());
    assert.deepEqual((await adopt(options)).recorded, []);
    assert.deepEqual(await applied(options), all);
    assert.deepEqual(await db.rows(`SELECT * FROM ${table}`), theirs);
    await db.exec((await db.tables()).map((name) => `DROP TABLE ${name};`).join(""));
  }
});

testEachEngine("a dirty first migration can be taken as pending", async (db) => {
  const options = await migratedBy(db, golang("1, true"), paired);
  assert.deepEqual(await findingsOf(options), ["dirty 01_a.up.sql"]);
  assert.deepEqual(await db.tables(), ["schema_migrations"]);
  assert.deepEqual((await adopt({ ...options, treat: { "01": "pending" } })).recorded, []);
  assert.deepEqual((await adopt(options)).recorded, []);
  assert.equal((await applied(options)).length, 3);
});

testEachEngine("failed, changed and missing entries each need a decision", async (db) => {
  const sql = sqlx(db, [[1, true, "other"], [2, false], [9, true]]);
  const options = await migratedBy(db, sql, filesOf(["1_a.sql", "2_b.sql"]));
  assert.deepEqual(await findingsOf(options), ["changed 1_a.sql", "failed 2_b.sql", "no-file 9"]);
  await assert.rejects(adopt({ ...options, treat: { 7: "skip" } }), /no entry "7"/);
  await assert.rejects(adopt({ ...options, treat: { 1: "done" } }), /cannot be treated as "done"/);
  const treat = { "1_a.sql": "applied", 2: "pending", 9: "skip" };
  assert.deepEqual((await adopt({ ...options, treat })).recorded, ["1_a.sql"]);
  assert.deepEqual(await applied(options), ["2_b.sql"]);
});

testEachEngine("a ledger under another name or in another schema is given by name", async (db) => {
  const table =
    { sqlite3: "main.Past", postgresql: "app.past", mysql: `${db.name}.Past` }[db.engine];
  if (db.engine === "postgresql") await db.exec("CREATE SCHEMA app");
  const options = await migratedBy(db, flyway(["1 SQL V1__a.sql"], table), filesOf(["V1__a.sql"]));
  await assert.rejects(adopt(options), /no other tool's ledger/);
  await assert.rejects(adopt({ ...options, fromTable: "nowhere" }), /nowhere is missing/);
  assert.deepEqual(await adopt({ ...options, fromTable: table }), {
    tool: "flyway",
    table,
    recorded: ["V1__a.sql"],
    verified: 1,
  });
});

const V = ["V1__a.sql", "V2__b.sql", "V3__c.sql"];
const FLYWAY_HISTORIES: Record<string, [rows: string[], files: string[], due: string[]]> = {
  "a baseline row": [["2 BASELINE"], V, [V[2]]],
  "a baseline row with only a baseline file": [["2 BASELINE"], ["B2__x.sql", V[2]], [V[2]]],
  "a baseline file": [["2 SQL_BASELINE B2__x.sql"], [...V, "B2__x.sql"], [V[2]]],
  "a baseline file that came later": [["1 SQL"], [...V, "B2__x.sql"], V.slice(1)],
  "a delete row": [["1 SQL", "1.5 JDBC db.Gone", "1.5 DELETE db.Gone"], V, V.slice(1)],
  "an undo and a second run": [["1 SQL", "1 UNDO_SQL", "1.0 SQL"], V, V.slice(1)],
  "repeatables": [
    ["1 SQL", "- SQL R__a_b.sql changed", "- SQL R__a_b.sql", "- SQL R__c.sql changed"],
    [V[0], "R__a_b.sql", "R__c.sql"],
    ["R__c.sql"],
  ],
  "names with no prefix": [["1 SQL 1__a.sql"], ["1__a.sql", "2__b.sql"], ["2__b.sql"]],
};

for (const [history, [rows, files, due]] of Object.entries(FLYWAY_HISTORIES)) {
  testEachEngine(`Flyway's history with ${history}`, async (db) => {
    const options = await migratedBy(db, flyway(rows), filesOf(files));
    await assert.rejects(migrate(options), /flyway's ledger/);
    await adopt(options);
    assert.deepEqual(await applied(options), due);
  }, SQLITE);
}

testEachEngine("Flyway's failed and changed rows are named", async (db) => {
  const rows = ["1 SQL x changed", "2 SQL", "2 UNDO_SQL x failed", "- SQL R__r.sql failed"];
  const options = await migratedBy(db, flyway(rows, "schema_version"), filesOf([...V, "R__r.sql"]));
  assert.deepEqual(await findingsOf(options), [
    "changed V1__a.sql",
    "failed V2__b.sql",
    "failed R__r.sql",
  ]);
}, SQLITE);

testEachEngine("a baseline file that is gone still stands for what came before", async (db) => {
  const options = await migratedBy(db, flyway(["2 SQL_BASELINE B2__x.sql"]), filesOf(V));
  await adopt({ ...options, treat: { 2: "applied" } });
  assert.deepEqual(await applied(options), [V[2]]);
}, SQLITE);

testEachEngine("a repeatable runs again after an adopted history is rolled back", async (db) => {
  const files = filesOf([V[0], "U1__a.sql", "R__r.sql"]);
  const options = await migratedBy(db, flyway(["1 SQL", "- SQL R__r.sql"]), files);
  await adopt(options);
  await rollback(options);
  assert.deepEqual((await adopt(options)).recorded, []);
  assert.deepEqual(await applied(options), [V[0], "R__r.sql"]);
}, SQLITE);

testEachEngine("Prisma's old checksums match, and an unfinished row is named", async (db) => {
  const unpadded = [...Uint8Array.fromHex(digest("sha256"))].map((n) => n.toString(16)).join("");
  assert.ok(unpadded.length < 64);
  const sql = prisma([["1_a", true, false, unpadded], ["2_b", false]]);
  const options = await migratedBy(db, sql, PRISMA_FILES);
  assert.deepEqual(await findingsOf(options), ["failed 2_b/migration.sql"]);
}, SQLITE);

testEachEngine("golang-migrate's dirty -1 is a failed undo of the first file", async (db) => {
  const options = await migratedBy(db, golang("-1, true"), paired);
  await assert.rejects(migrate(options), /golang-migrate's ledger/);
  assert.deepEqual(await findingsOf(options), ["dirty 01_a.up.sql"]);
}, SQLITE);

testEachEngine("another application's ledger does not stop migrate", async (db) => {
  const options = await migratedBy(db, golang("20260101000000, false"), filesOf(["1_a.sql"]));
  assert.deepEqual(await applied(options), ["1_a.sql"]);
}, SQLITE);

testEachEngine("files that share a dbmate version are all applied", async (db) => {
  const files = filesOf(["01_a.sql", "01_b.sql"], "-- migrate:up\n");
  const options = await migratedBy(db, dbmate(["01"]), files);
  assert.deepEqual((await adopt(options)).recorded, ["01_a.sql", "01_b.sql"]);
}, SQLITE);

testEachEngine("of two ledgers, that of the folder's tool is read, and read again", async (db) => {
  const options = await migratedBy(db, `${dbmate(["01"])}; ${goose(["1, true"])}`, GOOSE_FILES);
  assert.equal((await adopt(options)).tool, "goose");
  await db.exec("INSERT INTO goose_db_version VALUES (2, 2, true, NULL)");
  assert.deepEqual((await adopt(options)).recorded, ["02_b.sql"]);

  await rollback(options);
  assert.deepEqual((await adopt(options)).recorded, []);
  assert.deepEqual((await adopt({ ...options, treat: { 2: "applied" } })).recorded, ["02_b.sql"]);
}, SQLITE);

testEachEngine("the command leads from migrate to adopt, and past a Go migration", async (db) => {
  await db.exec(goose(["0, true", "1, true", "7, true"]));
  const { run } = project(db, GOOSE_FILES);
  const refused = await run("migrate");
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /mutastructura adopt/);
  const undecided = await run("adopt");
  assert.equal(undecided.code, 3);
  assert.match(undecided.stdout + undecided.stderr, /--treat 7=skip/);
  const { stdout } = await run("adopt", "--treat", "7=skip", "--json");
  assert.deepEqual(JSON.parse(stdout).recorded, ["01_a.sql"]);
}, SQLITE);

testEachEngine("another tool's ledger in another schema stops migrate", async (db) => {
  await db.exec(`CREATE SCHEMA app; CREATE TABLE app.schema_migrations (version text);
    INSERT INTO app.schema_migrations VALUES ('1')`);
  const migrations = folder({ "1_a.sql": "-- migrate:up\noops;\n" }).path;
  const options = { connection: db.connection, migrations };
  await assert.rejects(
    migrate(options),
    (error) => /--from-table app\.schema_migrations/.test(error.details.hint),
  );
  await adopt({ ...options, fromTable: "app.schema_migrations" });
  assert.deepEqual((await migrate(options)).applied, []);
}, ["postgresql"]);
