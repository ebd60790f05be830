import assert from "node:assert/strict";
import { baseline, drift, migrate, repair, rollback, status, validate } from "../../mod.ts";
import { folder, project } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { exits, holds } from "../support/outcome.ts";

const UP = "CREATE TABLE t (n int);\n";
const DOWN = "DROP TABLE t;\n";
const NEXT = "INSERT INTO t VALUES (1);\n";

function inFile(files) {
  const migrations = folder(files);
  const options = { connection: `${folder().path}/a.sqlite`, migrations: migrations.path };
  return { ...migrations, options };
}
const inMemory = (files) => ({ connection: ":memory:", migrations: folder(files).path });
const each = (names) => Object.fromEntries(names.map((name) => [name, "SELECT 1;\n"]));

async function refusedAt(files, line, hint = /reword/) {
  await assert.rejects(migrate(inMemory(files)), (error) => {
    assert.match(error.message, /seems to start an undo part/);
    assert.equal(error.details.location.line, line);
    assert.match(error.details.hint, hint);
    return true;
  }, JSON.stringify(files).slice(-200));
}

async function runs(files) {
  const { applied } = await migrate(inMemory(files)).catch((error) =>
    assert.fail(`${JSON.stringify(files)}: ${error.message}`)
  );
  assert.equal(applied.length, Object.keys(files).length);
}

Deno.test("a comment that only says undo stops the run at its line", async () => {
  for (
    const marker of [
      "-- Down",
      "--down",
      "  -- DOWN --",
      "-- Down Migration",
      "-- Down Migration (rollback)",
      "-- Down migration for users",
      "-- Down migration, for development only",
      "-- Down migrations go below this line",
      "/*\n * DOWN\n */",
      "/* ====\n   Rollback\n   ==== */",
      "/*\n * 回滚\n */",
      "-- Down migration for 1_a.sql",
      "-- Down migration; for development",
      "-- Down\nBEGIN;",
      "-- Down\nCOMMIT;\nBEGIN;",
      "-- Rollback:\n-- DROP TABLE old;",
      "-- DOWN: drop the table",
      "-- down:\n-- stage: 1",
      "-- create above, drop below",
      "-- !Downs",
      "# --- !Downs",
      "# down",
      "-- @UNDO\n-- SQL to undo the change goes here.",
      "-- ==== DOWN ====",
      "-- ===== ROLLBACK =====",
      "-- ROLLBACK SCRIPT (for manual execution; if needed)",
      "-- Roll back",
      "-- To revert:",
      "-- @down",
      "-- #DOWN",
      "-- [down]",
      "--;; down",
      "-- up/down --",
      "/* down */",
      "/*** Undo ***/",
      "-- +micrate Down",
      "-- rambler down",
      "--- migration:down",
      "-- [users:down]",
      "-- Migration: DOWN",
      "-- downgrade",
      "-- Reverse migration",
      "-- 回滚",
      "-- ОТКАТ",
      "-- Down\n-- DROP TABLE old;",
    ]
  ) await refusedAt({ "1_a.sql": `${UP}${marker}\n${DOWN}` }, 2, /move it to 1_a\.undo\.sql/);
  await refusedAt({ "1_a.sql": `-- Down Migration\n${DOWN}-- Up\n${UP}` }, 1);
  await refusedAt({ "1_a.sql": `-- Up: a table\n${UP}-- Rollback: no table\n${DOWN}` }, 3);
  await refusedAt({ "1_a.sql": `${UP}/* down */ ${DOWN}` }, 2);
  await refusedAt({ "1_a.sql": `${UP}-- Down\n${DOWN}`.replaceAll("\n", "\r\n") }, 2);
  await refusedAt({ "1_a.sql": `${UP}${NEXT.repeat(50_000)}-- Down\n${DOWN}` }, 50_002);
});

Deno.test("the twin of an up comment is a marker, whatever its other words", async () => {
  for (
    const up of ["-- name: up", "-- up.sql", "-- Add up migration script here", "/* users.up */"]
  ) {
    const down = up.replace("up", "down");
    await refusedAt({ "1_a.sql": `${up}\n${UP}${down}\n${NEXT}` }, 3);
    await runs({ "1_a.sql": `${UP}${down}\n${NEXT}` });
    await runs({ "1_a.sql": `${up}\n${down}\n${UP}` });
    await runs({ "1_a.sql": `${up}\n${UP}${down}\n` });
  }
  await runs({ "1_a.sql": `-- Set up the table\n${UP}-- Down here we add a row\n${NEXT}` });
  await runs({ "1_a.sql": `-- Up\nBEGIN;\n${UP}-- ROLLBACK;\n${NEXT}COMMIT;` });
});

