import { DatabaseError, messageOf } from "../../base/errors.ts";
import { tryFileLock } from "../../platform/file_lock.ts";

/**
 * Locks a file beside the database, or says who has. The database file itself will not do:
 * closing any descriptor of it would drop SQLite's own locks.
 */
export function tryLockBeside(database: string): Disposable | { holder: string } {
  const path = `${database}-mutastructura-lock`;
  try {
    return tryFileLock(path);
  } catch (error) {
    throw new DatabaseError(`Cannot create the lock file ${path}: ${messageOf(error)}.`, {
      hint:
        "This user must be able to write to the database's folder, as SQLite's journal needs too.",
    });
  }
}
