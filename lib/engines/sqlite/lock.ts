import { DatabaseError, messageOf } from "../../core/errors.ts";

/**
 * Locks a file beside the database, or says who has. The database file itself will not do:
 * closing any descriptor of it would drop SQLite's own locks.
 */
export function tryFileLock(path: string): Disposable | { holder: string } {
  const file = openLockFile(path);
  if (!file.tryLockSync(true)) {
    const note = new Uint8Array(64);
    const length = attempt(() => file.readSync(note)) ?? 0;
    file.close();
    return { holder: new TextDecoder().decode(note.subarray(0, length)) || "another process" };
  }
  // The last holder removes the file, so we may have locked one that is no longer there.
  if (attempt(() => Deno.statSync(path).ino) !== file.statSync().ino) {
    file.close();
    return tryFileLock(path);
  }
  attempt(() => {
    file.truncateSync();
    file.writeSync(new TextEncoder().encode(`process ${Deno.pid}`));
  });
  return {
    [Symbol.dispose](): void {
      // Windows has no inode to compare, so there the file stays.
      if (Deno.build.os !== "windows") attempt(() => Deno.removeSync(path));
      file.close();
    },
  };
}

function openLockFile(path: string): Deno.FsFile {
  try {
    return Deno.openSync(path, { read: true, write: true, create: true });
  } catch (error) {
    // One that another user left behind can still be locked.
    const readOnly = attempt(() => Deno.openSync(path));
    if (readOnly) return readOnly;
    throw new DatabaseError(`Cannot create the lock file ${path}: ${messageOf(error)}.`, {
      hint:
        "This user must be able to write to the database's folder, as SQLite's journal needs too.",
    });
  }
}

export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
