import type { Finding } from "./errors.ts";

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
  /** Only with the `verbose` option. */
  | {
    readonly type: "statement";
    readonly name: string;
    readonly line: number;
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
  | { readonly type: "completed"; readonly direction: Direction; readonly migration: Completed };
