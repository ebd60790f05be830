/**
 * Runs a statement to its end in flat memory, and reports an error on any row. No call of the
 * runtime does both: `exec` stops at the first row, `all` holds every row, and `iterate` takes an
 * error for the end of the rows.
 */
import type { DatabaseSync, StatementSync } from "node:sqlite";

const SQLITE_ERROR = 1;
const NO_ERROR = "not an error";
/** SQLite refuses a function name of over 255 bytes without touching its last error. */
const IMPOSSIBLE_NAME = "x".repeat(256);

/** Returns the number of rows. */
export function drain(database: DatabaseSync, sql: string): number {
  const statement = compile(database, sql);
  statement.setReadBigInts(true);
  let rows = 0;
  for (const _ of statement.iterate()) rows++;
  throwLastError(database);
  return rows;
}

function compile(database: DatabaseSync, sql: string): StatementSync {
  try {
    return database.prepare(sql);
  } catch (error) {
    // Only `exec` says where the fault is. It cannot run a text that does not compile.
    if ((error as { errcode?: number }).errcode === SQLITE_ERROR) database.exec(sql);
    throw error;
  }
}

/** The runtime shows `sqlite3_errmsg` only as the reason for a call that fails, so one must. */
function throwLastError(database: DatabaseSync): void {
  try {
    database.function(IMPOSSIBLE_NAME, () => null);
  } catch (error) {
    if ((error as Error).message !== NO_ERROR) throw error;
  }
}
