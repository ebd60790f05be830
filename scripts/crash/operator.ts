/** The person in a trial: starts the command, does what its errors ask, and checks the outcome. */
import { folder, type Result, run, type Running, start } from "../../tests/support/cli.ts";
import type { TestDatabase } from "../../tests/support/databases.ts";
import { clientOf, contentsOf } from "./contents.ts";
import { increment, type Report } from "./report.ts";
import type { Workload } from "./workload.ts";

const IN_DOUBT = /line (\d+) of (\S+) is in doubt/;

export class Operator {
  readonly #migrations: string;
  #tables: string[] = [];
  #expected: string[] = [];

  constructor(private readonly workload: Workload, private readonly report: Report) {
    this.#migrations = folder(workload.files).path;
  }

  start(connection: string): Running {
    return start(["--verbose", "--json", ...this.#target(connection)]);
  }

  /** Migrates an empty database undisturbed, for `compare`. */
  async learnFrom(db: TestDatabase, connection = db.connection): Promise<void> {
    const result = await run(this.#target(connection));
    if (result.code !== 0) throw unexpected("The undisturbed run failed", result);
    // These rows hold tokens that differ from run to run.
    this.#tables = (await db.tables()).filter((table) => !/_(lock|commits)$/.test(table));
    this.#expected = await contentsOf(db, this.#tables);
  }

  async compare(db: TestDatabase): Promise<void> {
    const [actual, expected] = [await contentsOf(db, this.#tables), this.#expected];
    for (let index = 0; index < Math.max(actual.length, expected.length); index++) {
      if (actual[index] === expected[index]) continue;
      throw new Error(
        `The database has "${actual[index]}" where the undisturbed one has "${expected[index]}".`,
      );
    }
  }

  /**
   * Does what the error asks an operator to do. Any other error is a fault, and so is a doubt that
   * evidence should have settled.
   */
  async settle(db: TestDatabase, result: Result, serverDied: boolean): Promise<void> {
    const [, line, file = ""] = IN_DOUBT.exec(result.stderr) ?? [];
    const probe = this.workload.probes.get(`${file}:${line}`);
    const kind = file.replace(/^\d+_|\.sql$/g, "");
    const isExcused = kind === "call" || (kind === "no_transaction" && serverDied);
    if (!probe || !isExcused) throw unexpected("A run failed", result);

    await using client = await clientOf(db);
    const [[effects]] = await client.rows(probe);
    const verdict = effects === "0" ? "redo" : "done";
    const repair = await run(["repair", "--statement", verdict, ...this.#target(db.connection)]);
    if (repair.code !== 0) throw unexpected("A repair failed", repair);
    increment(this.report.settled, `${kind} as ${verdict}`);
  }

  #target(connection: string): string[] {
    return ["--connection", connection, "--migrations", this.#migrations];
  }
}

export function asksForOperator({ stderr }: Result): boolean {
  return IN_DOUBT.test(stderr);
}

export function unexpected(what: string, { code, stderr }: Result): Error {
  return new Error(`${what}, with exit code ${code}:\n${stderr.slice(-2000)}`);
}
