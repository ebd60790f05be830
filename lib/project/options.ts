import type { RunEvent } from "../base/events.ts";

/** Where the migrations are, and how to read them. */
export interface FolderOptions {
  /** The folder, or several whose files are merged into one order. Default: `./migrations`. */
  readonly migrations?: string | readonly string[];
  /** Overrides the detected layout: `native`, `dbmate`, `goose`, `flyway` and so on. */
  readonly layout?: string;
  /**
   * How a native folder is ordered: `natural` (the default) compares a leading number, `numeric`
   * every number, and `alphabetical` code points alone.
   */
  readonly order?: string;
  /** The encoding of those files that are neither UTF-8 nor UTF-16. */
  readonly encoding?: string;
  /** Where the paths of `\i`, `\copy`, `source` and `.read` start. Default: the current folder. */
  readonly projectFolder?: string;
  /** Folders or files that may be included, beside `projectFolder` and the migrations folders. */
  readonly allowInclude?: string | readonly string[];
  /** The values for `${key}` in the SQL. */
  readonly placeholders?: Readonly<Record<string, string>>;
}

/** Which database, and how to follow or stop the work on it. */
export interface DatabaseOptions {
  /** A SQLite path, or a connection string as a client, a driver or a framework writes it. */
  readonly connection: string;
  /** Where `connection` came from, such as `DATABASE_URL`, for the message if it fails. */
  readonly connectionSource?: string;
  /** What the paths in `connection` are relative to. Default: the current folder. */
  readonly connectionFolder?: string;
  /** Refuses `clean`, `reset` and `redo`, and has `rollback` ask through its `confirm`. */
  readonly protected?: boolean;
  /** The engine: `sqlite3`, `postgresql` or `mysql`. Needed only if the connection does not show it. */
  readonly database?: string;
  /** A file that holds the password. */
  readonly passwordFile?: string;
  /** A MySQL option file, such as `~/.my.cnf`, for what the connection leaves out. */
  readonly defaultsFile?: string;
  /** The paths of libraries for SQLite to load. Other engines pass them over. */
  readonly sqliteExtensions?: readonly string[];
  /** The ledger's name, with or without a schema. Default: `migrations_history`. */
  readonly table?: string;
  /** A folder with `application-migrations/<engine>/mutastructura-init.sql`, to create the ledger. */
  readonly resources?: string;
  /** Milliseconds to wait for a server that is starting. Default: 0. */
  readonly wait?: number;
  /** Milliseconds to wait for another runner. Default: 15 minutes. */
  readonly lockTimeout?: number;
  /** Cancels the running statement and rolls its transaction back. */
  readonly signal?: AbortSignal;
  /** Told of each thing as it happens. */
  readonly onEvent?: (event: RunEvent) => void;
}

/** What every command that compares the folder with the ledger takes. */
export interface ProjectOptions extends FolderOptions, DatabaseOptions {
  /** Told the database's name and place, before its ledger is read. */
  readonly onConnect?: (database: string) => void;
}

/** What every command that changes the ledger takes. */
export interface ChangeOptions extends ProjectOptions {
  /** Changes nothing, and returns what would be done. */
  readonly dryRun?: boolean;
}

/** What every command that runs SQL files takes. */
export interface RunOptions extends ChangeOptions {
  /** Runs all the files in one transaction, or refuses before running any. */
  readonly atomic?: boolean;
  /** Milliseconds that a transaction may wait for a table lock before it backs off and tries again. */
  readonly tableLockTimeout?: number;
  /** Reports each statement: as an event, or in the result of a dry run. */
  readonly verbose?: boolean;
}
