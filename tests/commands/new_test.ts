import assert from "node:assert/strict";
import { slugOf, versionsAfter } from "../../lib/history/next_name.ts";
import { newMigration, type NewOptions, status, validate } from "../../mod.ts";
import { folder, run } from "../support/cli.ts";

const YEAR = new Date().getUTCFullYear();

function folderOf(names: string[], text = "") {
  return folder(Object.fromEntries(names.map((name) => [name, text]))).path;
}

/** Adds a migration, checks that it sorts last among the versioned, and returns the new names. */
async function add(migrations: string, options: Partial<NewOptions> = {}) {
  const { files } = await newMigration({ migrations, name: "add users", ...options });
  const names = files.map((file) => file.slice(migrations.length + 1));
  const listed = (await status({ ...options, migrations, connection: ":memory:" })).migrations;
  if (!options.repeatable) {
    assert.equal(listed.findLast(({ state }) => state === "pending")?.name, names[0]);
  }
  return names;
}

Deno.test("the next version is in the style of the last", () => {
  const now = new Date("2026-12-21T09:05:07.123Z");
  for (
    const [stem, next] of [
      ["009_a", "010_"],
      ["9-a", "10-"],
      ["001 a", "002 "],
      ["0002_1.7.0_a", "0003_"],
      ["1.2.3_a", "1.2.4_"],
      ["V1_2__a", "V1_3__"],
      ["schema_007_a", "schema_008_"],
      ["2026-04-01_21:54:00_a", "2026-12-21_09:05:07_"],
      ["2026-04-01T21.54.00Z-a", "2026-12-21T09.05.07Z-"],
      ["2026_04_01_215400_a", "2026_12_21_090507_"],
      ["V2026.04.01.21.54__a", "V2026.12.21.09.05__"],
      ["20260401215400_a", "20261221090507_"],
      ["20260401215400999_a", "20261221090507123_"],
      ["202604012154_a", "202612210905_"],
      ["20260401_a", "20261221_"],
      ["20260401_003_a", "20261221_001_"],
      ["20261221_003_a", "20261221_004_"],
      ["2026122109_a", "2026122110_"],
      ["2026-04-01-215400-0000_a", "2026-12-21-090507-0000_"],
      ["00000000000000_diesel_initial_setup", "20261221090507_"],
      ["1775080440_a", "1797843907_"],
      ["1775080440000-a", "1797843907123-"],
      ["1999999998_a", "1999999999_"],
      ["20991231235959_a", "21000101000000_"],
      ["2099-02-28_a", "2099-03-01_"],
      ["add_oauth2", undefined],
    ]
  ) assert.equal(versionsAfter(stem!, now)[0], next, stem);
  assert.equal(versionsAfter("step2_b", now, "step1_a")[0], "step3_");
});

Deno.test("a title becomes a name that every system can hold", () => {
  assert.equal(slugOf(' ../Add: "café" users.sql'), "Add_café_users");
});

Deno.test("new follows the folder, in each layout", async () => {
  const cases: [existing: string[], added: string[], text?: string][] = [
    [["001_a.sql", "002_b.repeatable.sql", "003_c.repeatable.sql"], ["004_add_users.sql"]],
    [["001_a.sql", "views.repeatable.sql"], ["002_add_users.sql"]],
    [["1.9_a.sql"], ["2.0_add_users.sql"]],
    [["2099-04-01_21-54-59_a.sql"], ["2099-04-01_21-55-00_add_users.sql"]],
    [["accounts.sql"], ["add_users.sql"]],
    [["007_a.sql"], ["008_add_users.sql"], "-- migrate:up"],
    [["9_a.sql"], ["10_add_users.sql"], "-- +goose Up"],
    [["1-a.sql"], ["2-add_users.sql"], "-- +migrate Up"],
    [["0009_a.up.sql"], ["0010_add_users.up.sql", "0010_add_users.down.sql"]],
    [["V1.9__a.sql", "R__view.sql"], ["V1.10__add_users.sql"]],
    [["z.up.sql"], ["z_add_users.up.sql", "z_add_users.down.sql"]],
    [["V1.sql"], ["V2__add_users.sql"]],
    [["core/V1__a.sql", "B5__all.sql"], ["core/V6__add_users.sql"]],
    [["20990101000000_a/migration.sql"], ["20990101000001_add_users/migration.sql"]],
    [["01_a/up.sql"], ["02_add_users/up.sql", "02_add_users/down.sql"]],
  ];
  for (const [existing, added, text] of cases) {
    assert.deepEqual(await add(folderOf(existing, text)), added);
  }
});

