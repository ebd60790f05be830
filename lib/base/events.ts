import type { Finding, Location } from "./errors.ts";

/** `up` applies a migration, and `down` undoes it. */
export type Direction = "up" | "down";

/** A migration that was applied or undone, and is durable. */
export interface Completed {
  /** Its path within the migrations folder. */
  readonly name: string;
  /** How long it took. */
  readonly milliseconds: number;
  /** How many steps it had. Nearly always 1. */
  readonly steps: number;
  /** Why it did not run as one transaction, if it did not. */
  readonly reason?: string;
  /** How many of its statements an earlier run had committed, if any. */
  readonly resumedAfter?: number;
}

/** Where a statement starts. */
export interface Lines {
  /** The line of the migration's own file: that of the statement, or of the command that includes it. */
  readonly line: number;
  /** Its place in an included file, if it is in one. */
  readonly included?: Location;
}

/** The statement that the database is at. */
export interface RunningStatement extends Lines {
  /** The start of its text, on one line and without passwords. */
  readonly sql: string;
  /** Present if the server tells no more than that it is this one, or a later one up to this line of the file that it is in. */
  readonly throughLine?: number;
}

/** A connection or a process that is in the way. What the engine does not show is left out. */
export interface Blocker {
  /** What the engine calls it. */
  readonly kind: "pid" | "connection";
  /** The number by which it can be ended. */
  readonly id: number;
  /** False if the engine does not name the lock's holder, and this one merely could be it. */
  readonly isCertain: boolean;
  /** Who has logged in. */
  readonly user?: string;
  /** The name of its program. */
  readonly application?: string;
  /** Such as `active` or `idle in transaction`. */
  readonly state?: string;
  /** For how long it has been in that state. */
  readonly milliseconds?: number;
  /** The start of what it runs or ran last, on one line and without passwords. */
  readonly sql?: string;
}

/** A lock that the run is waiting for. */
export interface LockWait {
  /** In words, such as `a row lock`. */
  readonly lock: string;
  /** The likeliest cause comes first. Empty if the engine does not tell this user. */
  readonly blockers: readonly Blocker[];
}

/** Something that happens while a command runs. Later releases may add types. */
export type RunEvent =
  | { readonly type: "warning"; readonly finding: Finding }
  /** The run waits for a server, for another runner, or to try a table lock again. */
  | { readonly type: "waiting"; readonly message: string }
  | { readonly type: "started"; readonly name: string; readonly direction: Direction }
  /** Some statements are on their way to the database together. */
  | {
    readonly type: "progress";
    readonly name: string;
    /** The number of the first of them in the file. */
    readonly statement: number;
    /** The line on which it starts. */
    readonly line: number;
    /** The number of the last of them. */
    readonly through: number;
    /** The share of the file's bytes that has been read, from 0 to 1. */
    readonly share: number;
  }
  /** What the database is doing now. It comes five times a second, once a file has taken a second. */
  | {
    readonly type: "running";
    readonly name: string;
    /** Absent between the file's statements, as when its transaction begins or commits. */
    readonly statement?: RunningStatement;
    /** For how long it has been at that. */
    readonly milliseconds: number;
    /** Present while it is blocked. */
    readonly wait?: LockWait;
  }
  /** Only with the `verbose` option. */
  | {
    readonly type: "statement";
    readonly name: string;
    readonly line: number;
    /** Its place in an included file. `line` is then that of the command that includes it. */
    readonly included?: Location;
    readonly sql: string;
  }
  /** From the server, or from a client command such as `\echo`. */
  | {
    readonly type: "notice";
    readonly name: string;
    readonly level: "notice" | "warning";
    /** It ends with the `detail`, on a line of its own. */
    readonly message: string;
    /** The server's further explanation. */
    readonly detail?: string;
    /** What the server suggests doing. */
    readonly hint?: string;
  }
  /** A callback, such as Flyway's `afterMigrate.sql`, has run. */
  | { readonly type: "called"; readonly name: string }
  | { readonly type: "completed"; readonly direction: Direction; readonly migration: Completed };
