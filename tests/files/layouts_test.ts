import assert from "node:assert/strict";
import { migrate, rollback, status, validate } from "../../mod.ts";
import { folder, project, run } from "../support/cli.ts";
import { createDatabase, type TestDatabase, testEachEngine } from "../support/databases.ts";
import type { Files } from "../support/folder.ts";

const MARKERS = {
  "dbmate": ["-- migrate:up", "-- migrate:down"],
  "goose": ["-- +goose Up", "-- +goose Down"],
  "sql-migrate": ["-- +migrate Up", "-- +migrate Down"],
};
const CREATE = "CREATE TABLE a (x text);";
const DROP = "DROP TABLE a;";
const LONG_COMMENT = "-- A line of the licence.\n".repeat(3000);

const at = (db: TestDatabase, files: Files) => ({
  connection: db.connection,
  migrations: folder(files).path,
});
const inMemory = (files: Files) => ({ connection: ":memory:", migrations: folder(files).path });
const names = (items: readonly { name: string }[]) => items.map(({ name }) => name);
const tablesOf = async (db: TestDatabase) =>
  (await db.tables()).filter((name) => !name.startsWith("migrations_history"));

function utf16(text: string) {
  return new Uint8Array(Uint16Array.from(`\ufeff${text}`, (char) => char.charCodeAt(0)).buffer);
}

/** The statements that `migrate` would run from one file, or the error with which it refuses. */
async function upPart(text: string | Uint8Array, layout?: string) {
  const options = { ...inMemory({ "1_a.sql": text }), layout, dryRun: true, verbose: true };
  const { planned } = await migrate(options);
  return planned.flatMap(({ steps }) => steps.flatMap(({ sql }) => sql)).map((sql) => `${sql};`);
}

async function firstStep(files: Files) {
  return (await migrate({ ...inMemory(files), dryRun: true })).planned[0].steps[0].kind;
}

for (const [layout, [up, down]] of Object.entries(MARKERS)) {
  const plain = `${up}\n${CREATE}\n${down}\n${DROP}\n`;

  Deno.test(`${layout}: only the up part runs, whatever the file's shape`, async () => {
    const shapes = {
      "plain": plain,
      "long leading comment": LONG_COMMENT + plain,
      "long block comment": `/*\n${LONG_COMMENT}*/\n${plain}`,
      "long up part": plain.replace(down, LONG_COMMENT + down),
      "UTF-16": utf16(plain.replaceAll("\n", "\r\n")),
      "long UTF-16": utf16(LONG_COMMENT + plain),
      "BOM and CRLF": `\ufeff${plain.replaceAll("\n", "\r\n")}`,
      "CR": plain.replaceAll("\n", "\r"),
      "mixed line ends": plain.replace(down, `${down}\r`),
      "indented": plain.replaceAll("--", " \t--"),
      "upper case": plain.replaceAll(/--.*/g, (marker) => marker.toUpperCase()),
      "lower case": plain.replaceAll(/--.*/g, (marker) => marker.toLowerCase()),
      "no space": plain.replaceAll("-- ", "--"),
      "more spaces": plain.replaceAll(/[:+]/g, "$&  "),
      "three dashes": plain.replaceAll("--", "---"),
      "punctuation": plain.replace(down, `${down};`),
      "block comment": plain.replace(down, `/* ${down.slice(3)} */`),
      "same line": plain.replace(`\n${down}`, ` ${down}`),
      "no semicolon": plain.replace(";", ""),
    };
    for (const [shape, text] of Object.entries(shapes)) {
      assert.deepEqual(await upPart(text), [CREATE], shape);
    }
  });

  Deno.test(`${layout}: a file whose parts are in doubt is refused`, async () => {
    const refusals: [string, RegExp, string?][] = [
      [plain.replace(`;\n${down}`, `\n  ${down}`), /inside a statement/],
      [plain.replace(`;\n${down}`, ` ${down}`), /inside a statement/],
      [plain.replace(/own\b/, "won"), /Unknown .* marker/],
      [plain.replace(down, "-- migrate down"), /Unknown .* marker/],
      [`${plain}  ${up}\nDROP TABLE b;`, /would take it for a comment/],
      [plain.replace(CREATE, `  ${down}\n${CREATE}`), /would take it for a comment/],
      [plain.replace(`${up}\n`, ""), /marker, in a folder with the native layout/],
      [plain, /marker, in a folder with the native layout/, "native"],
      [`SELECT 1;\n${plain}`, /before any .* marker/, layout],
    ];
    for (const [text, error, forced] of refusals) await assert.rejects(upPart(text, forced), error);
  });

  Deno.test(`${layout}: several pairs run in the file's order, both ways`, async () => {
    await using db = await createDatabase("sqlite3");
    await db.exec("CREATE TABLE log (x text)");
    const part = (marker: string, n: number) => `${marker}\nINSERT INTO log VALUES (${n});\n`;
    const options = at(db, {
      "1_a.sql": part(up, 1) + part(down, 3) + part(up, 2) + part(down, 4),
    });
    await migrate(options);
    assert.equal(await db.value("SELECT group_concat(x) FROM log"), "1,2");
    await rollback(options);
    assert.equal(await db.value("SELECT group_concat(x) FROM log"), "1,2,3,4");
  });
}