Deno.test("a label in a block comment is found where a large file is divided", async () => {
  for (const before of [1, 2, 8, 12]) {
    const padding = `-- ${"x".repeat(2 ** 16 - UP.length - 4 - before)}\n`;
    await refusedAt({ "1_a.sql": `${UP}${padding}/*\n * DOWN\n */\n${DOWN}` }, 3);
  }
});

Deno.test("a note on how to undo by hand runs", async () => {
  for (
    const text of [
      `BEGIN;\n-- Rollback:\n--   ${DOWN}${UP}COMMIT;`,
      `BEGIN;\n-- Down: not supported\n${UP}COMMIT;`,
      `PRAGMA foreign_keys = ON;\n-- Down: not supported\n${UP}`,
      `-- Adds t\n-- Rollback\n-- Not needed: this only adds a table.\n${UP}`,
      `-- Down migration is not supported\n${UP}`,
      `BEGIN;\n${UP}-- Rollback\n-- ${DOWN}COMMIT;`,
      `${UP}-- Rollback:\n--   ${DOWN}${NEXT}`,
      `-- Rollback:\n--   restore the backup\nDROP TABLE IF EXISTS old;`,
      `${UP}/*\n * Down here we add a row\n */\n${NEXT}`,
    ]
  ) await runs({ "1_a.sql": text });
  await refusedAt({ "1_a.sql": `-- Rollback\n-- Takes t away.\nBEGIN;\n${DOWN}COMMIT;` }, 1);
  await refusedAt({ "1_a.sql": `-- Down migration of t\nPRAGMA foreign_keys = ON;\n${DOWN}` }, 1);
  await refusedAt({ "1_a.sql": `-- Up\n${UP}-- Down:\n-- ${DOWN}${NEXT}` }, 3);
});

Deno.test("an undo part is refused in every layout, with that layout's way to keep it", async () => {
  const text = `${UP}-- Down\n${DOWN}`;
  await refusedAt({ "1_a.up.sql": text }, 2, /1_a\.down\.sql/);
  await refusedAt({ "x/V1__a.sql": text }, 2, /x\/U1__a\.sql/);
  await refusedAt({ "1_a/migration.sql": text }, 2, /1_a\/down\.sql/);
  await refusedAt({ "1_a/up.sql": text }, 2, /1_a\/down\.sql/);
  await refusedAt({ "a.repeatable.sql": text }, 2, /take it out/);
  await refusedAt({ "1_a.sql": `-- migrate:up\n${text}` }, 3, /under `-- migrate:down`/);
  await refusedAt({ "1_a.sql": `-- +goose Up\n${text}-- +goose Down\n` }, 3, /\+goose Down/);
});

Deno.test("comments that only look like a down marker still run", async () => {
  for (
    const text of [
      `${UP}-- Down here we add the index\nCREATE INDEX i ON t (n);`,
      `${UP}-- Round down\n${NEXT}`,
      `${UP}-- Revert the prices of March\n${NEXT}`,
      `${UP}-- Down\n`,
      `${UP}-- Down\n-- ${DOWN}/* ${DOWN} */`,
      `${UP}-- rollback ${DOWN}${NEXT}`,
      `${UP}--rollback DELETE FROM t WHERE n IN\n--rollback (1, 2)\n--rollback ;\n${NEXT}`,
      `${UP}-- Rollback: restore the backup\n${NEXT}`,
      `${UP}-- Down: ${DOWN}${NEXT}`,
      `${UP}/* revert\n${DOWN}*/\n${NEXT}`,
      `${UP}/*\n-- Down\n${DOWN}*/\n${NEXT}`,
      `${UP}INSERT INTO t VALUES (1); -- undo\n${NEXT}`,
      `${UP}INSERT INTO t VALUES ('\n-- Down\n');\n${NEXT}`,
      `${UP}BEGIN;\n${NEXT}-- rollback\nROLLBACK;\n${NEXT}`,
      `BEGIN;\n${UP}-- ROLLBACK;\nCOMMIT;`,
      `CREATE TABLE t (\n-- up\nup int,\n-- down\ndown int);\nSELECT down FROM t;`,
      `-- Rollback:\n--   restore the backup\n${UP}`,
      `-- ROLLBACK\n-- =====\n-- ${DOWN}\n${UP}`,
      `-- Up: add a table\n-- Down: drop it\n${UP}`,
      `-- DOWN: 1_a.down.sql\n${UP}`,
      `-- Down Migration\n\n-- Up Migration\n${UP}`,
      `-- migrate:up\n${UP}-- Down\n-- migrate:down\n-- Undo\n${DOWN}`,
      `-- +goose Up\nCREATE TABLE t (n int)\n-- +goose Down\n${DOWN}-- Undo\n${DOWN}`,
    ]
  ) await runs({ "1_a.sql": text });
  await runs({ "1_a.sql": UP, "2_revert_changes.sql": `-- revert changes\n\n${NEXT}` });
});

