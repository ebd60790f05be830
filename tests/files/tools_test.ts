/** The layouts that only a clue tells from a plainer one. */
import assert from "node:assert/strict";
import { readFolder } from "../../lib/files/folder.ts";
import { DIALECTS } from "../../lib/sql/dialects.ts";
import {
  baseline,
  migrate,
  type MutastructuraError,
  newMigration,
  rollback,
  status,
  validate,
} from "../../mod.ts";
import { createDatabase, type TestDatabase, testEachEngine } from "../support/databases.ts";
import { type Files, folder } from "../support/folder.ts";
import { holds } from "../support/outcome.ts";
import { CREATE, journal, ONE, TOOL_FOLDERS, TWO, UNDO } from "../support/tool_folders.ts";

const WITHOUT_UNDO = ["drizzle", "drizzle-v1", "atlas", "supabase", "graphile-migrate", "refinery"];
const LIQUIBASE = "--liquibase formatted sql\n--changeset me:1";
const GRAPHILE = "--! Previous: -\n--! Hash: sha1:ab\n\n";
const TERN = "---- create above / drop below ----\n";
const DROP = "DROP TABLE t;\n";

const names = (items: readonly { name: string }[]) => items.map(({ name }) => name);
const inMemory = (files: Files) => ({ connection: ":memory:", migrations: folder(files).path });
const at = ({ connection }: TestDatabase, files: Files, within = ".") => ({
  connection,
  migrations: `${folder(files).path}/${within}`,
});
const layoutOf = async ({ migrations }: { migrations: string }) =>
  (await readFolder({ migrations }, DIALECTS.sqlite3)).layout.name;

async function stepsOf(files: Files, placeholders?: Record<string, string>) {
  const { planned } = await migrate({
    ...inMemory(files),
    placeholders,
    dryRun: true,
    verbose: true,
  });
  return planned.flatMap(({ steps }) => steps);
}

testEachEngine("each tool's folder is detected, runs in its order, and is undone", async (db) => {
  for (const [tool, { files, within, names: order }] of Object.entries(TOOL_FOLDERS)) {
    const options = at(db, files, within);
    assert.equal(await layoutOf(options), tool);
    const { applied, warnings } = await migrate(options);
    assert.deepEqual([names(applied), warnings], [order, []], tool);
    await holds(db, [1, 2]);
    if (WITHOUT_UNDO.includes(tool)) await assert.rejects(rollback(options), /cannot be undone/);
    else {
      await rollback(options);
      await holds(db, [1]);
    }
    await db.exec(`${DROP}DELETE FROM migrations_history`);
  }
});

Deno.test("`new` adds a file that its tool would take, or names the tool's command", async () => {
  const expected: Record<string, RegExp> = {
    "drizzle": /drizzle-kit generate/,
    "drizzle-v1": /drizzle-kit generate/,
    "atlas": /atlas migrate new/,
    "graphile-migrate": /graphile-migrate commit/,
    "supabase": /^4_d\.sql$/,
    "liquibase": /^02_d\.sql$/,
    "play": /^4\.sql$/,
    "mybatis": /^\d{14}_d\.sql$/,
    "tern": /^004_d\.sql$/,
    "postgrator": /^11\.do\.d\.sql$/,
    "hasura": /^\d{13}_d\/up\.sql$/,
    "refinery": /^x\/V11__d\.sql$/,
    "node-pg-migrate": /^\d{13}_d\.sql$/,
    "node-sqlite": /^004-d\.sql$/,
    "yoyo": /^d\.sql$/,
  };
  const listed = { files: { "01.sql": `${LIQUIBASE}\n${CREATE}` }, within: ".", names: ["01.sql"] };
  for (
    const [tool, { files, within = ".", names: order }] of Object.entries({
      ...TOOL_FOLDERS,
      liquibase: listed,
    })
  ) {
    const options = { connection: ":memory:", migrations: `${folder(files).path}/${within}` };
    const error = await newMigration({ ...options, name: "d" }).then(
      () => undefined,
      (e: MutastructuraError) => e,
    );
    const { migrations } = await status(options);
    assert.match(error?.details.hint ?? migrations.at(-1)?.name ?? "", expected[tool], tool);
    assert.deepEqual(names((await migrate(options)).applied), order, `${tool}: it is unwritten`);
  }
});

