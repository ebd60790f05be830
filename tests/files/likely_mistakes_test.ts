import assert from "node:assert/strict";
import { drift, migrate, newMigration, status, validate, verify } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { exits } from "../support/outcome.ts";

const namesOf = (items) => items.map(({ name }) => name);
const each = (names, text = "SELECT 1;\n") => Object.fromEntries(names.map((name) => [name, text]));
const inMemory = (files) => ({ connection: ":memory:", migrations: folder(files).path });
const warningsOf = async (names, more = {}) =>
  (await status({ ...inMemory(each(names)), ...more })).warnings;

function inFile(files) {
  const connection = `${folder().path}/a.sqlite`;
  const app = project({ connection }, files);
  return { ...app, options: { connection, migrations: app.path } };
}

Deno.test("v10 before v2 is named, unless an order was chosen", async () => {
  for (
    const names of [
      ["v10.sql", "v2.sql"],
      ["v10_b.sql", "v1_a.sql"],
      ["1.10_b.sql", "1.2_a.sql"],
      ["schema_1000.sql", "schema_999.sql"],
      ["20260101_part10.sql", "20260101_part9.sql"],
    ]
  ) {
    const [warning, ...more] = await warningsOf(names);
    assert.ok(warning.message.startsWith(`${names[0]} sorts before ${names[1]}`));
    assert.match(warning.hint, /--order numeric/);
    assert.deepEqual(more, []);
    for (const order of ["natural", "alphabetical", "numeric"]) {
      const result = await status({ ...inMemory(each(names)), order });
      assert.deepEqual(result.warnings, []);
      assert.deepEqual(
        namesOf(result.migrations),
        order === "numeric" ? names.toReversed() : names,
      );
    }
  }
});

Deno.test("ordinary names get no warning about their order", async () => {
  for (
    const names of [
      ["1_add_oauth2.sql", "2_add_oauth10.sql", "10_a.sql"],
      ["20260101120000_a.sql", "20260102_b.sql"],
      ["20260101_120000_a.sql", "20260101_1300_b.sql"],
      ["2026-01-09_a.sql", "2026-01-10_b.sql"],
      ["v01.sql", "v02.sql", "v10.sql"],
      ["V2__a.sql", "V10__b.sql"],
      ["v10.repeatable.sql", "v2.repeatable.sql"],
    ]
  ) assert.deepEqual(await warningsOf(names), []);
});

Deno.test("the numeric order compares every number, pairs undo files, and new follows it", async () => {
  const sorted = ["3_a", "v1", "v1_init", "v1.1", "v1.2_b", "v1.10_a", "v02", "v2", "v9_a"]
    .map((stem) => `${stem}.sql`);
  const options = { ...inMemory(each([...sorted, "v2.undo.sql"])), order: "numeric" };
  await newMigration({ ...options, name: "b" });
  const { migrations, warnings } = await status(options);
  assert.deepEqual(namesOf(migrations), [...sorted, "v10_b.sql"]);
  assert.deepEqual(warnings.map(({ kind }) => kind), ["unwritten"]);
});

Deno.test("a migration in another language is named", async () => {
  for (
    const [other, ...names] of [
      ["00002_b.go", "00001_a.sql", "00003_c.sql"],
      ["10_b.py", "9_a.sql"],
      ["2_b.up.js", "1_a.up.sql"],
      ["1_b.exs", "1_a.sql"],
      ["2_b.sql.j2", "1_a.sql"],
      ["2_b", "1_a.sql"],
      ["20260102000000-b.ts", "20260101000000-a.sql"],
      ["java/V2__b.java", "sql/V1__a.sql"],
      ["2_b/mod.rs", "1_a/up.sql"],
    ]
  ) {
    const warnings = await warningsOf([other, ...names]);
    assert.deepEqual(warnings.map(({ kind, name }) => [kind, name]), [["not-sql", other]]);
  }
});

Deno.test("other files beside the migrations get no warning", async () => {
  const others = "embed.go README.md atlas.sum oauth2.go 2_notes.md 2_rows.csv 1_a.sql.bak " +
    "2_b.sql.orig 1_a.js 2_b.go~ 2_b_test.go meta/0001_snapshot.json 2026_report.py";
  for (const other of others.split(" ")) {
    assert.deepEqual(await warningsOf(["1_a.sql", other]), [], other);
  }
  assert.deepEqual(await warningsOf(["V1__a.sql", "V1__a.sql.conf"]), []);
  assert.deepEqual(await warningsOf(["1_a/up.sql", "1_a/metadata.toml", "1_a/seed.ts"]), []);
});