Deno.test("an undo file may say that it is one", async () => {
  const { options } = inFile({ "1_a.sql": UP, "1_a.undo.sql": `SELECT 1;\n-- Undo\n${DOWN}` });
  await migrate(options);
  assert.deepEqual((await validate(options)).findings, []);
  assert.equal((await rollback(options)).undone.length, 1);
});

testEachEngine("nothing runs before the refusal, and rewording lets it through", async (db) => {
  const app = project(db, { "1_a.sql": UP });
  for (const marker of ["--@UNDO", "# --- !Downs", "-- Down"]) {
    app.write("2_b.sql", `${NEXT}${marker}\nINSERT INTO t VALUES (2);`);
    await exits(app.run("migrate"), 1, /2_b\.sql:2:1: .*seems to start an undo part/);
  }
  assert.deepEqual(await db.tables(), []);
  assert.match((await exits(app.run("validate"), 3)).stdout, /undo part/);
  app.write("2_b.sql", `${NEXT}-- Count down\nINSERT INTO t VALUES (2);`);
  await exits(app.run("migrate"), 0);
  await holds(db, [1, 2]);
});

testEachEngine("a marker in a routine's body is text", async (db) => {
  const body = `BEGIN\n${NEXT}-- rollback\nINSERT INTO t VALUES (2);\nEND`;
  const routine = {
    sqlite3:
      `CREATE TABLE u (n int); CREATE TRIGGER p AFTER INSERT ON u ${body}; INSERT INTO u VALUES (0);`,
    postgresql: `DO $$ ${body} $$; COPY t FROM stdin;\n\\.\nSELECT 1;`,
    mysql: `CREATE PROCEDURE p() ${body};\nCALL p();`,
  }[db.engine];
  await exits(project(db, { "1_a.sql": UP + routine }).run("migrate"), 0);
  await holds(db, [1, 2]);
});

Deno.test("a marker is found after the quoting has changed", async () => {
  const text = `SET sql_mode = 'NO_BACKSLASH_ESCAPES';\nSELECT 'a\\';\n-- Down\n${DOWN}`;
  const migrations = folder({ "1_a.sql": text }).path;
  const { findings } = await validate({ migrations, database: "mysql" });
  assert.deepEqual(findings.map(({ location }) => location.line), [3]);
});

Deno.test("a file that is named as the undo of another is refused", async () => {
  for (
    const [up, down, place = up.replace(".sql", ".undo.sql")] of [
      ["1-a-up.sql", "1-a-down.sql"],
      ["1_a.sql", "1_a_undo.sql"],
      ["001-do-a.sql", "001-undo-a.sql"],
      ["001-do-create_a.sql", "001-undo-drop_a.sql"],
      ["001-do-a.sql", "001.rollback.sql"],
      ["0001.a.sql", "0001.a.revert.sql"],
      ["001_create_users.sql", "001_rollback.sql"],
      ["001_create_users.sql", "001_rollback_users.sql"],
      ["001_users.sql", "rollback_001.sql"],
      ["001_users.sql", "revert_001_users.sql"],
      ["001_create_users.sql", "001_rollback_users_table.sql"],
      ["001_create_users_up.sql", "001_drop_users_down.sql"],
      ["001_create_users.sql", "001_drop_accounts.rollback.sql"],
      ["20260101_create_users.sql", "20260101_rollback_users_table.sql"],
      ["001_add_2fa.sql", "rollback_2fa.sql"],
      ["001_users_up.sql", "002_users_down.sql"],
      ["up_001.sql", "down_001.sql"],
      ["20260101_users.sql", "20260101_users_ROLLBACK.sql"],
      ["1_AddUsers.sql", "1_AddUsersDown.sql"],
      ["1.2-upgrade.sql", "1.2-downgrade.sql"],
      ["users.sql", "users - REVERT.sql"],
      ["5_scale_down.sql", "5_scale_down_undo.sql"],
      ["1_a/migration.sql", "1_a_rollback/migration.sql", "1_a/down.sql"],
    ]
  ) {
    await assert.rejects(migrate(inMemory(each([up, down]))), (error) => {
      assert.ok(error.message.startsWith(`${down} is named like the undo of ${up},`));
      assert.ok(error.details.hint.includes(`rename it to ${place}.`), error.details.hint);
      return true;
    }, down);
    const { applied } = await migrate(inMemory(each([up, place])));
    assert.deepEqual(applied.map(({ name }) => name), [up]);
  }
});

