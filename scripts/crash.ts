/** Disturbs the real command at random moments, and checks that the reruns make up for it. */
import { parseArgs } from "node:util";
import { ENGINES } from "../tests/support/databases.ts";
import { isTested } from "../tests/support/servers.ts";
import { chooseServer, installServer, serverKind } from "../tests/support/servers/named.ts";
import { canStartCluster, raceOnCluster, startCluster } from "./crash/cluster.ts";
import { canStartPooler, raceThroughPooler } from "./crash/pooler.ts";
import { describe } from "./crash/report.ts";
import { runTrial } from "./crash/trial.ts";

const SETUPS = ["single", "cluster", "pooler"];
const USAGE = "Usage: deno task crash [--seed N] [--kills N] " +
  `[--engine ${ENGINES.join("|")}] [--server NAME] [--setup ${SETUPS.join("|")}]`;

function usage(): never {
  console.error(USAGE);
  Deno.exit(2);
}

function options(): { seed: string; kills: string; engine?: string; setup?: string } {
  try {
    const { values } = parseArgs({
      args: Deno.args,
      options: {
        seed: { type: "string", default: "1" },
        kills: { type: "string", default: "200" },
        engine: { type: "string" },
        setup: { type: "string" },
        server: { type: "string" },
      },
    });
    if (values.server !== undefined) chooseServer(values.server);
    return values;
  } catch (error) {
    console.error((error as Error).message);
    usage();
  }
}

const given = options();
const [seed, kills] = [Number(given.seed), Number(given.kills)];
const engines = ENGINES.filter(isTested).filter((engine) => engine === (given.engine ?? engine));
if (!Number.isInteger(seed) || !Number.isInteger(kills) || kills < 1 || !engines.length) usage();
if (given.setup !== undefined && !SETUPS.includes(given.setup)) usage();
const isWanted = (setup: string): boolean => setup === (given.setup ?? setup);

await Promise.all(
  engines.filter(() => isWanted("single")).map(async (engine) => {
    const startedAt = performance.now();
    try {
      if (engine !== "sqlite3") await installServer(serverKind(engine));
      const report = await runTrial(engine, seed, {
        "kill": kills,
        "signal": Math.ceil(kills / 5),
        "cut": Math.ceil(kills / 5),
        "server kill": Math.ceil(kills / 20),
      });
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      console.log(`${engine}, seed ${seed}, ${seconds} s: ${describe(report)}`);
    } catch (error) {
      console.error(`${engine}, seed ${seed}: FAILED. ${(error as Error).message}`);
      Deno.exitCode = 1;
    }
  }),
);

if (engines.includes("mysql") && isWanted("cluster")) {
  const startedAt = performance.now();
  try {
    await installServer(serverKind("mysql"));
    if (canStartCluster()) {
      await using nodes = await startCluster();
      const report = await raceOnCluster(nodes, seed, {
        "kill": Math.ceil(kills / 2),
        "pause": Math.ceil(kills / 10),
        "node kill": Math.ceil(kills / 40),
      });
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      console.log(`cluster, seed ${seed}, ${seconds} s: ${describe(report)}`);
    } else {
      console.error("cluster: not run. It needs galera-4, rsync and lsof, or MySQL 8 or later.");
      if (given.setup) Deno.exitCode = 1;
    }
  } catch (error) {
    console.error(`cluster, seed ${seed}: FAILED. ${(error as Error).message}`);
    Deno.exitCode = 1;
  }
}

if (engines.includes("postgresql") && isWanted("pooler")) {
  const startedAt = performance.now();
  try {
    await installServer(serverKind("postgresql"));
    if (canStartPooler()) {
      const report = await raceThroughPooler(seed, {
        "kill": Math.ceil(kills / 2),
        "pause": Math.ceil(kills / 20),
        "long pause": Math.ceil(kills / 100),
      });
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      console.log(`pooler, seed ${seed}, ${seconds} s: ${describe(report)}`);
      console.log(`  other clients looked ${report.looks} times, and found nothing of ours`);
    } else {
      console.error("pooler: not run. It needs pgbouncer.");
      if (given.setup) Deno.exitCode = 1;
    }
  } catch (error) {
    console.error(`pooler, seed ${seed}: FAILED. ${(error as Error).message}`);
    Deno.exitCode = 1;
  }
}
