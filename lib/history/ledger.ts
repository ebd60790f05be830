/** What the ledger and its progress table hold, whatever the engine. */
import type { Direction } from "../base/events.ts";
import type { ConnectionState } from "../sql/connection_state.ts";

export const DEFAULT_LEDGER = "migrations_history";
export const PROGRESS_SUFFIX = "_progress";
export const COMMITS_SUFFIX = "_commits";
/** It creates the ledger. The original tool recorded it there, although it is no migration. */
export const INIT_FILE = "mutastructura-init.sql";

/** A `versioned` migration runs once; a `repeatable` one runs again. */
export type MigrationKind = "versioned" | "repeatable";

export type Row = Readonly<Record<string, string | null>>;

/** A row for another tool's ledger. Its first column tells it from the others. */
export type ForeignRow = Readonly<Record<string, string | number | bigint | boolean | Date>>;

export interface ForeignChange {
  /** The columns with which to make the table, in SQL. */
  readonly create?: string;
  /** A schema to make first, if it is missing. */
  readonly createSchema?: string;
  readonly insert?: readonly ForeignRow[];
  readonly remove?: readonly ForeignRow[];
}

export interface LedgerPlace {
  readonly database: string;
  readonly schema: string;
  readonly name: string;
}

export interface LedgerRow {
  readonly id: number;
  readonly name: string;
  readonly checksum: string;
  readonly kind: MigrationKind;
  readonly success: boolean;
  readonly installedOn?: string;
  readonly installedBy?: string;
  readonly milliseconds?: number;
  /** Every column, for putting the row back. */
  readonly stored: Row;
}

/** What makes a row count. */
export type Claim = Pick<LedgerRow, "name" | "checksum" | "success">;

export interface StepRow {
  readonly name: string;
  readonly direction: Direction;
  /** Counts from 1. Step 0 is the `undone` row, which outlives a rollback; below it are inputs. */
  readonly step: number;
  /** How many statements the step has, or 0 if it is running and that is not yet known. */
  readonly statements: number;
  /** Where its last statement starts; of a running step, its first. */
  readonly line: number;
  /** The SHA-256 of their text. */
  readonly checksum: string;
  /** `undone` says that another tool's ledger is wrong to list the file as applied. */
  readonly state: "done" | "running" | "undone" | "input";
  /** What the connection held after it, if that is known. */
  readonly connection?: ConnectionState;
  /** What can show whether a running step took effect. */
  readonly evidence?: string;
}

export interface LedgerContents {
  /** In the order in which they were written. */
  readonly rows: readonly LedgerRow[];
  readonly steps: readonly StepRow[];
  /** The oldest form of the ledger has no rows for repeatables. */
  readonly keepsRepeatables: boolean;
}

export interface Recordable {
  readonly name: string;
  readonly checksum: string;
  readonly description: string;
  readonly kind: MigrationKind;
}

export type LedgerChange =
  | {
    readonly kind: "record";
    readonly migration: Recordable;
    /** The row to update in place. */
    readonly id?: number;
    /** By `performance.now()`. Absent if the migration is recorded without being run. */
    readonly startedAt?: number;
  }
  | { readonly kind: "accept"; readonly id: number; readonly checksum: string }
  | { readonly kind: "rename"; readonly id: number; readonly migration: Recordable }
  | { readonly kind: "forget"; readonly id: number }
  | { readonly kind: "forget-all" }
  | { readonly kind: "put-back"; readonly row: LedgerRow }
  | { readonly kind: "add-step" | "update-step"; readonly step: StepRow }
  | { readonly kind: "forget-inputs"; readonly name: string }
  | { readonly kind: "forget-steps"; readonly name: string; readonly from: number };

export function forgetRows(rows: readonly LedgerRow[]): LedgerChange[] {
  return rows.map(({ id }) => ({ kind: "forget", id }));
}

export function forgetProgress(steps: readonly StepRow[]): LedgerChange[] {
  return steps.slice(0, 1).map(({ name }) => ({ kind: "forget-steps", name, from: 1 }));
}

/** Says that a file is not applied, although another tool's ledger lists it. */
export function markUndone(name: string): LedgerChange {
  const nothing = { step: 0, statements: 0, line: 0, checksum: "" };
  return { kind: "add-step", step: { name, direction: "down", state: "undone", ...nothing } };
}