testEachEngine("a marker in a string is text", async (db) => {
  const text = "\n-- migrate:down\n-- +goose Down\n";
  const options = at(db, {
    "1_a.sql":
      `-- migrate:up\n${CREATE}\nINSERT INTO a VALUES ('${text}')\n-- migrate:down\n${DROP}`,
  });
  await migrate(options);
  assert.equal(await db.value("SELECT x FROM a"), text);
  await rollback(options);
  assert.deepEqual(await tablesOf(db), []);
});

testEachEngine("a marker in a dollar quote or in COPY data is text", async (db) => {
  const body = `${CREATE}\nINSERT INTO a VALUES ($$\n-- +goose Down\n$$);
COPY a FROM stdin;\n-- +goose Down\n\\.\n`;
  const expected = [["\n-- +goose Down\n"], ["-- +goose Down"]];
  const options = at(db, { "1_a.sql": `-- +goose Up\n${body}-- +goose Down\n${DROP}` });
  await migrate(options);
  assert.deepEqual(await db.rows("SELECT x FROM a"), expected);
  await rollback(options);
  await migrate(at(db, { "1_a.sql": body }));
  assert.deepEqual(await db.rows("SELECT x FROM a"), expected);
}, ["postgresql"]);

testEachEngine("a marker that MySQL would read as two minus signs is refused", async (db) => {
  const text = `--migrate:up\nCREATE TABLE a (x text)\n--migrate:down\n${DROP}`;
  await assert.rejects(migrate(at(db, { "1_a.sql": text })), /inside a statement/);
}, ["mysql"]);

testEachEngine("StatementBegin and StatementEnd hold a body together", async (db) => {
  const trigger = {
    sqlite3: "CREATE TRIGGER t AFTER INSERT ON a BEGIN INSERT INTO b VALUES (1); END;",
    mysql: "CREATE TRIGGER t AFTER INSERT ON a FOR EACH ROW BEGIN INSERT INTO b VALUES (1); END",
    postgresql: "CREATE RULE t AS ON INSERT TO a DO ALSO (INSERT INTO b VALUES (1); SELECT 1)",
  }[db.engine];
  await migrate(at(db, {
    "1_a.sql": `-- +goose Up\n${CREATE}\nCREATE TABLE b (x int);\n-- +goose StatementBegin
${trigger}\n-- +goose StatementEnd\nINSERT INTO a VALUES ('x');\n-- +goose Down\n${DROP}`,
  }));
  assert.equal(await db.value("SELECT x FROM b"), "1");
});

Deno.test("each layout has its tool's order", async () => {
  const orders: [string, string[]][] = [
    ["-- migrate:up", ["1.sql", "10_a.sql", "2_a.sql"]],
    ["-- +goose Up", ["2_a.sql", "010_a.sql", "20260101000000_a.sql"]],
    ["-- +migrate Up", ["2-b.sql", "2_a.sql", "10_a.sql", "a.sql"]],
    ["", ["2_1.9.up.sql", "010_1.10.up.sql", "20260101000000_a.up.sql"]],
    ["", ["z/V1__a.sql", "V1_2__a.sql", "a/V1.10.sql", "V2__a.sql", "R__a_b.sql", "R__a0.sql"]],
    ["", ["0_init/migration.sql", "10_a/migration.sql", "2_a/migration.sql"]],
    ["", ["00000000000000_a/up.sql", "20260101000000_a/up.sql", "2026-02-01-000000_a/up.sql"]],
  ];
  for (const [text, order] of orders) {
    const files = Object.fromEntries(order.map((name) => [name, `${text}\nSELECT 1;`]));
    assert.deepEqual(names((await migrate(inMemory(files))).applied), order);
  }
});

