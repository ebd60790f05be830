import assert from "node:assert/strict";
import { project } from "../../support/cli.ts";
import { connect } from "../../support/clients.ts";
import { until } from "../../support/gate.ts";
import { exits } from "../../support/outcome.ts";
import { canStartServer, type Server, startServer } from "../../support/servers.ts";

async function answers({ url }: Server): Promise<boolean> {
  await using client = await connect("postgresql", url);
  return await client.exec("SELECT 1").then(() => true, () => false);
}

/** It never catches up, which is the most that a standby can lag. */
async function standbyOf(primary: Server): Promise<Server> {
  const standby = await startServer("postgresql");
  await primary.restart();
  await Promise.all([primary.kill(), standby.kill()]);
  const data = `${standby.directory}/data`;
  await Deno.remove(data, { recursive: true });
  await new Deno.Command("cp", { args: ["-a", `${primary.directory}/data`, data] }).output();
  await Deno.writeTextFile(`${data}/standby.signal`, "");
  await primary.restart();
  // A standby has other words for being ready than those that a restart waits for.
  standby.restart().catch(() => {});
  await until(() => answers(standby));
  return standby;
}

Deno.test("a standby that is listed first (postgresql)", {
  ignore: !canStartServer("postgresql"),
}, async (t) => {
  await using primary = await startServer("postgresql");
  await using standby = await standbyOf(primary);
  const on = (servers: Server[], rest: string): ReturnType<typeof project> => {
    const hosts = servers.map(({ port }) => `127.0.0.1:${port}`);
    const connection = `postgresql://postgres@${hosts}/${rest}`;
    return project({ connection }, { "1.sql": "CREATE TABLE t ();" });
  };

  for (const kind of ["any", "read-write", "primary", "prefer-standby"]) {
    await t.step(`--create goes on to the primary, asked for ${kind}`, async () => {
      const app = on([standby, primary], `${kind}?target_session_attrs=${kind}`);
      await exits(app.run("--create"), 0);
      await exits(app.run("--create"), 0);
      await using db = await connect("postgresql", primary.url.replace(/postgres$/, kind));
      assert.deepEqual(await db.rows("SELECT name FROM migrations_history"), [["1.sql"]]);
    });
  }

  await t.step("where it cannot, the error says that the server is a standby", async () => {
    await exits(on([standby], "new").run("--create"), 1, /only a standby answers/);
  });

  await t.step("a command that writes is refused, and one that reads is not", async () => {
    const app = on([standby], "postgres");
    for (const command of ["migrate", "baseline 1", "repair", "rollback", "clean --yes"]) {
      await exits(app.run(...command.split(" ")), 1, /is a standby.*Nothing was changed/s);
    }
    for (const command of ["status", "validate", "snapshot", "--dry-run"]) {
      await exits(app.run(command), 0);
    }
  });

  await t.step("a command that writes prefers the primary", async () => {
    await exits(on([standby, primary], "postgres").run(), 0);
  });
});
