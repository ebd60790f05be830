import { orUndefined } from "./files.ts";
import { IS_WINDOWS } from "./process.ts";

/** Locks a file that is made for the purpose, or says who has. Throws if it cannot be opened. */
export function tryFileLock(path: string): Disposable | { holder: string } {
  const file = openLockFile(path);
  if (!file.tryLockSync(true)) {
    const note = new Uint8Array(64);
    const length = orUndefined(() => file.readSync(note)) ?? 0;
    file.close();
    return { holder: new TextDecoder().decode(note.subarray(0, length)) || "another process" };
  }
  // The last holder removes the file, so we may have locked one that is no longer there.
  if (orUndefined(() => Deno.statSync(path).ino) !== file.statSync().ino) {
    file.close();
    return tryFileLock(path);
  }
  orUndefined(() => {
    file.truncateSync();
    file.writeSync(new TextEncoder().encode(`process ${Deno.pid}`));
  });
  return {
    [Symbol.dispose](): void {
      // Windows has no inode to compare, so there the file stays.
      if (!IS_WINDOWS) orUndefined(() => Deno.removeSync(path));
      file.close();
    },
  };
}

function openLockFile(path: string): Deno.FsFile {
  try {
    return Deno.openSync(path, { read: true, write: true, create: true });
  } catch (error) {
    // One that another user left behind can still be locked.
    const readOnly = orUndefined(() => Deno.openSync(path));
    if (readOnly) return readOnly;
    throw error;
  }
}
