/** Migrates one new database after another, disturbing every run, until the quota is met. */
import type { Result, Running } from "../../tests/support/cli.ts";
import { createDatabase, type Engine, type TestDatabase } from "../../tests/support/databases.ts";
import { Proxy } from "../../tests/support/proxy.ts";
import { type Server, startServer } from "../../tests/support/servers.ts";
import { Random } from "../support/random.ts";
import { awaitMoment } from "./moment.ts";
import { Operator } from "./operator.ts";
import { countLanded, countSelfSettled, emptyReport, type Report } from "./report.ts";
import { workloadFor } from "./workload.ts";

export type Disturbance = "kill" | "signal" | "cut" | "server kill";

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
  readonly #report = emptyReport();
  readonly #operator: Operator;

  constructor(
    private readonly engine: Engine,
    private readonly server: Server | undefined,
    private readonly random: Random,
  ) {
    this.#operator = new Operator(workloadFor(engine), this.#report);
  }

  async run(disturbances: readonly Disturbance[]): Promise<Report> {
    {
      await using db = await createDatabase(this.engine, this.server);
      await this.#operator.learnFrom(db);
    }
    for (
      const left = this.random.shuffled(disturbances);
      left.length > 0;
      this.#report.databases++
    ) {
      await using db = await createDatabase(this.engine, this.server);
      await this.#migrate(db, left);
      await this.#operator.compare(db);
    }
    return this.#report;
  }

  /** Runs the command until it succeeds, and takes from `disturbances` those that land. */
  async #migrate(db: TestDatabase, disturbances: Disturbance[]): Promise<void> {
    let serverDied = false;
    while (true) {
      const disturbance = disturbances.at(0);
      using proxy = disturbance === "cut" ? new Proxy(db.connection) : undefined;
      const runner = this.#operator.start(proxy?.url ?? db.connection);
      const least = this.engine === "sqlite3" ? SQLITE_MIN_STATEMENTS : 1;
      const isDealt = disturbance && await awaitMoment(runner, this.random, least);
      if (isDealt) await this.#deal(disturbance, runner, proxy);
      const result = await runner.result;
      countSelfSettled(this.#report, result.stderr);
      if (isDealt) serverDied = disturbance === "server kill";
      if (isDealt && serverDied) await this.server?.restart();

      if (result.code === 0) return;
      // A run that is refused can still have announced enough statements to draw a disturbance.
      if (isDealt && this.#landed(disturbance, result)) disturbances.shift();
      else await this.#operator.settle(db, result, serverDied);
    }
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
    countLanded(this.#report, disturbance, stderr);
    return true;
  }
}
