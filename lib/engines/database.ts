/** What commands know of a database. Each engine's folder implements it. */
import type { Held } from "../core/connection_state.ts";
import type { EngineName } from "../core/engine_name.ts";
import { DatabaseError, type ErrorDetails, FileError } from "../core/errors.ts";
import type { Claim, LedgerChange, LedgerContents, LedgerPlace, Row } from "../core/ledger.ts";
import type { SchemaObject } from "../core/schema.ts";
import type { Quoting, Statement } from "../lexer/dialect.ts";
import type { TableSearch } from "./table_search.ts";

export type { Row };

/** Runs one statement. Every value arrives as text. */
export type Query = (sql: string) => Promise<Row[]>;

export interface TableName {
  readonly schema?: string;
  readonly name: string;
}

export interface OpenOptions {
  /** The ledger's name, if the user gave one. */
  readonly table?: TableName;
  /** Replaces the embedded SQL that creates the ledger. */
  readonly initSql?: string;
  readonly password?: string;
  /** Creates the database if it is missing. */
  readonly create?: boolean;
  /** Fails if the database is missing, even where an engine could take it for an empty one. */
  readonly mustExist?: boolean;
  /** Keeps the ledger in this database, even if `table` names another. */
  readonly confined?: boolean;
}

/** The one export of an engine's `database.ts`. */
export type Open = (connection: string, options: OpenOptions) => Promise<Database>;

export interface Database extends AsyncDisposable {
  readonly engine: EngineName;
  readonly name: string;
  /** The name and the server's address, for messages. */
  readonly label: string;
  /** It did not exist when it was opened, and reads as empty. Only a file can be like that. */
  readonly isMissing: boolean;
  readonly ledger: Ledger;
  /** The quoting that a new session starts with. */
  readonly quoting: Quoting;
  /** A session can forget what a file set without ending its transaction. */
  readonly resetsInTransaction: boolean;
  /** Aborts when the connection that holds the lock is lost. */
  readonly lost: AbortSignal;

  /** Takes the ledger's lock until disposal, or else says who holds it. It never waits. */
  tryLock(): Promise<{ holder: string } | undefined>;
  /** Needs the lock. */
  openSession(options: SessionOptions): Promise<Session>;
  /** Whether a small file with this text gains by sharing a commit, and cannot tell that it does. */
  sharesCommit(sql: string): boolean;
  /** Describes what a failed statement outside a transaction may have left behind. */
  debris(): Promise<string | undefined>;
  /** Equal parts mean the same server, or the same database, by whatever address. */
  identity(): Promise<{ server: string; database: string }>;
  readSchema(privileges: boolean): Promise<SchemaObject[]>;
  /** Returns a sentence for each thing that stays, or that this user may not even see. */
  dropEverything(): Promise<string[]>;
}

export interface Ledger {
  readonly place: LedgerPlace;
  /** `--table` has named it. */
  readonly isChosen: boolean;
  /** The schema in which the files make their tables, if the ledger was found in another. */
  readonly workingSchema?: string;
  read(): Promise<LedgerContents>;
  /** The ledger's rows, and how many the progress table has for a file, as a session sees them. */
  readThrough(query: Query, name: string): Promise<{ rows: Claim[]; steps: number }>;
  /** Creates what `read` did not find: the ledger, and if asked the progress table. */
  create(withProgress: boolean): Promise<void>;
  /** Makes the changes in one transaction. */
  write(changes: readonly LedgerChange[]): Promise<void>;
  /** The tables of these names in the database's other schemas, unless `--table` chose a place. */
  findElsewhere(names: readonly string[]): Promise<Required<TableName>[]>;
  /** For finding a ledger of unknown name and make. */
  tableSearch(): Promise<TableSearch>;
  /** The rows of another tool's ledger, if it is there. The `binary` column comes as hex. */
  readForeign(table: TableName, binary?: string): Promise<Row[]>;
}

export interface SessionOptions {
  readonly tableLockTimeout?: number;
  readonly onNotice: (level: "notice" | "warning", message: string) => void;
}

export type Operation =
  /** With `raw`, each character of the text stands for one byte. */
  | { readonly kind: "statement"; readonly statement: Statement; readonly raw: boolean }
  /** A `shared` transaction will hold several files. */
  | { readonly kind: "begin"; readonly shared?: boolean }
  | { readonly kind: "commit" }
  | {
    readonly kind: "record";
    readonly changes: readonly LedgerChange[];
    /**
     * In a transaction of its own, `apart` from the file's or `beside` one that is yet to write;
     * `within` the open one; or as the last thing there, `before-commit`.
     */
    readonly placement: "apart" | "beside" | "within" | "before-commit";
  }
  /** Forgets all the connection state that a file set. In a shared transaction it may refuse. */
  | { readonly kind: "reset" }
  /** Follows a reset. */
  | { readonly kind: "restore"; readonly held: readonly Held[] };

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
  /** The server's quoting, as of the last `run`. */
  readonly quoting: Quoting;
  /** The file's own last `ROLLBACK` could not undo everything. */
  readonly keptWrites: boolean;
  /** For reading the ledger as the open transaction sees it, after a record. */
  readonly query: Query;
  /** Starts a file. The start of its text has names that the server can be asked about. */
  lookAhead(text: string): void;
  /** What the connection holds between two steps. Nothing if the server will not say. */
  readState(): Promise<readonly Held[] | undefined>;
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

export class ConnectionLost extends DatabaseError {
  constructor(label: string) {
    super(`The connection to ${label} was lost.`, { hint: "Run again once the server is back." });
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