Deno.test("each tool's way out of a transaction is honoured, for its own part", async () => {
  const kinds: [Files, string[]][] = [
    [{ "1_a.sql": `---- tern: disable-tx ----\n${CREATE}${TERN}` }, ["statement"]],
    [{ "1_a.sql": `${CREATE}${TERN}---- tern: disable-tx ----\n${DROP}` }, ["transaction"]],
    [{ "1_a.sql": `-- atlas:txmode none\n\n${CREATE}` }, ["statement"]],
    [{ "1_a.sql": `-- transactional: false\n${CREATE}` }, ["statement"]],
    [{ "000001.sql": `${GRAPHILE}--! no-transaction\n${CREATE}` }, ["statement"]],
    [{ "1.sql": `-- mutastructura: no-transaction\n-- !Ups\n${CREATE}` }, ["statement"]],
    [{ "a.sql": `${LIQUIBASE} runInTransaction:false\n${CREATE}--changeset me:2\n${ONE}` }, [
      "statement",
      "transaction",
    ]],
  ];
  for (const [files, expected] of kinds) {
    assert.deepEqual(
      (await stepsOf(files)).map(({ kind }) => kind),
      expected,
      JSON.stringify(files),
    );
  }
});

Deno.test("what only the tool can run is refused with its line, while it is pending", async () => {
  const refusals: [Files, RegExp, number][] = [
    [{ "1_a.sql": `${CREATE}{{ template "shared/v.sql" . }}\n${TERN}` }, /Go template/, 2],
    [{ "1_a.sql": `${CREATE}SELECT '{{ .role }}';\n${TERN}` }, /variable of tern/, 2],
    [{ "1_a.sql": "-- atlas:txtar\n\n-- checks.sql --\nSELECT 1;" }, /only Atlas/, 1],
    [{ "000001.sql": `${GRAPHILE}SELECT ':DATABASE_OWNER';` }, /variable of graphile/, 4],
    [{ "000001.sql": `${GRAPHILE}--! include a.sql\n` }, /includes a file/, 4],
    [{ "1_a.sql": `SELECT\n'\${schema}';\n-- //@UNDO\n` }, /variable of mybatis/, 2],
    [{ "1.sql": `\n${CREATE}-- !Ups\n${ONE}` }, /before `-- !Ups`/, 2],
    [{ "1.sql": `-- !Ups\n${CREATE}-- As the !Downs need it\n${ONE}` }, /reads as a sentence/, 3],
    [{ "1_a.sql": `${CREATE}-- Up Migration\n${ONE}` }, /before `-- Up Migration`/, 1],
    [
      { "1_a.sql": `-- Up Migration\n${CREATE}-- Down migration needs this\n${ONE}` },
      /sentence/,
      3,
    ],
    [
      { "1_a.sql": `-- Up Migration\n-- Down Migration\n-- Up migration made t\n${DROP}` },
      /sentence/,
      3,
    ],
    [
      { "1-a.sql": `-- Up\n${CREATE}-- Down here we add a row\n${ONE}-- Down\n${DROP}` },
      /sentence/,
      3,
    ],
    [{ "1-a.sql": `-- Up\n${CREATE}-- Down\n${DROP}-- Up\n${ONE}` }, /inside the down part/, 5],
    [{ "1-a.sql": `-- Up\n${CREATE}-- Undo\n${DROP}-- Down\n` }, /start an undo part/, 3],
    [{ "a.sql": `${LIQUIBASE}\n--preconditions onFail:HALT\n${CREATE}` }, /Only Liquibase/, 3],
    [{ "a.sql": `${LIQUIBASE} context:test\n${CREATE}` }, /`context:`/, 2],
    [{ "a.sql": `${LIQUIBASE} runAlways:true\n${CREATE}` }, /`runAlways:true`/, 2],
    [{ "a.sql": `--liquibase formatted sql\n${CREATE}` }, /before `--changeset`/, 2],
    [
      { "a.sql": CREATE, "changelog.xml": '<databaseChangeLog>\n<changeSet id="1">' },
      /`changeSet`/,
      2,
    ],
    [
      {
        "a.sql": CREATE,
        "changelog.xml": '<databaseChangeLog><include file="a.sql"/>\n<include file="../b.sql"/>',
      },
      /b\.sql, which is not in the folder/,
      2,
    ],
    [
      { "1_a.sql": "-- Up Migration", "2_b.sql": `${CREATE}-- Down Migration\n${DROP}` },
      /no `-- Up Migration`/,
      2,
    ],
    [{ "a.sql": `-- A note\n-- depends: gone\n${CREATE}` }, /gone, which is not in the folder/, 2],
    [{ "a.sql": "-- depends: b\n", "b.sql": "-- depends: a\n" }, /circle/, 1],
    [
      { "a.sql": "-- depends:\n", "b.py": "step('SELECT 1')" },
      /b\.py is a migration, but only SQL/,
      1,
    ],
    [{ "1.do.sql": CREATE, "2.do.js": "" }, /only SQL/, 1],
    [{ "1_a.sql": "-- Up Migration\n", "2_b.ts": "", "2_b.js": "" }, /only SQL/, 1],
    [{ "V1__a.sql": CREATE, "V2__b.rs": "" }, /only SQL/, 1],
    [{ "1700000000001_a/up.sql": CREATE, "1700000000002_b/up.yaml": "" }, /only SQL/, 1],
  ];
  for (const [files, message, line] of refusals) {
    await using db = await createDatabase("sqlite3");
    const options = at(db, files);
    await assert.rejects(migrate(options), (error: MutastructuraError) => {
      assert.match(error.message, message);
      assert.equal(error.details.location?.line, line, error.message);
      return true;
    }, JSON.stringify(files));
    assert.deepEqual(await db.tables(), []);
    await baseline({ ...options, name: (await status(options)).migrations.at(-1)?.name ?? "" });
    assert.deepEqual((await migrate(options)).applied, []);
  }
});

