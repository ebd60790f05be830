/**
 * Runs Mutastructura and its peers in turn on the same work, and prints a Markdown table.
 * Arguments pick the workloads whose titles contain them all: `deno task bench seed sqlite`.
 */
import { type Server, startServer } from "../tests/support/servers.ts";
import { compare, type Measurement } from "./bench/compare.ts";
import { measureLexer } from "./bench/lexer.ts";
import { prepareTools } from "./bench/tools.ts";
import { type Workload, WORKLOADS } from "./bench/workloads.ts";

function isChosen(title: string): boolean {
  return Deno.args.every((word) => title.toLowerCase().includes(word.toLowerCase()));
}

function rowOf({ title, engine }: Workload, [ours, ...peers]: readonly Measurement[]): string {
  const figures = ({ seconds, megabytes }: Measurement): string =>
    `${seconds.toFixed(3)} s, ${Math.round(megabytes)} MB`;
  const compared = peers.map((peer) =>
    `${peer.label} ${figures(peer)} (${(ours.seconds / peer.seconds).toFixed(2)}×)`
  );
  const trips = ours.roundTrips === undefined ? "" : `, ${ours.roundTrips} round trips`;
  return `| ${title} | ${engine} | ${figures(ours)}${trips} | ${compared.join("; ")} |`;
}

async function main(): Promise<void> {
  await using resources = new AsyncDisposableStack();
  const scratch = await Deno.makeTempDir({ prefix: "mutastructura-bench-" });
  resources.defer(() => Deno.remove(scratch, { recursive: true }));
  const tools = await prepareTools(scratch);
  const servers = new Map<string, Server>();

  console.log(
    "| Work | Engine | Mutastructura | Peers (our time ÷ theirs) |\n| --- | --- | --- | --- |",
  );
  for (const work of WORKLOADS.filter(({ title, engine }) => isChosen(`${title} ${engine}`))) {
    const { engine } = work;
    if (engine !== "sqlite3" && !servers.has(engine)) {
      const settings = engine === "mysql" ? { max_allowed_packet: "1G" } : undefined;
      servers.set(engine, resources.use(await startServer(engine, { durable: true, settings })));
    }
    console.log(rowOf(work, await compare(work, tools, servers.get(engine), scratch)));
  }
  for (const { name, megabytesPerSecond } of isChosen("lexer") ? measureLexer() : []) {
    console.log(`| lexer: ${name} | | ${Math.round(megabytesPerSecond)} MB/s | |`);
  }
}

await main();
