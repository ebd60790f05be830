import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { connect } from "./clients.ts";
import { testEachEngine } from "./databases.ts";
import { canStartServer, isTested, startServer } from "./servers.ts";

testEachEngine("a test database starts empty and gives values as text", async (db) => {
  assert.deepEqual(await db.tables(), []);
  await db.exec(`
    CREATE TABLE b (n BIGINT, x REAL, day DATE, note TEXT, absent TEXT);
    CREATE TABLE a (id INTEGER);
    CREATE VIEW v AS SELECT * FROM a;
    INSERT INTO b VALUES (9007199254740993, 1.5, '2026-04-01', 'é🦕', NULL), (1, 0.5, NULL, '', NULL);
  `);
  assert.deepEqual(await db.tables(), ["a", "b"]);
  assert.deepEqual(await db.rows("SELECT * FROM b ORDER BY n"), [
    ["1", "0.5", null, "", null],
    ["9007199254740993", "1.5", "2026-04-01", "é🦕", null],
  ]);
  assert.equal(await db.value("SELECT count(*) FROM b"), "2");
  await assert.rejects(db.exec("SELECT * FROM nowhere"), /nowhere/);
});

for (const engine of (["postgresql", "mysql"] as const).filter(isTested)) {
  const ignore = !canStartServer(engine);
  Deno.test(`a killed server comes back with its data (${engine})`, { ignore }, async () => {
    await using server = await startServer(engine, { durable: true });
    await using before = await connect(engine, server.url);
    await before.exec("CREATE TABLE kept (id INTEGER); INSERT INTO kept VALUES (7)");

    await server.kill();
    await assert.rejects(Deno.connect({ hostname: "127.0.0.1", port: server.port }));
    await server.restart();
    await using after = await connect(engine, server.url);
    assert.deepEqual(await after.rows("SELECT id FROM kept"), [["7"]]);

    await server.stop();
    assert.equal(existsSync(server.directory), false);
  });
}
