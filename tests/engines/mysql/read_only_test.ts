import assert from "node:assert/strict";
import { project } from "../../support/cli.ts";
import { createDatabase } from "../../support/databases.ts";
import { exits } from "../../support/outcome.ts";
import { canStartServer, startServer } from "../../support/servers.ts";

const FILES = { "1.sql": "CREATE TABLE t (n integer);" };

Deno.test("a server that takes no writes", { ignore: !canStartServer("mysql") }, async (test) => {
  await using server = await startServer("mysql", { settings: { server_id: "1" } });

  await test.step("is refused even to root, but can be read", async () => {
    await using db = await createDatabase("mysql", server);
    await using undo = new AsyncDisposableStack();
    await db.exec("SET GLOBAL read_only = ON");
    undo.defer(() => db.exec("SET GLOBAL read_only = OFF"));
    const app = project(db, FILES);
    for (const args of [[], ["baseline", "1.sql"], ["clean", "--yes"]]) {
      await exits(app.run(...args), 1, /is read-only.*Nothing was changed.*the primary/s);
    }
    for (const args of [["status"], ["validate"], ["--dry-run"]]) await exits(app.run(...args), 0);
    assert.deepEqual(await db.tables(), []);

    const missing = project({ connection: `${db.connection}_new` }, FILES);
    await exits(missing.run("--create"), 1, /is read-only/);
    assert.deepEqual(await db.rows(`SHOW DATABASES LIKE '${db.name}_new'`), []);
  });

  await test.step("by default gets a hint that works", async () => {
    await using db = await createDatabase("mysql", server);
    await using undo = new AsyncDisposableStack();
    await db.exec("SET GLOBAL TRANSACTION READ ONLY");
    undo.defer(() => db.exec("SET GLOBAL TRANSACTION READ WRITE"));
    const { stderr } = await exits(project(db, FILES).run(), 1, /sessionVariables=/);
    const [parameter] = /sessionVariables=\S+/.exec(stderr)!;
    await exits(project({ connection: `${db.connection}?${parameter}` }, FILES).run(), 0);
  });

  await test.step("is not one that merely has a source", async () => {
    await using source = await startServer("mysql", { settings: { server_id: "2", log_bin: "b" } });
    await using db = await createDatabase("mysql", server);
    const from = (word: string): string =>
      `${word}_HOST = '127.0.0.1', ${word}_PORT = ${source.port}, ${word}_USER = 'root'`;
    await db.exec(`CHANGE MASTER TO ${from("MASTER")}; START SLAVE`)
      .catch(() => db.exec(`CHANGE REPLICATION SOURCE TO ${from("SOURCE")}; START REPLICA`));
    await exits(project(db, FILES).run(), 0);
    assert.deepEqual((await db.tables()).filter((table) => table.endsWith("_lock")), []);
  });
});