Deno.test("placeholders fill a tool's variables, and look-alikes stay", async () => {
  const cases: [Files, string][] = [
    [{ "1_a.sql": `SELECT '{{.MY_ROLE}}';\n${TERN}` }, "SELECT 'it''s'"],
    [{ "1.sql": "-- !Ups\nSELECT '$evolutions{{{MY_ROLE}}}';" }, "SELECT 'it''s'"],
    [
      { "1_a.sql": "SELECT '${MY_ROLE}' AS ${changelog};\n--//@UNDO" },
      "SELECT 'it''s' AS CHANGELOG",
    ],
    [
      { "000001.sql": `${GRAPHILE}SELECT ':MY_ROLE HH24:MI:SS a::TEXT';` },
      "SELECT 'it''s HH24:MI:SS a::TEXT'",
    ],
  ];
  for (const [files, sql] of cases) {
    assert.deepEqual((await stepsOf(files, { MY_ROLE: "it's" }))[0].sql, [sql]);
  }
});

Deno.test("a file that the tool passes over gets a warning, and does not run", async () => {
  const cases: [Files, string, string?][] = [
    [{ "1_a/up.sql": CREATE }, "2_backfill.sql"],
    [{ "1_a/migration.sql": CREATE }, "seed.sql"],
    [{ "V1__a.sql": CREATE }, "README.sql"],
    [{ "1_a.up.sql": CREATE }, "schema.sql"],
    [{ "1_a.sql": `-- migrate:up\n${CREATE}` }, "schema.sql"],
    [{ "0_a.sql": CREATE, ...journal("0_a") }, "1_orphan.sql"],
    [{ "1_a.sql": `${CREATE}-- //@UNDO` }, "bootstrap.sql"],
    [{ "1.sql": `-- !Ups\n${CREATE}` }, "3.sql"],
    [{ "committed/000001.sql": GRAPHILE + CREATE }, "current.sql"],
  ];
  for (const [files, loose] of cases) {
    const { applied, warnings } = await migrate(
      inMemory({ ...files, [loose]: "Not SQL;", "README.md": "" }),
    );
    assert.deepEqual([names(applied), names(warnings)], [Object.keys(files).slice(0, 1), [loose]]);
  }
  const mixed: Files[] = [
    { "V1__a.sql": "", "V2_typo.sql": "" },
    { "1_a.sql": "", "2_b.sql": "", "old/up.sql": "" },
  ];
  for (const files of mixed) await assert.rejects(migrate(inMemory(files)), /mixes layouts/);
});

