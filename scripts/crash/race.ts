/** Has several runners race for one new database after another, and disturbs whichever leads. */
import type { Result, Running } from "../../tests/support/cli.ts";
import type { TestDatabase } from "../../tests/support/databases.ts";
import { Random } from "../support/random.ts";
import { ANNOUNCEMENT, awaitMoment } from "./moment.ts";
import { asksForOperator, Operator, unexpected } from "./operator.ts";
import { countLanded, countSelfSettled, emptyReport, type Report } from "./report.ts";
import type { Workload } from "./workload.ts";

const RUNNERS = 8;

/** Where the race is run: a cluster, or a server behind a pooler. */
export interface Track {
  readonly workload: Workload;
  /** An empty database. The operator looks and repairs through its own `connection`. */
  createDatabase(): Promise<TestDatabase>;
  /** The ways to that one database. The runners take them in turn. */
  urlsOf(db: TestDatabase): readonly string[];
  /** The same database wherever a copy of it is kept. By default there is one. */
  copiesOf?(db: TestDatabase): readonly TestDatabase[];
  /** By the names that a quota uses. `kill` needs no entry. */
  readonly disturbances: Readonly<Record<string, Disturbance>>;
  /** Called before the operator looks at the database. */
  afterRound?(): Promise<void>;
  /** Throws if a migrated database, or its surroundings, are not as they must be. */
  check?(db: TestDatabase): Promise<void>;
}

export interface Disturbance {
  /** `url` is the one that this runner uses. */
  deal(runner: Running, url: string): void | Promise<void>;
  /** Whether it met the runner at work, given how that ended. */
  landed(result: Result): boolean;
  /** What any runner of that round may fail with. */
  readonly excuses?: RegExp;
  /** Called once all runners of the round have ended. */
  mend?(): Promise<void>;
}

const KILL: Disturbance = {
  deal: (runner) => runner.kill("SIGKILL"),
  landed: ({ code }) => code === 137,
};

/** Stops a runner for a while. It then goes on, or fails with what it `says`. */
export function pause(milliseconds: number, says: RegExp): Disturbance {
  return {
    async deal(runner): Promise<void> {
      runner.kill("SIGSTOP");
      await new Promise((resolve) => setTimeout(resolve, milliseconds));
      runner.kill("SIGCONT");
    },
    landed: ({ code, stderr }) => code === 0 || says.test(stderr),
  };
}

/** Throws at the first sign of a fault. */
export function runRace(
  track: Track,
  seed: number,
  quota: Readonly<Record<string, number>>,
): Promise<Report> {
  const names = Object.entries(quota).flatMap(([name, count]) => Array<string>(count).fill(name));
  return new Race(track, new Random(seed), names).run();
}

class Race {
  readonly #report = emptyReport();
  readonly #operator: Operator;
  readonly #left: string[];
  /** What was dealt on the current database, and where. */
  #history: string[] = [];

  constructor(private readonly track: Track, private readonly random: Random, names: string[]) {
    this.#operator = new Operator(track.workload, this.#report);
    this.#left = random.shuffled(names);
  }

  async run(): Promise<Report> {
    const { track } = this;
    {
      await using db = await track.createDatabase();
      await this.#operator.learnFrom(db);
    }
    do {
      await using db = await track.createDatabase();
      this.#history = [];
      while (!await this.#round(db));
      await this.#compare(track.copiesOf?.(db) ?? [db]);
      await track.check?.(db);
      this.#report.databases++;
    } while (this.#left.length > 0);
    return this.#report;
  }

  /** One copy that differs points at the server, and all of them at us. */
  async #compare(copies: readonly TestDatabase[]): Promise<void> {
    const faults: string[] = [];
    for (const copy of copies) {
      await this.#operator.compare(copy)
        .catch(({ message }: Error) => faults.push(`${new URL(copy.connection).host}: ${message}`));
    }
    if (faults.length === 0) return;
    const summary = `Copies that differ: ${faults.length} of ${copies.length}.`;
    throw new Error([summary, ...faults, "Dealt on this database:", ...this.#history].join("\n  "));
  }

  /** Starts all runners at once, and waits for them all. True if the database is migrated. */
  async #round(db: TestDatabase): Promise<boolean> {
    const urls = this.track.urlsOf(db);
    const dealt: Disturbance[] = [];
    const ends = await Promise.all(
      Array.from({ length: RUNNERS }, (_, index) => this.#race(urls[index % urls.length], dealt)),
    );
    for (const disturbance of dealt) await disturbance.mend?.();
    await this.track.afterRound?.();
    for (const { stderr } of ends) countSelfSettled(this.#report, stderr);

    const failures = ends.filter(({ code, landed }) => code !== 0 && !landed);
    const fault = failures.find((result) =>
      !asksForOperator(result) && !dealt.some(({ excuses }) => excuses?.test(result.stderr))
    );
    if (fault) throw unexpected("A run failed", fault);
    if (ends.some(({ code }) => code === 0)) return true;
    // Nobody gets past a doubt, so all who name one name the same.
    const stopped = failures.find(asksForOperator);
    if (stopped) await this.#operator.settle(db, stopped, dealt.some(({ excuses }) => excuses));
    return false;
  }

  async #race(url: string, dealt: Disturbance[]): Promise<Result & { landed: boolean }> {
    const runner = this.#operator.start(url);
    const name = await awaitMoment(runner, this.random) ? this.#left.shift() : undefined;
    if (name === undefined) return { ...await runner.result, landed: false };
    const disturbance = name === "kill" ? KILL : this.track.disturbances[name];
    dealt.push(disturbance);
    await disturbance.deal(runner, url);
    const result = await runner.result;
    const landed = disturbance.landed(result);
    const last = result.stderr.match(new RegExp(ANNOUNCEMENT, "gm"))?.at(-1)?.trim();
    this.#history.push(`${name} at ${new URL(url).host}, exit code ${result.code}, after ${last}`);
    if (landed) countLanded(this.#report, name, result.stderr);
    else this.#left.push(name);
    return { ...result, landed };
  }
}