Deno.test("undo files are paired with their migrations, and run only in a rollback", async () => {
  for (
    const [up, down] of [
      ["01_a.up.sql", "1_other_words.down.sql"],
      ["V1.0__a.sql", "undo/U1__a.sql"],
      ["1_a/migration.sql", "1_a/down.sql"],
      ["1_a/up.sql", "1_a/down.sql"],
    ]
  ) {
    await using db = await createDatabase("sqlite3");
    const options = at(db, { [up]: CREATE, [down]: DROP });
    assert.deepEqual(names((await migrate(options)).applied), [up]);
    await rollback(options);
    assert.deepEqual(await tablesOf(db), []);
  }
});

Deno.test("an undo file does not run under a layout that is not its own", async () => {
  for (
    const [layout, up, down] of [
      ["native", "1_a.sql", "1_a.down.sql"],
      ["native", "1_a.up.sql", "1_a.DOWN.sql"],
      ["native", "V1__a.sql", "U1__a.sql"],
      ["flyway", "V1__a.sql", "V2__a.undo.sql"],
      ["sqlx", "1_a.sql", "2_a.undo.sql"],
    ]
  ) {
    const { applied } = await migrate({ ...inMemory({ [up]: CREATE, [down]: DROP }), layout });
    assert.deepEqual(names(applied), [up]);
  }
});

Deno.test("undo files with no migration are reported, and the rest still pair up", async () => {
  const { findings } = await validate({
    migrations: folder(Object.fromEntries(
      ["1_a.down", "2_a.up", "3_a.up", "3_a.down", "4_a.down"].map((stem) => [`${stem}.sql`, ""]),
    )).path,
  });
  assert.deepEqual(names(findings), ["1_a.down.sql", "4_a.down.sql"]);
});

