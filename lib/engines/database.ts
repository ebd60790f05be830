/** What commands know of a database. Each engine's folder implements it. */
import type { EngineName } from "../base/engine_name.ts";
import type {
  Claim,
  ForeignChange,
  LedgerChange,
  LedgerContents,
  LedgerPlace,
  Row,
} from "../history/ledger.ts";
import type { SchemaObject } from "../schema/objects.ts";
import type { Quoting, Statement } from "../sql/dialect.ts";
import type { Verdict } from "./evidence.ts";
import type { Query, TableName } from "./query.ts";
import type { Session, SessionOptions } from "./session.ts";
import type { TableSearch } from "./table_search.ts";

/** What completes a connection string. */
export interface Login {
  readonly password?: string;
  /** The path of a MySQL option file. */
  readonly optionFile?: string;
  /** Where the string came from, for messages. */
  readonly origin?: string;
  /** What the paths in the string are relative to. */
  readonly folder?: string;
}

export interface OpenOptions extends Login {
  /** The ledger's name, if the user gave one. */
  readonly table?: TableName;
  /** Replaces the embedded SQL that creates the ledger. */
  readonly initSql?: string;
  /** The paths of SQLite extensions. */
  readonly extensions?: readonly string[];
  /** Creates the database if it is missing. */
  readonly create?: boolean;
  /** Creates it if the connection string asks for that. */
  readonly mayCreate?: boolean;
  /** Fails if the database is missing, even where an engine could take it for an empty one. */
  readonly mustExist?: boolean;
  /** The command will take the lock, so among several servers a primary is preferred. */
  readonly writes?: boolean;
  /** Keeps the ledger in this database, even if `table` names another. */
  readonly confined?: boolean;
  /** Told when work on the ledger has waited a while for another program. */
  readonly onWait?: (message: string) => void;
}

/** The one export of an engine's `database.ts`. */
export type Open = (connection: string, options: OpenOptions) => Promise<Database>;

/** The lock is another runner's. */
export interface Held {
  readonly holder: string;
  /** That runner has yet to get its second connection. */
  readonly lacksConnection?: boolean;
  /** That runner seems dead. A few more seconds will tell, and no time limit cuts them short. */
  readonly isLapsing?: boolean;
  /** What to do if waiting does not help. */
  readonly hint?: string;
}

/** It stands between us and the server, and may lend a connection for only one transaction. */
export interface Pooler {
  /** Why a statement needs a connection to itself, in words that follow its name. */
  whyNeedsSession(statement: Statement): string | undefined;
  /** True only with proof. From then on, files run as they do on a direct connection. */
  keepsSessions(): Promise<boolean>;
}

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
  readonly pooler?: Pooler;

  /** Takes the ledger's lock until disposal, or else says who holds it. It never waits. */
  tryLock(): Promise<Held | undefined>;
  /** Rejects if the lock has been lost while this process stood still. It seldom has to ask. */
  confirmLock?(): Promise<void>;
  /** After a failure: has `lost` abort if the lock is gone although its connection is not. */
  checkLock?(): Promise<void>;
  /** Whether the error only means that a cluster let another node's transaction win. */
  isConflict?(engineCode: string): boolean;
  /** Needs the lock. */
  openSession(options: SessionOptions): Promise<Session>;
  /** Whether a small file with this text gains by sharing a commit, and cannot tell that it does. */
  sharesCommit(sql: string): boolean;
  /**
   * Judges a session's evidence; nothing if it proves neither. With `tidies`, which needs the lock,
   * it also finishes or removes what the step left half made.
   */
  weigh?(evidence: string, tidies: boolean): Promise<Verdict | undefined>;
  /** Describes what a failed statement outside a transaction may have left behind. */
  leftovers(): Promise<string | undefined>;
  /** Equal parts mean the same server, or the same database, by whatever address. */
  identity(): Promise<{ server: string; database: string }>;
  /**
   * Sees what a snapshot of that `format` has. The default is the current one.
   * It leaves out the ledger, and the tables to `omit`.
   */
  readSchema(
    privileges: boolean,
    format?: number,
    omit?: readonly TableName[],
  ): Promise<SchemaObject[]>;
  /** Those that `dropEverything` empties. */
  schemas(): Promise<string[]>;
  /** Returns a sentence for each thing that stays, or that this user may not even see. */
  dropEverything(): Promise<string[]>;
}

export interface Ledger {
  readonly place: LedgerPlace;
  /** The one who is logged in. */
  readonly user: string;
  /** The ledger, and the tables that serve it. */
  readonly tables: readonly TableName[];
  /** As `--table` names it. */
  readonly chosen?: TableName;
  /** The schema in which the files make their tables, if the ledger was found in another. */
  readonly workingSchema?: string;
  read(): Promise<LedgerContents>;
  /** The ledger's rows, and how many the progress table has for a file, as a session sees them. */
  readThrough(query: Query, name: string): Promise<{ rows: Claim[]; steps: number }>;
  /** Creates what `read` did not find: the ledger, and if asked the progress table. */
  create(withProgress: boolean): Promise<void>;
  /** Makes the changes in one transaction. */
  write(changes: readonly LedgerChange[]): Promise<void>;
  /** Throws if the database's encoding cannot hold one of these names of migrations. */
  checkNames?(names: readonly string[]): Promise<void>;
  /** The tables of these names in the database's other schemas, unless `--table` chose a place. */
  findElsewhere(names: readonly string[]): Promise<Required<TableName>[]>;
  /** For finding a ledger of unknown name and make. */
  tableSearch(): Promise<TableSearch>;
  /** Nothing if there is no such table. */
  columnsOf(table: TableName): Promise<string[] | undefined>;
  /** The rows of another tool's ledger, if it is there. The `binary` column comes as hex. */
  readForeign(table: TableName, binary?: string): Promise<Row[]>;
  writeForeign(table: TableName, change: ForeignChange): Promise<void>;
}
