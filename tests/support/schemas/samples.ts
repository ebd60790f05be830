import { mysql } from "./mysql.ts";
import { postgresql } from "./postgresql.ts";
import { sqlite } from "./sqlite.ts";

/** A schema with one of everything that an engine's snapshot covers, and things to do to it. */
export interface Sample {
  schema: string;
  /** Each is made after those before it, and is followed by all that `drift` must report of it. */
  edits: [sql: string, ...differences: string[]][];
  /** Statements that change rows, counters and statistics only. */
  upkeep: string[];
  /** Two ways to arrive at one schema. */
  equivalents: [string, string];
}

export const SAMPLES = { sqlite3: sqlite, postgresql, mysql };