Deno.test("--layout sqlx reads simple and reversible files together", async () => {
  const options = inMemory({ "1_a.sql": "", "2_b.up.sql": "", "2_b.down.sql": DROP });
  await assert.rejects(migrate(options), /native \(1_a.sql\) and golang-migrate \(2_b/);
  const { applied } = await migrate({ ...options, layout: "sqlx" });
  assert.deepEqual(names(applied), ["1_a.sql", "2_b.up.sql"]);
});

Deno.test("each tool's way out of a transaction is honoured", async () => {
  const outside: Files[] = [
    { "1_a.sql": `-- migrate:up transaction:false\n${CREATE}` },
    { "1_a.sql": `-- +goose NO TRANSACTION\n-- +goose Up\n${CREATE}` },
    { "1_a.sql": `-- +goose Up\n${CREATE}\n-- +goose Down\n-- +goose no transaction\n` },
    { "1_a.sql": `-- +migrate Up notransaction\n${CREATE}` },
    { "1_a.sql": `-- no-transaction\n${CREATE}` },
    { "1_a.up.sql": `-- no-transaction\n${CREATE}` },
    { "V1__a.sql": CREATE, "V1__a.sql.conf": "executeInTransaction=false\r\n" },
    { "1_a/up.sql": CREATE, "1_a/metadata.toml": "run_in_transaction = false\n" },
  ];
  for (const files of outside) assert.equal(await firstStep(files), "statement");
  const inside: Files[] = [
    { "1_a.sql": `-- migrate:up\n${CREATE}\n-- migrate:down transaction:false\n` },
    { "1_a.sql": `-- +migrate Up\n${CREATE}\n-- +migrate Down notransaction\n` },
    { "1_a.sql": "-- +goose Up\nSELECT '\n-- +goose NO TRANSACTION\n';" },
    { "1_a/up.sql": CREATE, "1_a/metadata.toml": "# run_in_transaction = false\n" },
  ];
  for (const files of inside) assert.equal(await firstStep(files), "transaction");
});

Deno.test("a comment that only resembles a marker does not cut a statement in two", async () => {
  for (const comment of ["-- no-transaction rows", "-- migrate: up to 100 rows at a time"]) {
    const text = `DELETE FROM a\n${comment}\nWHERE x = 1;`;
    assert.deepEqual(await upPart(text), [text]);
  }
});

Deno.test("ENVSUB expands variables as goose does", async () => {
  await using db = await createDatabase("sqlite3");
  const cases = [
    ["$WHO ${WHO} app_$WHO", "it's it's app_it's"],
    ["${UNSET}|${UNSET-a}|${EMPTY-a}|${EMPTY:-a}", "|a||a"],
    ["${UNSET:-${WHO}}|${WHO:+a}|${UNSET+a}", "it's|a|"],
    ["$$WHO \\$WHO $1", "$WHO $WHO $1"],
    ["${given} $xgiveny", "flag "],
  ];
  const { connection, migrations } = at(db, {
    "1_a.sql": `-- +goose Up\n${CREATE}\nINSERT INTO a VALUES ('$WHO');
INSERT INTO a VALUES\n-- +goose ENVSUB ON\n${cases.map(([text]) => `('${text}')`)};
-- +goose ENVSUB OFF\nINSERT INTO a VALUES ('\${WHO}');`,
  });
  const { code, stderr } = await run(
    ["-c", connection, "-m", migrations, "--placeholder", "given=flag"],
    { env: { WHO: "it's", EMPTY: "" } },
  );
  assert.equal(code, 0, stderr);
  assert.deepEqual((await db.rows("SELECT x FROM a")).flat(), [
    "$WHO",
    ...cases.map(([, value]) => value),
    "${WHO}",
  ]);
});

Deno.test("ENVSUB refuses what it cannot expand", async () => {
  const on = "-- +goose Up\n-- +goose ENVSUB ON\n";
  await assert.rejects(upPart(`${on}SELECT '\${NOT_SET?Ask Sam.}';`), /variable NOT_SET. Ask Sam/);
  await assert.rejects(upPart(`${on}SELECT '\${PATH:0:2}';`), /cannot expand \$\{PATH:0:2\}/);
  await assert.rejects(upPart(`${on}SELECT '$A',\n-- +goose ENVSUB OFF\n'$B';`), /both inside/);
});

testEachEngine("ENVSUB can be turned on within a function's body", async (db) => {
  await migrate(at(db, {
    "1_a.sql": `-- +goose Up\n-- +goose StatementBegin
CREATE FUNCTION f() RETURNS text AS $body$BEGIN\n-- +goose ENVSUB ON
RETURN '\${NOT_SET:-word}';\n-- +goose ENVSUB OFF\nEND$body$ LANGUAGE plpgsql;
-- +goose StatementEnd`,
  }));
  assert.equal(await db.value("SELECT f()"), "word");
}, ["postgresql"]);

Deno.test("Flyway: a baseline file starts a new database only, and R__ runs on change", async () => {
  await using db = await createDatabase("sqlite3");
  const files = folder({ "V1__a.sql": "", "R__view.sql": "SELECT 1;", "afterClean.sql": DROP });
  const options = { connection: db.connection, migrations: files.path };
  const { applied, warnings } = await migrate(options);
  assert.deepEqual(names(applied), ["V1__a.sql", "R__view.sql"]);
  assert.match(warnings[0].message, /afterClean.sql .* for an event that we lack/);

  for (const name of ["V2__b.sql", "B2__all.sql", "V3__c.sql"]) files.write(name, "");
  assert.deepEqual(names((await migrate(options)).applied), ["V2__b.sql", "V3__c.sql"]);
  files.write("R__view.sql", "SELECT 2;");
  assert.deepEqual(names((await migrate(options)).applied), ["R__view.sql"]);
  const fresh = await migrate({ ...options, connection: ":memory:" });
  assert.deepEqual(names(fresh.applied), ["B2__all.sql", "V3__c.sql", "R__view.sql"]);
});

Deno.test("a mixed or ambiguous folder is an error that names the files", async () => {
  await assert.rejects(
    status(inMemory({ "V1__a.sql": "", "V1.0__b.sql": "" })),
    /V1.0__b.sql and V1__a.sql have the same version/,
  );
  const { code, stderr } = await project({ connection: ":memory:" }, {
    "1_a.sql": "-- +goose Up\n",
    "2_b.sql": "-- migrate:up\n",
  }).run("migrate");
  assert.equal(code, 1);
  assert.match(stderr, /goose \(1_a.sql\) and dbmate \(2_b.sql\)/);
});

Deno.test("goose's NO TRANSACTION counts at the end of a long file", async () => {
  const text = `-- +goose Up\nSELECT 1;\n${"-- padding\n".repeat(7000)}-- +goose NO TRANSACTION\n`;
  const migrations = folder({ "1_a.sql": text }).path;
  const { planned } = await migrate({ connection: ":memory:", migrations, dryRun: true });
  assert.equal(planned[0].steps[0].kind, "statement");
});
