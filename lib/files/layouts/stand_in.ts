/** How to make a tool's own ledger, for a file that counts on it. */
import type { EngineName } from "../../base/engine_name.ts";
import type { ForeignRow } from "../../history/ledger.ts";

/** A migration in our ledger. */
export interface Applied {
  readonly name: string;
  /** The version, as the file's layout reads it. */
  readonly key: string;
  /** The SHA-256 of the file. */
  readonly checksum: string;
  /** Counts from 1. */
  readonly rank: number;
  readonly appliedAt: Date;
}

export interface StandIn {
  /** Where it is not the first of the ledger's usual names. */
  table?(engine: EngineName): string;
  /** What the tool has between the parentheses of its `CREATE TABLE`. */
  columns(engine: EngineName): string;
  /**
   * What it holds while a file takes the database from one history to another. Absent where our
   * ledger knows too little, and a file that reads the table gets a warning.
   */
  rows?(before: readonly Applied[], after: readonly Applied[]): ForeignRow[];
}

/** For a ledger with a row for each applied migration. */
export function rowEach(rowOf: (migration: Applied) => ForeignRow): StandIn["rows"] {
  return (before) => before.map(rowOf);
}

export function numberIn({ name }: Applied): bigint {
  return BigInt(/\d+/.exec(name)?.[0] ?? 0);
}

/** What follows the version in a file's name. */
export function titleIn({ name }: Applied): string {
  const stem = name.replace(/.*\/|(\.up)?\.\w+$/g, "");
  return stem.replace(/^([A-Z][\d._]*?(__|$)|\d+(\.do\b)?[-_.]?)/, "");
}
