import { SourceError } from "../base/errors.ts";
import type { ReadOptions, Script } from "../files/script.ts";
import type { StepRow } from "../history/ledger.ts";
import { textHasher } from "../platform/hash.ts";
import type { Statement } from "../sql/dialect.ts";

/** Counts and hashes the statements of one step after another. */
export class StepDigest {
  #statements = 0;
  #line = 0;
  #hasher = textHasher();

  /** Returns the statement to use from here on, since its rows are hashed as they are read. */
  add(statement: Statement): Statement {
    if (statement.replayed) return statement;
    this.#statements++;
    this.#line = statement.line;
    this.#hasher.update("\0");
    this.#hasher.update(statement.text);
    return statement.rows ? { ...statement, rows: this.#hashed(statement.rows) } : statement;
  }

  /** Adds a statement that will not run. */
  pass(statement: Statement): void {
    for (const _ of this.add(statement).rows ?? []);
  }

  get total(): Pick<StepRow, "statements" | "line" | "checksum"> {
    return { statements: this.#statements, line: this.#line, checksum: this.#hasher.digest() };
  }

  restart(): void {
    this.#statements = 0;
    this.#hasher = textHasher();
  }

  *#hashed(rows: Iterable<string>): Generator<string> {
    for (const piece of rows) {
      this.#hasher.update(piece);
      yield piece;
    }
  }
}

/** Whether the step is the first of this script. */
export function startsWith(script: Script, step: StepRow, reading: ReadOptions): boolean {
  const digest = new StepDigest();
  try {
    for (const statement of script.statements(reading).take(step.statements)) {
      digest.pass(statement);
    }
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
  return digest.total.checksum === step.checksum;
}
