import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { decode, UTF8, withLfLineEnds } from "../../lib/files/decoders.ts";
import { compareNames } from "../../lib/history/names.ts";
import { migrate, status } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";

const TEXT = "INSERT INTO t VALUES ('é\nü');\n-- end\n";
const CRLF = TEXT.replaceAll("\n", "\r\n");
const utf16 = (text) => Buffer.from(text, "utf16le");
const inMemory = (files) => ({ connection: ":memory:", migrations: folder(files).path });
const namesIn = async (options) => (await status(options)).migrations.map(({ name }) => name);

Deno.test("counters come first, by number, and the rest by code point", () => {
  const sorted = [
    "02_b.sql",
    "2_a.sql",
    "10_a.sql",
    "2026_x.sql",
    "9999999.sql",
    "2026-04-01_21:54:00_a.sql",
    "20260101_a.sql",
    "Z.sql",
    "a.sql",
    "\uff5e.sql",
    "🙂.sql",
  ];
  assert.deepEqual(sorted.toReversed().sort(compareNames), sorted);
});

Deno.test("--order alphabetical puts 10 before 2", async () => {
  assert.deepEqual(
    await namesIn({ ...inMemory({ "2.sql": "", "10.sql": "" }), order: "alphabetical" }),
    ["10.sql", "2.sql"],
  );
});

testEachEngine("every way of saving a file stores the same text", async (db) => {
  const forms = [
    `\ufeff${TEXT}`,
    CRLF,
    TEXT.replaceAll("\n", "\r"),
    utf16(`\ufeff${CRLF}`),
    utf16(TEXT),
    utf16(`\ufeff${TEXT}`).swap16(),
    utf16(TEXT).swap16(),
    Buffer.from(TEXT, "latin1"),
    TEXT,
  ];
  await db.exec("CREATE TABLE t (s text)");
  const { path } = folder(
    Object.fromEntries(forms.map((content, index) => [`${index}.sql`, content])),
  );
  await migrate({ connection: db.connection, migrations: path, encoding: "windows-1252" });
  assert.deepEqual(await db.rows("SELECT s FROM t"), forms.map(() => ["é\nü"]));
});

testEachEngine("a file that differs only in BOM or line ends is unchanged", async (db) => {
  await db.exec("CREATE TABLE t (s text)");
  const app = folder({
    "1.sql": `\ufeff${CRLF}`,
    "2.sql": TEXT,
    "3.sql": utf16(`\ufeff${CRLF}`),
    "4.sql": TEXT,
  });
  const options = { connection: db.connection, migrations: app.path };
  await migrate(options);
  app.write("1.sql", TEXT);
  app.write("2.sql", `\ufeff${CRLF}`);
  app.write("3.sql", utf16(TEXT));
  app.write("4.sql", `${TEXT} `);
  assert.deepEqual((await status(options)).migrations.map(({ state }) => state), [
    "applied",
    "applied",
    "applied",
    "changed",
  ]);
}, ["sqlite3"]);

Deno.test("decoding does not depend on where the chunks end", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "é", "€", "🙂", "\r\n"), minLength: 1 });
  fc.assert(
    fc.property(text, fc.integer({ min: 1, max: 7 }), (text, size) => {
      const bytes = new TextEncoder().encode(`\ufeff${text}`);
      const chunks = Array.from(
        { length: Math.ceil(bytes.length / size) },
        (_, n) => bytes.subarray(n * size, (n + 1) * size),
      );
      assert.equal(
        [...withLfLineEnds(decode(chunks, UTF8.decoder(true)))].join(""),
        text.replaceAll("\r\n", "\n"),
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});

testEachEngine("a name is the same composed or decomposed", async (db) => {
  const app = folder({ "1_cafe\u0301.sql": "" });
  const options = { connection: db.connection, migrations: app.path, strict: true };
  await migrate(options);
  app.remove("1_cafe\u0301.sql");
  app.write("1_caf\u00e9.sql", "");
  assert.deepEqual((await migrate(options)).applied, []);
});

Deno.test("names that differ only in case or composition are refused", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  await assert.rejects(migrate(inMemory({ "1_a.sql": "", "1_A.SQL": "" })), /differ only/);
  await assert.rejects(migrate(inMemory({ "e\u0301.sql": "", "\u00e9.sql": "" })), /differ only/);
});

Deno.test("near misses warn, hidden files do not, and links are followed", async () => {
  const options = inMemory({
    "..data/1.sql": "SELECT 1;",
    ".2.sql": "oops",
    "3.sql.txt": "",
    "old/4.sql": "oops",
    "README.md": "",
  });
  Deno.symlinkSync("..data/1.sql", `${options.migrations}/1.sql`);
  Deno.symlinkSync(".", `${options.migrations}/loop`);
  const { applied, warnings } = await migrate(options);
  assert.deepEqual(applied.map(({ name }) => name), ["1.sql"]);
  assert.deepEqual(warnings.map(({ name }) => name), ["3.sql.txt", "old/4.sql"]);
});

testEachEngine("a file that changes during the run is never recorded wrongly", async (db) => {
  const padding = `-- ${"x".repeat(1000)}\n`.repeat(17_000);
  const app = folder({
    "1.sql": "CREATE TABLE t (n integer);",
    "2.sql": "INSERT INTO t VALUES (2);",
    "3.sql": `INSERT INTO t VALUES (3);\n${padding}`,
  });
  const onEvent = ({ type, name }) => {
    if (type !== "started" || name !== "1.sql") return;
    app.write("2.sql", "INSERT INTO t VALUES (20);");
    app.write("3.sql", `INSERT INTO t VALUES (30);\n${padding}`);
  };
  await assert.rejects(
    migrate({ connection: db.connection, migrations: app.path, onEvent }),
    /3\.sql changed while/,
  );
  assert.deepEqual(await db.rows("SELECT n FROM t"), [["2"]]);
  const { migrations } = await status({ connection: db.connection, migrations: app.path });
  assert.deepEqual(migrations.map(({ state }) => state), ["applied", "changed", "pending"]);
});

testEachEngine("no step runs the changed text of a large file", async (db) => {
  const row = (n) => `INSERT INTO t VALUES (${n}); -- ${"x".repeat(1000)}\n`;
  const rows = (from) => Array.from({ length: 1000 }, (_, n) => row(from + n)).join("");
  const sql = `CREATE TABLE t (n integer);\nVACUUM;\n${rows(1000)}VACUUM;\n${rows(2000)}`;
  const app = folder({ "1.sql": sql });
  const options = { connection: db.connection, migrations: app.path };
  // Saved in place, with one more line, while the first step runs.
  const onEvent = ({ type }) => type === "progress" && app.write("1.sql", row(9999) + sql);
  await assert.rejects(migrate({ ...options, onEvent }), /1\.sql changed while/);
  assert.equal(await db.value("SELECT count(*) FROM t"), "0");
  app.write("1.sql", sql);
  await migrate(options);
  assert.deepEqual(await db.rows("SELECT count(*), count(DISTINCT n) FROM t"), [["2000", "2000"]]);
}, ["sqlite3"]);

Deno.test("an archive is named as one", async () => {
  for (const start of ["PGDMP\x01\x0e\0", "\x1f\x8b\x08\0"]) {
    await assert.rejects(
      migrate(inMemory({ "1.sql": Buffer.from(start, "latin1") })),
      /is an archive/,
    );
  }
});