Deno.test("names that only look like an undo still run", async () => {
  for (
    const names of [
      ["3_add.sql", "3_add_countdown.sql"],
      ["7_rollback_bad_prices.sql"],
      ["6_users.sql", "7_rollback_bad_prices.sql"],
      ["3_scale_up_web.sql", "4_scale_down_workers.sql"],
      ["3_add_users.sql", "3_add_undo_log.sql"],
      ["V1__revert_prices.sql", "V1.1__users.sql"],
      ["20260101_add_users.sql", "20260101_revert_prices.sql"],
      ["add_users.sql", "add_undo_log.sql"],
    ]
  ) {
    const { applied, warnings } = await migrate(inMemory(each(names)));
    assert.deepEqual([applied.length, warnings], [names.length, []], `${names}`);
  }
});

Deno.test("a possible undo with a version of its own runs, with a warning while pending", async () => {
  for (
    const names of [
      ["001_create_schema.sql", "999_rollback.sql"],
      ["6_add_bad_prices.sql", "7_rollback_bad_prices.sql"],
      ["2_apply_discount.sql", "3_revert_discount.sql"],
      ["2026-01-01_prices.sql", "2026-01-02_revert_prices.sql"],
      ["V1__prices.sql", "V1.1__revert_prices.sql"],
      ["1_prices.up.sql", "2_undo_prices.up.sql"],
    ]
  ) {
    const { options } = inFile(each(names));
    assert.deepEqual((await validate(options)).findings, []);
    const { applied, warnings } = await migrate({ ...options, strict: true });
    assert.equal(applied.length, 2);
    assert.deepEqual(warnings.map(({ kind, name }) => [kind, name]), [["undo-name", names[1]]]);
    assert.deepEqual((await migrate(options)).warnings, []);
  }
});

Deno.test("the hint names no place for an undo that may reach further, or overwrite one", async () => {
  for (
    const names of [
      ["001_users.sql", "rollback.sql"],
      ["001_users.sql", "002_orders.sql", "validate.sql", "rollback.sql"],
      ["001_users.sql", "002_orders.sql", "rollback_001_002.sql"],
      ["001_users.sql", "002_orders.sql", "002_rollback_all.sql"],
      ["001_users.sql", "001_orders.sql", "001_rollback.sql"],
      ["001_users.sql", "001_users.undo.sql", "001_users_rollback.sql"],
    ]
  ) {
    await assert.rejects(migrate(inMemory(each(names))), ({ message, details: { hint } }) => {
      assert.ok(message.startsWith(`${names.at(-1)} is named like an undo,`), message);
      assert.match(hint, /move it out of the folder/);
      assert.doesNotMatch(hint, /\.sql/);
      return true;
    }, `${names}`);
  }
});

Deno.test("applied files are never refused, and the other commands work beside pending ones", async () => {
  const { options, write } = inFile({
    "1_a.sql": `${UP}-- Down\n${NEXT}`,
    "1_a_undo.sql": NEXT,
    "2_b.sql": NEXT,
    "2_b.undo.sql": "DELETE FROM t;",
  });
  await assert.rejects(migrate(options), /undo part/);
  const names = (await validate({ migrations: options.migrations })).findings.map((f) => f.name);
  assert.deepEqual(names, ["1_a.sql", "1_a_undo.sql"]);
  write("2_b.sql", UP);
  write("2_b.undo.sql", DOWN);
  await baseline({ ...options, name: "1_a_undo" });
  assert.equal((await migrate(options)).applied.length, 1);
  assert.deepEqual((await validate(options)).findings, []);

  write("3_c.sql", `${NEXT}-- Down\n${DOWN}`);
  assert.equal((await status(options)).migrations.at(-1).state, "pending");
  assert.deepEqual((await repair(options)).repairs, []);
  assert.equal((await rollback(options)).undone.length, 1);
  assert.equal((await drift(options)).differences.length, 1);
});

testEachEngine("a half-applied file is refused only if the undo part has not begun", async (db) => {
  const text = (first, second, last) =>
    `-- mutastructura: no-transaction\n${UP}${first}\n${NEXT}${second}\nINSERT INTO ${last} VALUES (2);`;
  const app = project(db, { "1_a.sql": text("", "", "missing") });
  await exits(app.run("migrate"), 1);
  app.write("1_a.sql", text("", "-- Down", "t"));
  await exits(app.run("migrate"), 1, /seems to start an undo part/);
  app.write("1_a.sql", text("-- Down", "", "t"));
  await exits(app.run("migrate"), 0);
  await holds(db, [1, 2]);
});
