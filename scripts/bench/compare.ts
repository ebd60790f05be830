/** Times the tools on one work, taking turns so that a slow minute hits them all. */
import { join } from "node:path";
import { createDatabase, type TestDatabase } from "../../tests/support/databases.ts";
import type { Server } from "../../tests/support/servers.ts";
import { slowProxy } from "./proxy.ts";
import type { Tool, ToolName } from "./tools.ts";
import type { Input, Workload } from "./workloads.ts";

const ROUNDS = 5;
/** Runs that change nothing are short, and so noisier. */
const REPEATS_WHEN_IDLE = 21;
/** No new round starts after this long. */
const BUDGET_MS = 60_000;

export interface Measurement {
  readonly label: string;
  /** The median. */
  readonly seconds: number;
  /** The highest peak of resident memory. */
  readonly megabytes: number;
  readonly roundTrips?: number;
}

export async function compare(
  work: Workload,
  tools: Record<ToolName, Tool>,
  server: Server | undefined,
  scratch: string,
): Promise<Measurement[]> {
  await using resources = new AsyncDisposableStack();
  const runners = [];
  for (const { label, tool, input } of entrantsOf(work)) {
    const folder = await Deno.makeTempDir({ dir: scratch });
    resources.defer(() => Deno.remove(folder, { recursive: true }));
    writeFiles({ ...work, ...input }, tools[tool], folder);
    const timed = (db: TestDatabase, ...more: string[]): Promise<Measurement> =>
      time(
        label,
        (connection) => [...tools[tool].command({ ...db, connection }, folder), ...more],
        db,
        work.latency,
      );
    const proven = async (db: TestDatabase): Promise<Measurement> => {
      const measurement = await timed(db);
      const [sql, answer] = input.proof;
      if (tool !== "empty script" && Number(await db.value(sql)) !== answer) {
        throw new Error(`${tool} did not do the work.`);
      }
      return measurement;
    };
    const kept = work.afterwards && resources.use(await createDatabase(work.engine, server));
    if (kept) await proven(kept);
    const run = async (): Promise<Measurement> => {
      if (kept) return await timed(kept, ...tool === "ours" ? [work.afterwards as string] : []);
      await using db = await createDatabase(work.engine, server);
      return await proven(db);
    };
    runners.push({ run, runs: [] as Measurement[] });
  }

  const deadline = performance.now() + BUDGET_MS;
  const rounds = work.afterwards === "migrate" ? REPEATS_WHEN_IDLE : ROUNDS;
  for (let round = 0; round < rounds && performance.now() < deadline; round++) {
    for (const { run, runs } of runners) runs.push(await run());
  }
  return runners.map(({ runs }) => ({
    ...runs.sort((a, b) => a.seconds - b.seconds)[runs.length >> 1],
    megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)),
  }));
}

function entrantsOf(work: Workload): { label: string; tool: ToolName; input: Input }[] {
  return [
    ...(["ours", ...work.peers] as const).map((tool) => ({ label: tool, tool, input: work })),
    ...work.tenth ? [{ label: "ours on a tenth", tool: "ours" as const, input: work.tenth }] : [],
  ];
}

function writeFiles(
  work: Workload,
  { frame: [before, after] = ["", ""], joinsFiles }: Tool,
  folder: string,
): void {
  // The SQLite client's best case is one transaction for everything.
  const isOneTransaction = joinsFiles && work.engine === "sqlite3";
  const files = [...work.files()];
  for (const [index, pieces] of files.entries()) {
    const path = join(folder, joinsFiles ? "all.sql" : `${20260101000000 + index}_change.sql`);
    let text = isOneTransaction && index > 0 ? "" : before;
    for (const piece of pieces) {
      if ((text += piece).length < 2 ** 20) continue;
      Deno.writeTextFileSync(path, text, { append: true });
      text = "";
    }
    Deno.writeTextFileSync(
      path,
      text + (isOneTransaction && index < files.length - 1 ? "" : after),
      { append: true },
    );
  }
}

async function time(
  label: string,
  commandFor: (connection: string) => string[],
  { connection }: TestDatabase,
  latency: number | undefined,
): Promise<Measurement> {
  using proxy = latency ? await slowProxy(Number(new URL(connection).port), latency) : undefined;
  const address = proxy
    ? Object.assign(new URL(connection), { port: proxy.port }).href
    : connection;
  const args = ["-f", "%M", ...commandFor(address)];
  const startedAt = performance.now();
  const { success, stderr } = await new Deno.Command("/usr/bin/time", { args, stdout: "null" })
    .output();
  const seconds = (performance.now() - startedAt) / 1000;
  const said = new TextDecoder().decode(stderr).trim();
  if (!success) throw new Error(`${label} failed:\n${said}`);
  return {
    label,
    seconds,
    megabytes: Number(said.split("\n").at(-1)) * 1024 / 1e6,
    roundTrips: proxy?.roundTrips,
  };
}
