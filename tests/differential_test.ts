/** The short form of `deno task differential`. */
import assert from "node:assert/strict";
import { PROGRAMS } from "../scripts/differential/programs.ts";
import { describeDifference } from "../scripts/differential/report.ts";
import { runTrial } from "../scripts/differential/trial.ts";
import { type Engine, ENGINES } from "./support/databases.ts";
import { canStartServer, isTested } from "./support/servers.ts";

const FILES: Record<Engine, number> = { sqlite3: 50, postgresql: 25, mysql: 30 };

for (const engine of ENGINES.filter(isTested)) {
  const ignore = !PROGRAMS[engine].path() || (engine !== "sqlite3" && !canStartServer(engine));
  Deno.test(`generated files match the client, and resume (${engine})`, { ignore }, async () => {
    const plan = { engine, seed: 1, first: 1, files: FILES[engine] };
    const results: string[] = [];
    for await (const examined of runTrial(plan)) {
      const { verdict } = examined;
      if (verdict.result === "differed") assert.fail(describeDifference(plan, examined, verdict));
      results.push(verdict.result);
    }
    // Files that all fail, or resumes that all stop, would show no difference either.
    const resumed = results.filter((result) => result === "resumed").length;
    assert.ok(resumed >= plan.files / 5 && results.includes("failed alike"), results.join(", "));
  });
}