Deno.test("what only looks like a clue leaves a folder native", async () => {
  const folders: Files[] = [
    { "1_a.sql": "CREATE TABLE t (\n-- up\nup int,\n-- down\ndown int);" },
    { "1_a.sql": `-- Up\n${CREATE}-- Down here we add a row\n${ONE}` },
    { "1_a.sql": `-- Depends on nothing\n${CREATE}`, "run.py": "" },
    { "1_a.sql": `${CREATE}--> statement-breakpoint\n`, "changelog.json": "[]" },
    { "1_to.do.sql": CREATE },
  ];
  for (const files of folders) assert.equal(await layoutOf(inMemory(files)), "native");
  assert.equal(await layoutOf(inMemory({ "V1__a.sql": "", "U2__b.sql": "" })), "flyway");
  assert.equal(await layoutOf(inMemory({ "1_a.up.sql": "", "atlas.sum": "" })), "golang-migrate");
});

Deno.test("what ran as a native folder stays applied once its tool is detected", async () => {
  const plain = {
    "1_a.sql": CREATE,
    "1_a.undo.sql": DROP,
    "views.sql": ONE,
    "z.repeatable.sql": "SELECT 1;",
  };
  const folders: Files[] = [
    { ...plain, ...journal("1_a") },
    { ...plain, "tern.conf": "" },
    { ...plain, "atlas.sum": "" },
    { ...plain, "0_b.sql": "-- Up Migration\n" },
    { ...plain, "0_b.sql": "-- //@UNDO\n" },
    { ...plain, "0.do.sql": "" },
    { ...plain, "000000.sql": GRAPHILE },
    { ...plain, "0.sql": LIQUIBASE },
    { ...plain, "0.sql": "-- !Ups" },
    { ...plain, "0.sql": "-- depends:", "post-apply.sql": TWO },
  ];
  for (const files of folders) {
    await using db = await createDatabase("sqlite3");
    const options = at(db, files);
    assert.notEqual(await layoutOf(options), "native");
    await migrate({ ...options, layout: "native" });
    const states = async (layout?: string) =>
      (await status({ ...options, layout })).migrations.map(({ name, state }) => `${name} ${state}`)
        .sort();
    assert.deepEqual(await states(), await states("native"));
    const { applied, warnings } = await migrate({ ...options, strict: true });
    assert.deepEqual([names(applied), warnings], [["z.repeatable.sql"], []]);
    assert.deepEqual((await validate(options)).findings, []);
  }
});

Deno.test("a down part with no SQL is no undo, and an undo file takes its place", async () => {
  await using db = await createDatabase("sqlite3");
  const files = folder({ "1_a.sql": `${CREATE}${TERN}-- To do\n` });
  const options = { connection: db.connection, migrations: files.path };
  await migrate(options);
  await assert.rejects(rollback(options), ({ details }) => /has no down part/.test(details.detail));
  files.write("1_a.undo.sql", DROP);
  await rollback(options);
  assert.ok(!(await db.tables()).includes("t"));
});

