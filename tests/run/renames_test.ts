import assert from "node:assert/strict";
import { project } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { exits, holds } from "../support/outcome.ts";

const TABLE = { "1_table.sql": "CREATE TABLE t (n integer); INSERT INTO t VALUES (1);" };
const SCALE = "UPDATE t\nSET n = n * 10;\n";
const ADD = "UPDATE t SET n = n + 1;";
const SQLITE = ["sqlite3"] as const;

async function applied(db, files) {
  const app = project(db, { ...TABLE, ...files });
  await exits(app.run(), 0);
  return app;
}

function move(app, from, to, text = Deno.readTextFileSync(`${app.path}/${from}`)) {
  app.remove(from);
  app.write(to, text);
}

async function repairs(app, ...args) {
  const { stdout } = await exits(app.run("repair", "--json", ...args), 0);
  return JSON.parse(stdout).repairs.map(({ action, formerName, name }) =>
    [action, formerName, name].filter(Boolean).join(" ")
  );
}

testEachEngine("a renamed file stops the run, and repair follows it", async (db) => {
  const app = await applied(db, { "2_cnets.sql": SCALE });
  move(app, "2_cnets.sql", "2_cents.sql");
  app.write("1x_first.sql", "INSERT INTO t VALUES (5);");
  const says = /2_cnets\.sql .* renamed to 2_cents\.sql/;
  await exits(app.run(), 3, says);
  await holds(db, [10]);
  app.remove("1x_first.sql");
  assert.deepEqual(await repairs(app), ["renamed 2_cnets.sql 2_cents.sql"]);
  await exits(app.run("--strict"), 0, /^$/);
  await holds(db, [10]);
});

testEachEngine("every command knows of a rename", async (db) => {
  const app = await applied(db, { "2_a.sql": SCALE });
  move(app, "2_a.sql", "3_b.sql");
  const says = /renamed to 3_b\.sql/;
  await exits(app.run("--dry-run"), 3, says);
  await exits(app.run("--strict"), 3, /--strict stopped/);
  await exits(app.run("--target", "1"), 0, says);
  await exits(app.run("status"), 0, says);
  await exits(app.run("rollback", "--allow-irreversible"), 3, says);
  assert.match((await exits(app.run("validate"), 3)).stdout, says);
  assert.match((await app.run("repair", "--dry-run")).stdout, /renamed +3_b\.sql +was 2_a\.sql/);
  await exits(app.run(), 3, says);

  await exits(app.run("repair", "--prune", "--quiet"), 0, /3_b\.sql .* migrate runs it/);
  await exits(app.run(), 0);
  await holds(db, [100]);
}, SQLITE);

testEachEngine("a rename is seen through a BOM and other line ends", async (db) => {
  const app = await applied(db, { "2_a.sql": SCALE });
  move(app, "2_a.sql", "3_b.sql", `\ufeff${SCALE.replaceAll("\n", "\r\n")}`);
  await exits(app.run(), 3, /renamed to 3_b/);
  assert.deepEqual(await repairs(app), ["renamed 2_a.sql 3_b.sql"]);
  await exits(app.run("status", "--check"), 0);
}, SQLITE);

testEachEngine("files with one text each take one row, by their names", async (db) => {
  const app = await applied(db, { "2_a.sql": SCALE, "3_b.sql": SCALE });
  await holds(db, [100]);
  move(app, "2_a.sql", "6_a.sql");
  move(app, "3_b.sql", "5_b.sql");
  app.write("4_c.sql", SCALE);
  assert.deepEqual(await repairs(app), ["renamed 2_a.sql 6_a.sql", "renamed 3_b.sql 5_b.sql"]);
  await exits(app.run(), 0);
  await holds(db, [1000]);
}, SQLITE);

