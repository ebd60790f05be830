/**
 * Runs generated files through each engine's own client and through us, and compares the results.
 * A file that succeeds is then made to fail once, and must resume to the same result or stop.
 */
import { parseArgs } from "node:util";
import { ENGINES } from "../tests/support/databases.ts";
import { isTested } from "../tests/support/servers.ts";
import { chooseServer, installServer, serverKind } from "../tests/support/servers/named.ts";
import { describeDifference, summarize } from "./differential/report.ts";
import { type Examined, type Plan, runTrial } from "./differential/trial.ts";

const USAGE = "Usage: deno task differential [--seed N] [--files N] [--first N] " +
  `[--engine ${ENGINES.join("|")}] [--server NAME]`;

function plans(): Plan[] {
  const { values } = parseArgs({
    args: Deno.args,
    options: {
      seed: { type: "string", default: "1" },
      files: { type: "string", default: "200" },
      first: { type: "string", default: "1" },
      engine: { type: "string" },
      server: { type: "string" },
    },
  });
  const [seed, files, first] = [values.seed, values.files, values.first].map((text) => {
    if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
    throw new Error(`${text} is not a positive whole number of up to nine digits.`);
  });
  if (values.server !== undefined) chooseServer(values.server);
  const engines = ENGINES.filter(isTested).filter((engine) => engine === (values.engine ?? engine));
  if (engines.length === 0) throw new Error(`There is no engine ${values.engine} to run on.`);
  return engines.map((engine) => ({ engine, seed, files, first }));
}

async function run(plan: Plan): Promise<string> {
  const startedAt = performance.now();
  const all: Examined[] = [];
  try {
    if (plan.engine !== "sqlite3") await installServer(serverKind(plan.engine));
    for await (const examined of runTrial(plan)) {
      all.push(examined);
      if (examined.verdict.result !== "differed") continue;
      console.log(`${describeDifference(plan, examined, examined.verdict)}\n`);
      Deno.exitCode = 1;
    }
  } catch (error) {
    console.error(`${plan.engine}, seed ${plan.seed}: FAILED. ${(error as Error).message}`);
    Deno.exitCode = 1;
  }
  const seconds = Math.round((performance.now() - startedAt) / 1000);
  return `${plan.engine}, seed ${plan.seed}: ${all.length} files in ${seconds} s\n${
    summarize(all)
  }`;
}

const given = await Promise.try(plans).catch(({ message }: Error) => {
  console.error(`${message}\n${USAGE}`);
  Deno.exit(2);
});
console.log((await Promise.all(given.map(run))).join("\n"));
