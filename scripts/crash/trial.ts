/** Migrates one new database after another, disturbing every run, until the quota is met. */
import { folder, type Result, run, type Running, start } from "../../tests/support/cli.ts";
import { createDatabase, type Engine, type TestDatabase } from "../../tests/support/databases.ts";
import { Proxy } from "../../tests/support/proxy.ts";
import { type Server, startServer } from "../../tests/support/servers.ts";
import { Random } from "../support/random.ts";
import { clientOf, contentsOf } from "./contents.ts";
import { workloadFor } from "./workload.ts";

export type Disturbance = "kill" | "signal" | "cut" | "server kill";

export interface Report {
  databases: number;
  /** Only disturbances that stopped a run at work. One that comes too late is dealt again. */
  readonly landed: Record<string, number>;
  /** By the file that the runner announced last. */
  readonly killedIn: Record<string, number>;
  readonly settled: Record<string, number>;
}

/** What `--verbose` prints as a statement is queued. */
const ANNOUNCEMENT = String.raw`^\d+_(\w+)\.sql:\d+: .*\n`;
const MAX_STATEMENTS = 24;
const MAX_DELAY_MS = 8;
/** SQLite's worker is still starting while the first step is announced. */
const SQLITE_MIN_STATEMENTS = 5;

const OUTCOMES: Record<Disturbance, { code: number; says: RegExp }> = {
  "kill": { code: 137, says: /^/ },
  "signal": { code: 143, says: /Interrupted/ },
  "cut": { code: 1, says: /connection .*was lost/ },
  "server kill": { code: 1, says: /connection .*was lost/ },
};

/** Throws at the first sign of a fault. With no server, there are no cuts and no server kills. */
export async function runTrial(
  engine: Engine,
  seed: number,
  quota: Record<Disturbance, number>,
): Promise<Report> {
  await using server = engine === "sqlite3"
    ? undefined
    : await startServer(engine, { durable: true });
  const disturbances = (Object.keys(quota) as Disturbance[])
    .filter((disturbance) => server || disturbance === "kill" || disturbance === "signal")
    .flatMap((disturbance) => Array<Disturbance>(quota[disturbance]).fill(disturbance));
  return await new Trial(engine, server, new Random(seed)).run(disturbances);
}

class Trial {
  readonly #report: Report = { databases: 0, landed: {}, killedIn: {}, settled: {} };
  readonly #probes: Map<string, string>;
  readonly #migrations: string;

  constructor(
    private readonly engine: Engine,
    private readonly server: Server | undefined,
    private readonly random: Random,
  ) {
    const { files, probes } = workloadFor(engine);
    this.#probes = probes;
    this.#migrations = folder(files).path;
  }

  async run(disturbances: readonly Disturbance[]): Promise<Report> {
    const { tables, expected } = await this.#undisturbed();
    for (
      const left = this.random.shuffled(disturbances);
      left.length > 0;
      this.#report.databases++
    ) {
      await using db = await createDatabase(this.engine, this.server);
      await this.#migrate(db, left);
      compare(await contentsOf(db, tables), expected);
    }
    return this.#report;
  }

  async #undisturbed(): Promise<{ tables: string[]; expected: string[] }> {
    await using db = await createDatabase(this.engine, this.server);
    const result = await run(this.#target(db.connection));
    if (result.code !== 0) throw unexpected("The undisturbed run failed", result);
    const tables = await db.tables();
    return { tables, expected: await contentsOf(db, tables) };
  }

  /** Runs the command until it succeeds, and takes from `disturbances` those that land. */
  async #migrate(db: TestDatabase, disturbances: Disturbance[]): Promise<void> {
    while (true) {
      const disturbance = disturbances.at(0);
      using proxy = disturbance === "cut" ? new Proxy(db.connection) : undefined;
      const runner = start(["--verbose", "--json", ...this.#target(proxy?.url ?? db.connection)]);
      const isDealt = disturbance && await this.#awaitMoment(runner);
      if (isDealt) await this.#deal(disturbance, runner, proxy);
      const result = await runner.result;
      if (isDealt && disturbance === "server kill") await this.server?.restart();

      if (result.code === 0) return;
      // A run that is refused can still have announced enough statements to draw a disturbance.
      if (isDealt && this.#landed(disturbance, result)) disturbances.shift();
      else await this.#settle(db, result);
    }
  }

  /** False if the run ends first. */
  async #awaitMoment(runner: Running): Promise<boolean> {
    const least = this.engine === "sqlite3" ? SQLITE_MIN_STATEMENTS : 1;
    const statements = this.random.between(least, MAX_STATEMENTS);
    const delay = this.random.between(0, MAX_DELAY_MS);
    const enough = new RegExp(`(?:${ANNOUNCEMENT}){${statements}}`, "m");
    if (!await runner.waitFor(enough).catch(() => false)) return false;
    if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));
    return true;
  }

  async #deal(disturbance: Disturbance, runner: Running, proxy: Proxy | undefined): Promise<void> {
    if (disturbance === "kill") runner.kill("SIGKILL");
    else if (disturbance === "signal") runner.kill("SIGTERM");
    else if (disturbance === "cut") proxy?.cut(this.random.pick(["lock", "session", "both"]));
    else await this.server?.kill();
  }

  #landed(disturbance: Disturbance, { code, stderr }: Result): boolean {
    if (code !== OUTCOMES[disturbance].code || !OUTCOMES[disturbance].says.test(stderr)) {
      return false;
    }
    increment(this.#report.landed, disturbance);
    const [, kind] = [...stderr.matchAll(new RegExp(ANNOUNCEMENT, "gm"))].at(-1) ?? [];
    if (disturbance === "kill" && kind) increment(this.#report.killedIn, kind);
    return true;
  }

  /** Does what the error asks an operator to do. Any other error is a fault. */
  async #settle(db: TestDatabase, result: Result): Promise<void> {
    const [, line, file] = /line (\d+) of (\S+) is in doubt/.exec(result.stderr) ?? [];
    const [, drop] = /drop it with `(DROP INDEX [^`]+)`/.exec(result.stderr) ?? [];
    const probe = this.#probes.get(`${file}:${line}`);
    if (!probe && !drop) throw unexpected("A run failed", result);

    await using client = await clientOf(db);
    if (drop) {
      await client.exec(drop);
      increment(this.#report.settled, "invalid index dropped");
    }
    if (!probe) return;
    const [[effects]] = await client.rows(probe);
    const verdict = effects === "0" ? "redo" : "done";
    const repair = await run(["repair", "--statement", verdict, ...this.#target(db.connection)]);
    if (repair.code !== 0) throw unexpected("A repair failed", repair);
    increment(this.#report.settled, verdict);
  }

  #target(connection: string): string[] {
    return ["--connection", connection, "--migrations", this.#migrations];
  }
}

function compare(actual: readonly string[], expected: readonly string[]): void {
  for (let index = 0; index < Math.max(actual.length, expected.length); index++) {
    if (actual[index] === expected[index]) continue;
    throw new Error(
      `The database has "${actual[index]}" where the undisturbed one has "${expected[index]}".`,
    );
  }
}

function unexpected(what: string, { code, stderr }: Result): Error {
  return new Error(`${what}, with exit code ${code}:\n${stderr.slice(-2000)}`);
}

function increment(counts: Record<string, number>, key: string): void {
  counts[key] = (counts[key] ?? 0) + 1;
}
