/** The short form of `deno task crash`. */
import assert from "node:assert/strict";
import { canStartCluster, raceOnCluster, startCluster } from "../scripts/crash/cluster.ts";
import { runTrial } from "../scripts/crash/trial.ts";
import { ENGINES } from "./support/databases.ts";
import { canStartServer, isTested } from "./support/servers.ts";

for (const engine of ENGINES.filter(isTested)) {
  const hasServer = engine !== "sqlite3";
  const ignore = hasServer && !canStartServer(engine);
  Deno.test(`disturbed runs end as an undisturbed one does (${engine})`, { ignore }, async () => {
    const quota = { "kill": 5, "signal": 1, "cut": 1, "server kill": 1 };
    const { landed } = await runTrial(engine, 1, quota);
    assert.deepEqual(landed, hasServer ? quota : { kill: 5, signal: 1 });
  });
}

const ignore = !canStartCluster();
Deno.test("runners that race across a cluster end as a lone one does", { ignore }, async () => {
  await using nodes = await startCluster();
  const quota = { "kill": 4, "pause": 1, "node kill": 1 };
  assert.deepEqual((await raceOnCluster(nodes, 1, quota)).landed, quota);
});
