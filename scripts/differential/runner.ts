/** Runs files on one database, through the engine's client or through us. */
import { FindingsError, InterruptedError, migrate, MutastructuraError } from "../../mod.ts";
import type { Engine } from "../../tests/support/databases.ts";
import { folder } from "../../tests/support/folder.ts";
import { type Contents, readContents } from "./contents.ts";
import type { Database } from "./database.ts";
import { type File, textOf } from "./generate.ts";
import { type Failure, runProgram } from "./programs.ts";

const TIME_LIMIT_MS = 60_000;

export const CREATE_GATE = "CREATE TABLE gate (n integer); INSERT INTO gate VALUES (1), (2), (3);";

export interface OurFailure extends Failure {
  /** What the error says of the database. */
  readonly state?: string;
  /** Who found fault with the file. A crash is an error not thrown on purpose, or a hang. */
  readonly source: "engine" | "ours" | "crash";
}

export interface Outcome<F extends Failure = Failure> {
  readonly failure: F | undefined;
  readonly contents: Contents;
}

export class Runner {
  readonly #migrations = folder();

  constructor(
    private readonly engine: Engine,
    private readonly database: Database,
    private readonly seed: string,
  ) {}

  async reset(): Promise<void> {
    await this.database.wipe();
    await this.exec(`BEGIN; ${this.seed} ${CREATE_GATE} COMMIT;`);
  }

  exec(sql: string): Promise<void> {
    return this.database.client.exec(sql);
  }

  async contents(): Promise<Contents> {
    await this.database.settle();
    return await readContents(this.engine, this.database.client);
  }

  async runClient(file: File): Promise<Outcome> {
    const failure = await runProgram(this.engine, this.database.connection, textOf(file));
    return { failure, contents: await this.contents() };
  }

  async runOurs(file: File): Promise<Outcome<OurFailure>> {
    this.#migrations.write("1_generated.sql", textOf(file));
    const failure = await migrate({
      connection: this.database.connection,
      migrations: this.#migrations.path,
      signal: AbortSignal.timeout(TIME_LIMIT_MS),
    }).then(() => undefined, failureOf);
    return { failure, contents: await this.contents() };
  }
}

function failureOf(error: Error): OurFailure {
  if (!(error instanceof MutastructuraError) || error instanceof InterruptedError) {
    return { message: `${error.stack}`, source: "crash" };
  }
  const { state, engineCode } = error.details;
  const { message, location } = error instanceof FindingsError
    ? error.findings[0]
    : { message: error.message, location: error.details.location };
  const [, mentioned] = /\bline (\d+)/.exec(message) ?? [];
  return {
    message,
    line: location?.line ?? (mentioned ? Number(mentioned) : undefined),
    state,
    source: engineCode ? "engine" : "ours",
  };
}