Deno.test("a file that is as new wrote it stays pending until it is written", async () => {
  for (
    const [first, marker = ""] of [
      ["1_a.sql"],
      ["a.sql"],
      ["2026-01-01T10.00.00Z-a.sql"],
      ["1_a.up.sql"],
      ["x/V1__a.sql"],
      ["1_a/migration.sql"],
      ["1_a/up.sql"],
      ["1_a.sql", "-- migrate:up\n"],
      ["1_a.sql", "-- +goose Up\n"],
      ["1_a.sql", "-- +migrate Up\n"],
    ]
  ) {
    for (const lineEnd of ["\n", "\r\n"]) {
      const { options, write } = inFile({ [first]: `${marker}SELECT 1;` });
      const [path] = (await newMigration({ ...options, name: "Über 2 users-b", undo: true })).files;
      const name = path.slice(options.migrations.length + 1);
      write(name, Deno.readTextFileSync(path).replaceAll("\n", lineEnd));

      const { applied, warnings } = await migrate({ ...options, strict: true });
      assert.deepEqual(namesOf(applied), [first]);
      assert.deepEqual(warnings.map(({ kind, name }) => [kind, name]), [["unwritten", name]]);
      assert.equal((await status(options)).migrations.at(-1).state, "pending");

      write(name, `${marker}CREATE TABLE t (n int);`);
      const after = await migrate({ ...options, strict: true });
      assert.deepEqual([namesOf(after.applied), after.warnings], [[name], []]);
    }
  }
});

Deno.test("a repeatable that is as new wrote it is not run either", async () => {
  for (const first of ["1_a.sql", "V1__a.sql"]) {
    const options = inMemory(each([first]));
    await newMigration({ ...options, name: "views", repeatable: true });
    assert.deepEqual(namesOf((await migrate(options)).applied), [first]);
  }
});

Deno.test("files after an unwritten one run, and the checks pass over it", async () => {
  const { options } = inFile({ "1_a.sql": "-- a\n\n", "2_b.sql": "CREATE TABLE t (n int);" });
  assert.deepEqual(namesOf((await migrate(options)).applied), ["2_b.sql"]);
  const { warnings } = await migrate({ ...options, strict: true });
  assert.deepEqual(warnings.map(({ kind }) => kind), ["unwritten"]);
  assert.deepEqual((await validate(options)).findings, []);
  assert.deepEqual((await drift(options)).differences, []);
  assert.deepEqual(await verify(options), { findings: [], applied: 1, undone: 0 });
});

Deno.test("white space at its ends does not make a file written", async () => {
  for (const text of ["-- a", "-- a\n", "\n-- a \n\n\n", "-- migrate:up\n\n\n-- migrate:down\n"]) {
    const { applied, warnings } = await migrate(inMemory({ "1_a.sql": text }));
    assert.deepEqual([applied, warnings.map(({ kind }) => kind)], [[], ["unwritten"]], text);
  }
});

Deno.test("any other file without statements is recorded", async () => {
  for (const text of ["", "\n", "-- nothing to do\n\n", "-- users\n\n", "-- add users\n\n--\n"]) {
    const { applied, warnings } = await migrate(inMemory({ "1_add_users.sql": text }));
    assert.deepEqual([applied.length, warnings], [1, []], text);
  }
});

Deno.test("likely mistakes are warnings that leave every exit code alone", async () => {
  const app = inFile({ ...each(["v2.sql", "v10.sql", "v3.go"]), "v4_a.sql": "-- a\n\n" });
  // The first creates the database, whose absence would be one more warning.
  for (const command of [["migrate", "--strict"], ["validate"], ["status"], ["verify"]]) {
    const { stderr } = await exits(app.run(...command), 0, /--order[^]*v3\.go[^]*v4_a\.sql/);
    assert.equal(stderr.match(/WARNING/g).length, 3);
  }
  const kinds = [];
  const onEvent = ({ finding }) => kinds.push(finding.kind);
  assert.deepEqual((await validate({ migrations: app.path, onEvent })).findings, []);
  assert.deepEqual(kinds, ["order", "not-sql", "unwritten"]);
});
