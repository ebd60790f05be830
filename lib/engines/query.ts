/** The plainest way to ask a database. */
import { DatabaseError } from "../base/errors.ts";
import type { Row } from "../history/ledger.ts";

/** Runs one statement. Every value arrives as text. */
export type Query = (sql: string) => Promise<Row[]>;

export interface TableName {
  readonly schema?: string;
  readonly name: string;
}

export class ConnectionLost extends DatabaseError {
  constructor(label: string) {
    super(`The connection to ${label} was lost.`, { hint: "Run again once the server is back." });
  }
}

/** The lock was a lease, and has passed to another runner. Our connection to it is closed. */
export class LockLost extends ConnectionLost {
  constructor() {
    super("");
    this.message = "This run has lost the lock.";
    this.details.detail = "Its lease ran out while it stood still or was cut off, and " +
      "another runner took over. It has started no step and committed no transaction since.";
    this.details.hint = "Run again, to see that the other runner has finished the work.";
  }
}

/** Nothing if the server answers with an error. A lost connection is still thrown. */
export async function unlessRefused<T>(answer: Promise<T>): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (!(error instanceof DatabaseError) || error instanceof ConnectionLost) throw error;
  }
}
