/** A statement of several MiB takes a way of its own to the server, and must arrive the same. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { textHasher } from "../../lib/platform/hash.ts";
import { migrate } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";

/** Of odd length, so that the cuts fall on every part of it. */
const TEXT = "é😀港 plain text.".repeat(280_001);

testEachEngine("a huge statement arrives whole, in its file's transaction", async (db) => {
  const type = db.engine === "mysql" ? "longtext CHARACTER SET utf8mb4" : "text";
  await db.exec(`CREATE TABLE t (v ${type})`);
  // MySQL 5.7 takes no more than 4 MiB.
  const fits = db.engine !== "mysql" ||
    Number(await db.value("SELECT @@max_allowed_packet")) > 2 ** 23;
  const text = fits ? TEXT : TEXT.slice(0, 17 * 150_000).toWellFormed();
  const sql = `INSERT INTO t VALUES ('a');\nINSERT INTO t VALUES ('${text}');\n`;
  const app = folder({ "1.sql": `${sql}DELETE FROM nowhere;` });
  const options = { connection: db.connection, migrations: app.path, onEvent: (): void => {} };
  await assert.rejects(migrate(options), /nowhere/);
  assert.equal(await db.value("SELECT count(*) FROM t"), "0");
  app.write("1.sql", sql);
  await migrate(options);
  assert(await db.value("SELECT v FROM t WHERE v <> 'a'") === text);
});

Deno.test("a long text has the same digest although it is hashed in parts", () => {
  for (const text of [TEXT, `x${"😀".repeat(2 ** 20)}`]) {
    const hasher = textHasher();
    hasher.update(text);
    assert.equal(hasher.digest(), createHash("sha256").update(text).digest("hex"));
  }
});

testEachEngine(
  "a statement too large for the heap is an error before anything runs",
  async (db) => {
    const app = folder({
      "1.sql": "CREATE TABLE t (v text);",
      "2.sql": `SELECT '${"x".repeat(80e6)}'`,
    });
    const env = { DENO_V8_FLAGS: "--max-old-space-size=48,--max-semi-space-size=2" };
    const { code, stderr } = await run(["-c", db.connection, "-m", app.path], { env });
    assert.match(stderr, /2\.sql:1:1: Out of memory, \d+ MiB into this statement\./);
    assert.deepEqual([code, await db.tables()], [1, []]);
  },
  ["sqlite3"],
);