Deno.test("new keeps the original's style", { ignore: Deno.build.os === "windows" }, async () => {
  const [name] = await add(folderOf(["2020-04-01_21:54:00_init.sql"]));
  assert.match(name, new RegExp(`^${YEAR}-\\d\\d-\\d\\d_\\d\\d:\\d\\d:\\d\\d_add_users.sql$`));
});

Deno.test("new sorts last again and again, and its names do not grow", async () => {
  const cases: [string, string?, Partial<NewOptions>?][] = [
    ["zebra.sql"],
    ["9999999_a.sql"],
    ["9_a.sql", "", { order: "alphabetical" }],
    ["999_z.sql", "-- migrate:up"],
    ["zebra.sql", "-- +migrate Up"],
    ["9_z/migration.sql"],
    ["9_z/up.sql"],
    ["zebra/up.sql"],
    ["V20990101.1__a.sql"],
  ];
  for (const [existing, text, options] of cases) {
    const migrations = folderOf([existing], text);
    const names = [];
    for (let times = 0; times < 3; times++) names.push((await add(migrations, options))[0]);
    assert.equal(names[2].length, names[0].length, names.join());
  }
});

Deno.test("new starts an empty folder in any layout, which is then detected", async () => {
  const patterns = {
    "native": /^\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d_add_users\.sql$/,
    "dbmate": /^\d{14}_add_users\.sql$/,
    "goose": /^\d{14}_add_users\.sql$/,
    "sql-migrate": /^\d{14}-add_users\.sql$/,
    "golang-migrate": /^\d{14}_add_users\.up\.sql$/,
    "sqlx": /^\d{14}_add_users\.up\.sql$/,
    "flyway": /^V1__add_users\.sql$/,
    "prisma": /^\d{14}_add_users\/migration\.sql$/,
    "diesel": /^\d{4}-\d\d-\d\d-\d{6}_add_users\/up\.sql$/,
  };
  for (const [layout, pattern] of Object.entries(patterns)) {
    const migrations = `${folder().path}/not/there`;
    assert.match((await add(migrations, { layout, undo: true }))[0], pattern);
    await add(migrations);
    assert.deepEqual(await validate({ migrations }), { findings: [], migrations: 2 }, layout);
  }
});

Deno.test("new writes undo files and repeatables where the layout has them", async () => {
  assert.deepEqual(await add(folderOf(["V1__a.sql"]), { undo: true }), [
    "V2__add_users.sql",
    "U2__add_users.sql",
  ]);
  assert.deepEqual(await add(folderOf(["V1__a.sql"]), { repeatable: true }), ["R__add_users.sql"]);
  assert.deepEqual(await add(folderOf(["1_a.sql"]), { repeatable: true }), [
    "zz001_add_users.repeatable.sql",
  ]);
  await assert.rejects(add(folderOf(["1_a.up.sql"]), { repeatable: true }), /has no repeatable/);
});

Deno.test("new overwrites nothing, and leaves no half of a pair", async () => {
  const migrations = folderOf(["1_a.sql", "2_add_users.undo.sql"]);
  await assert.rejects(add(migrations, { undo: true }), /Cannot create .*2_add_users.undo.sql/);
  assert.equal([...Deno.readDirSync(migrations)].length, 2);
});

Deno.test("a marker in a dollar quote does not make new write markers", async () => {
  const migrations = folderOf(["1_a.sql"], "SELECT $$\n-- migrate:up\n$$;");
  const { files } = await newMigration({ migrations, name: "b" });
  assert.equal(Deno.readTextFileSync(files[0]), "-- b\n\n");
});

Deno.test("the command writes the layout's markers, and needs no database", async () => {
  const migrations = folderOf(["00001_a.sql"], "-- +goose Up\n");
  const { code, stdout } = await run(["new", "add users", "-m", migrations]);
  assert.equal(code, 0);
  assert.match(stdout, /00002_add_users\.sql/);
  assert.equal(
    Deno.readTextFileSync(`${migrations}/00002_add_users.sql`),
    "-- +goose Up\n\n\n-- +goose Down\n\n",
  );
  assert.equal((await run(["new", "???", "-m", migrations])).code, 2);
});