testEachEngine("files that were renumbered to make room are followed", async (db) => {
  const app = await applied(db, { "2.sql": SCALE, "3.sql": ADD });
  move(app, "3.sql", "4.sql");
  move(app, "2.sql", "3.sql");
  app.write("2.sql", "INSERT INTO t VALUES (0);");
  await exits(app.run(), 3, /renamed to 4\.sql/);
  assert.deepEqual(await repairs(app), ["renamed 3.sql 4.sql", "renamed 2.sql 3.sql"]);
  await exits(app.run(), 0);
  await holds(db, [0, 11]);
}, SQLITE);

testEachEngine("a file that is renamed and edited is pointed out", async (db) => {
  const app = await applied(db, { "2_a.sql": SCALE });
  move(app, "2_a.sql", "2_b.sql", `-- Cents.\n${SCALE}`);
  await exits(app.run("--dry-run"), 0, /2_b\.sql is named like it/);
  move(app, "2_b.sql", "3_a.sql");
  await exits(app.run(), 3, /renamed to 3_a/);
  move(app, "3_a.sql", "002_a.sql");
  await exits(app.run(), 3, /renamed to 002_a/);
  assert.deepEqual(await repairs(app), ["renamed 2_a.sql 002_a.sql"]);
  await exits(app.run("status", "--check"), 0);
}, SQLITE);

testEachEngine("files with only comments, and repeatables, stop nothing", async (db) => {
  const app = await applied(db, { "2_a.sql": "-- Nothing.\n", "r.repeatable.sql": ADD });
  move(app, "2_a.sql", "3_b.sql");
  move(app, "r.repeatable.sql", "s.repeatable.sql");
  assert.deepEqual(await repairs(app, "--dry-run"), ["renamed r.repeatable.sql s.repeatable.sql"]);
  await exits(app.run(), 0);
  await holds(db, [3]);
}, SQLITE);

testEachEngine("a renamed partial file goes on where it stopped", async (db) => {
  const app = await applied(db, {});
  const start = `-- mutastructura: no-transaction\n${SCALE}`;
  app.write("2_a.sql", `${start}UPDATE nothing SET n = 1;`);
  await exits(app.run(), 1);
  move(app, "2_a.sql", "3_b.sql", start + ADD);
  app.write("2_other.sql", "SELECT 1;");
  await exits(app.run(), 3, /2_a\.sql is partly applied .* renamed to 3_b/);
  assert.deepEqual(await repairs(app), ["renamed 2_a.sql 3_b.sql"]);
  await exits(app.run(), 0);
  await holds(db, [11]);
});

testEachEngine("a renumbered and edited file is followed, or pruned", async (db) => {
  const app = await applied(db, { "2_cents.sql": SCALE });
  move(app, "2_cents.sql", "3_cents.sql", `-- In cents.\n${SCALE}`);
  await exits(app.run(), 3, /renamed to 3_cents/);
  assert.deepEqual(await repairs(app), ["renamed 2_cents.sql 3_cents.sql"]);
  await exits(app.run("--strict"), 0, /^$/);
  await holds(db, [10]);

  move(app, "3_cents.sql", "4_cents.sql", ADD);
  await exits(app.run(), 3, /--prune/);
  assert.deepEqual(await repairs(app, "--prune"), ["pruned 3_cents.sql"]);
  await exits(app.run(), 0);
  await holds(db, [11]);
}, SQLITE);

testEachEngine("words that several files have take the checksum to show a rename", async (db) => {
  const headed = (version) => `-- Migration ${version}: sync\r\nUPDATE t SET n = n * 4;\r\n`;
  const app = await applied(db, { "2_sync.sql": ADD, "3_sync.sql": headed(3) });
  move(app, "3_sync.sql", "4_sync.sql", headed(4));
  await exits(app.run(), 3, /renamed to 4_sync/);
  assert.deepEqual(await repairs(app), ["renamed 3_sync.sql 4_sync.sql"]);
  await holds(db, [8]);

  move(app, "2_sync.sql", "5_sync.sql", SCALE);
  await exits(app.run(), 0, /5_sync\.sql is named like it/);
  await holds(db, [80]);
}, SQLITE);
