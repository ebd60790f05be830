/**
 * Runs the tests against throwaway servers. `--server NAME` runs them on that server alone; other
 * arguments go on to `deno test`.
 */
import { join, resolve } from "node:path";
import { askFeatures } from "../tests/support/ask_features.ts";
import { isAvailable } from "../tests/support/databases.ts";
import {
  isTested,
  SERVER_VARIABLES,
  type ServerEngine,
  startServer,
} from "../tests/support/servers.ts";
import { Cleaner } from "../tests/support/servers/cleaner.ts";
import {
  chooseServer,
  chosenServer,
  installServer,
  serverKind,
} from "../tests/support/servers/named.ts";

interface Tally {
  passed: number;
  failed: number;
  skipped: number;
}

const ROOT = resolve(import.meta.dirname!, "..");
const IN_CI = Deno.env.get("CI") === "true";

/** Sees to it that the engine's variable names a server; returns what is wrong if it cannot. */
async function provide(engine: ServerEngine, cleanup: AsyncDisposableStack): Promise<string[]> {
  const variable = SERVER_VARIABLES[engine];
  const isNamed = chosenServer() !== undefined;
  if (isNamed) Deno.env.delete(variable);
  if (!isTested(engine) || Deno.env.get(variable)) return [];
  const kind = serverKind(engine);
  try {
    await installServer(kind);
    Deno.env.set(variable, cleanup.use(await startServer(engine)).url);
    return [];
  } catch (error) {
    if (isNamed) throw error;
    console.error((error as Error).message);
    const remedy = `Run ${kind.installHint}, or set ${variable} to a server's admin URL.`;
    return [`There is no ${kind.title} server, so its tests were skipped. ${remedy}`];
  }
}

/** Acts on `--server`, and returns the other arguments. */
function takeServer(args: readonly string[]): string[] {
  const rest = args.flatMap((arg) => arg.startsWith("--server=") ? arg.split("=") : arg);
  const at = rest.indexOf("--server");
  if (at !== -1) chooseServer(rest.splice(at, 2)[1] ?? "without a name");
  return rest;
}

async function runTests(args: string[], report: string): Promise<Tally> {
  const paths = args.some((arg) => /^(?!-).*(\.ts$|\btests\/)/.test(arg)) ? [] : ["tests/"];
  // Ctrl-C reaches the tests too. They write their report as they end, so cleaning up must wait.
  Deno.addSignalListener("SIGINT", () => {});
  const { success } = await new Deno.Command(Deno.execPath(), {
    args: ["test", "-A", "--no-check", "--parallel", `--junit-path=${report}`, ...paths, ...args],
    cwd: ROOT,
  }).spawn().status;

  const xml = await Deno.readTextFile(report).catch(() => "");
  const count = (tag: RegExp): number => xml.match(tag)?.length ?? 0;
  const failed = count(/<(failure|error)\b/g);
  const skipped = count(/<skipped\b/g);
  // A file that fails to load has no test in the report.
  const unreported = success || failed > 0 ? 0 : 1;
  return { passed: count(/<testcase\b/g) - failed - skipped, failed: failed + unreported, skipped };
}

async function main(): Promise<number> {
  const args = takeServer(Deno.args);
  await using cleanup = new AsyncDisposableStack();
  const scratch = await Deno.makeTempDir({ prefix: "mutastructura-" });
  const cleaner = new Cleaner(scratch);
  cleanup.defer(() => cleaner.cleanUp());
  // Some tests run programs as another user.
  await Deno.chmod(scratch, 0o755);
  Deno.env.set("TMPDIR", scratch);

  const engines = Object.keys(SERVER_VARIABLES) as ServerEngine[];
  const missing = (await Promise.all(engines.map((engine) => provide(engine, cleanup)))).flat();
  await Promise.all(engines.filter(isAvailable).map((engine) => askFeatures(engine)));
  const tally = await runTests(args, join(scratch, "report.xml"));
  for (const message of missing) console.error(message);

  const failed = tally.failed + (IN_CI ? missing.length : 0);
  const skipped = tally.skipped > 0 ? `, ${tally.skipped} skipped` : "";
  console.log(`${tally.passed} passed, ${failed} failed${skipped}`);
  return failed > 0 ? 1 : 0;
}

Deno.exit(
  await main().catch(({ message }: Error) => {
    console.error(message);
    return 2;
  }),
);
