/** The connection on which migrations run, and the operations that it takes. */
import { DatabaseError, type ErrorDetails, FileError } from "../base/errors.ts";
import type { LockWait } from "../base/events.ts";
import type { LedgerChange, StepRow } from "../history/ledger.ts";
import type { StateItem } from "../sql/connection_state.ts";
import type { Quoting, Statement } from "../sql/dialect.ts";
import type { Foresight } from "./evidence.ts";
import { ConnectionLost, type Query } from "./query.ts";

export interface SessionOptions {
  readonly tableLockTimeout?: number;
  /** Someone will look at `running`, so it may cost a little to keep that exact. */
  readonly isWatched?: boolean;
  readonly onNotice: (
    level: "notice" | "warning",
    message: string,
    more?: Pick<ErrorDetails, "detail" | "hint">,
  ) => void;
  /** Tries again for a while if the server has no room for a connection. */
  readonly whenThereIsRoom?: (connect: () => Promise<void>) => Promise<void>;
}

/** Between two files. The server may still count the connection that has just been closed. */
export function reconnect(options: SessionOptions, connect: () => Promise<void>): Promise<void> {
  return options.whenThereIsRoom?.(connect) ?? connect();
}

export type Operation =
  /** With `raw`, each character of the text stands for one byte. */
  | { readonly kind: "statement"; readonly statement: Statement; readonly raw: boolean }
  /**
   * A `shared` transaction will hold several files. One with a `mark` may be committed in parts, if
   * the server leaves no other way; that row then stands for the step until its record.
   */
  | { readonly kind: "begin"; readonly shared?: boolean; readonly mark?: StepRow }
  | { readonly kind: "commit" }
  | {
    readonly kind: "record";
    readonly changes: readonly LedgerChange[];
    /**
     * `own-transaction-before-write` is for when the file's next transaction is open, but has not
     * written. `before-commit` is the last thing in the open one.
     */
    readonly placement:
      | "own-transaction"
      | "own-transaction-before-write"
      | "within"
      | "before-commit";
  }
  /** Precedes a commit in a locked span, and is committed with it. */
  | { readonly kind: "note"; readonly reached: string }
  /** Forgets all the connection state that a file set. In a shared transaction it may refuse. */
  | { readonly kind: "reset" }
  /** Follows a reset. */
  | { readonly kind: "restore"; readonly held: readonly StateItem[] };

/** It is worth some trouble not to copy its text, as joining it to others would. */
export function isHuge({ text }: Statement): boolean {
  return text.length > 2 ** 22;
}

export interface Rollback {
  /** The engine confirms that it has undone every change. */
  readonly isWhole: boolean;
  /** Counters that have moved on, since no rollback takes them back. */
  readonly sequences?: readonly string[];
}

/** The connection on which migrations run. It never reconnects after a loss. */
export interface Session extends AsyncDisposable {
  /** Runs the operations in order, in few round trips. Throws `OperationFailure`. */
  run(operations: readonly Operation[]): Promise<void>;
  /** The file's statement that is running, or the several of which one is. It asks nobody. */
  readonly running: readonly Statement[];
  /** Asks which lock the session is waiting for, if any. The blockers' SQL is not yet fit to show. */
  findWait(): Promise<LockWait | undefined>;
  /** The server's quoting, as of the last `run`. */
  readonly quoting: Quoting;
  /** The file's own last `ROLLBACK` could not undo everything. */
  readonly keptWrites: boolean;
  /** For reading the ledger as the open transaction sees it, after a record. */
  readonly query: Query;
  /** Starts a file. The start of its text has names that the server can be asked about. */
  startFile(text: string): void;
  /** What the connection holds between two steps. Nothing if the server will not say. */
  readState(): Promise<readonly StateItem[] | undefined>;
  /** For the first statement of a step outside a transaction. No operation may be waiting. */
  foresee(statement: Statement): Promise<Foresight>;
  /** A commit changes nothing of what `readState` gives, so that can be stored before it. */
  readonly keepsStateAtCommit?: boolean;
  /** Whether a record in the open transaction would stay on this server. No operation may be waiting. */
  isUnreplicated?(): Promise<boolean>;
  /** Ends any open transaction. */
  rollback(): Promise<Rollback>;
  /** Asks the server to stop the running statement. */
  cancel(): void;
}

export interface FailureFacts extends Pick<ErrorDetails, "engineCode" | "detail" | "hint"> {
  readonly cause: "error" | "lock-timeout" | "lost";
  /** How many of the operations succeeded. */
  readonly completed: number;
  readonly statement?: Statement;
  /** Present if the engine could not make sense of the statement's text. */
  readonly fault?: "syntax" | "unknown-name";
  /** The index in the statement's text that the engine points at. */
  readonly offset?: number;
  /**
   * Of a statement outside a transaction: it is known to have left `nothing`, or to have committed
   * `something` that running it again would repeat.
   */
  readonly left?: "nothing" | "something";
}

export class OperationFailure extends Error {
  constructor(message: string, readonly facts: FailureFacts) {
    super(message);
  }
}

/** Reports the failure of a session's own work as that of the operation at `index`. */
export async function asOperation<T>(index: number, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    const cause = error instanceof ConnectionLost ? "lost" : "error";
    throw new OperationFailure(error.message, { ...error.details, cause, completed: index });
  }
}

/** For a file that turns out, as it runs, to need a connection to itself. */
export function cannotShare(reason: string): FileError {
  return new FileError(`--atomic cannot include this file: ${reason}.`, {
    hint: "Run without --atomic, or in two parts with --target.",
  });
}

export function lockNotRegained(name: string): DatabaseError {
  return new DatabaseError(`The file held the lock ${name}, which another connection has now.`, {
    hint: "Run again when that has let go of it.",
  });
}