Deno.test("Liquibase undoes a file's last changeset first, and only if each has a rollback", async () => {
  await using db = await createDatabase("sqlite3");
  const options = at(db, {
    "1.sql": `${LIQUIBASE}\n${CREATE}--rollback ${DROP}--changeset me:2\n${ONE}`,
    "2.sql": `${LIQUIBASE} endDelimiter:/\nCREATE TABLE u (n int)\n/\n${TWO}--rollback DROP TABLE u;
--changeset me:2\nSELECT 1;\n--rollback not required
--changeset me:3\nINSERT INTO u VALUES (1);\n/* liquibase rollback\nDELETE FROM u;\n${UNDO}*/\n`,
  });
  await migrate(options);
  await rollback(options);
  await holds(db, [1]);
  await assert.rejects(rollback(options), /cannot be undone/);
});

Deno.test("an Atlas checkpoint starts a new database only", async () => {
  const { applied } = await migrate(inMemory({
    "1_a.sql": CREATE,
    "2_all.sql": `-- atlas:checkpoint\n\n${CREATE}`,
    "3_b.sql": ONE,
  }));
  assert.deepEqual(names(applied), ["2_all.sql", "3_b.sql"]);
});

Deno.test("a broken Drizzle journal is an error", async () => {
  const faults: [Files, RegExp][] = [
    [{ "meta/_journal.json": "<<<<<<< ours" }, /is not JSON/],
    [journal("0_a", "1_gone"), /lists 1_gone\.sql, which is not there/],
    [journal("0_a", "0_a"), /lists 0_a\.sql twice/],
  ];
  for (const [files, error] of faults) {
    await assert.rejects(migrate(inMemory({ "0_a.sql": CREATE, ...files })), error);
  }
});

const changelog = (...paths: string[]) =>
  `<databaseChangeLog>${
    paths.map((path) => `<include file="${path}"/>`).join("")
  }</databaseChangeLog>`;

Deno.test("what could run the wrong statements is refused", async () => {
  const sql = `${LIQUIBASE}\n${CREATE}`;
  const cases: [Files, RegExp][] = [
    [{ "1.sql": `${sql}--rollback \n${DROP}` }, /would run forwards/],
    [
      { "1.sql": `${sql}--changeset me:2 dbms:h2\n${ONE}--changeset 3\n${TWO}` },
      /starts no changeset/,
    ],
    [{ "1.sql": sql, "changelog.xml": changelog("1.sql", "../other/1.sql") }, /not in the folder/],
    [
      {
        "1.sql": sql,
        "a-changelog.xml": changelog("1.sql"),
        "b-changelog.xml": changelog("1.sql"),
      },
      /runs one changelog/,
    ],
    [
      { "1.sql": `-- Up\n${CREATE}-- down (as in votes)\n${ONE}-- Down\n${DROP}` },
      /reads as a sentence/,
    ],
  ];
  for (const [files, message] of cases) await assert.rejects(migrate(inMemory(files)), message);
});

Deno.test("a comment or a second index does not change which files run", async () => {
  const sql = `${LIQUIBASE}\n${CREATE}`;
  const cases: [Files, string[]][] = [
    [{ "1.sql": `-- Up\n${CREATE}-- Down\n-- ${DROP}`, "seed.sql": ONE }, ["1.sql", "seed.sql"]],
    [{ "1.sql": CREATE, "2.sql": `-- depends: 1.sql\n${ONE}` }, ["1.sql", "2.sql"]],
    [{
      "1.sql": sql,
      "2.sql": sql,
      "db.changelog-master.xml": changelog("1.sql"),
      "db.changelog-test.xml": changelog("2.sql"),
    }, ["1.sql"]],
    [{
      "1.sql": CREATE,
      "2.sql": ONE,
      "meta/_journal.json": '{"entries":[{"tag":"1"}]}',
      "../wrangler.toml": '[[d1_databases]]\nmigrations_dir = "m"',
    }, ["1.sql", "2.sql"]],
  ];
  for (const [files, expected] of cases) {
    const { path } = folder(
      Object.fromEntries(Object.entries(files).map(([name, text]) => [`m/${name}`, text])),
    );
    const { applied } = await migrate({ connection: ":memory:", migrations: `${path}/m` });
    assert.deepEqual(names(applied), expected);
  }
});
