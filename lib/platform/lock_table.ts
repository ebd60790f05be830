/** The locks that processes have on parts of files. Only Linux lists them. */
import { orUndefined } from "./files.ts";

/** Lines of those that wait have an arrow before `POSIX`. */
const ENTRY = /^\d+: POSIX +\w+ +(READ|WRITE) +(\d+) \w+:\w+:(\d+) (\d+) (\d+)$/gm;

export interface RangeLock {
  readonly processId: number;
  readonly isOurs: boolean;
  readonly isExclusive: boolean;
  readonly firstByte: number;
  readonly lastByte: number;
}

/** It does not open the file, since closing it again would drop this process's own locks. */
export function locksOn(path: string): RangeLock[] {
  const wanted = orUndefined(() => Deno.statSync(path).ino);
  const table = orUndefined(() => Deno.readTextFileSync("/proc/locks")) ?? "";
  // Layered file systems give another device here than to `stat`, so only the inode is compared.
  return [...table.matchAll(ENTRY)].filter(({ 3: inode }) => Number(inode) === wanted).map((
    [, mode, processId, , firstByte, lastByte],
  ) => ({
    processId: Number(processId),
    isOurs: Number(processId) === Deno.pid,
    isExclusive: mode === "WRITE",
    firstByte: Number(firstByte),
    lastByte: Number(lastByte),
  }));
}

/** Without its arguments, which may hold a password. */
export function programOf(processId: number): string | undefined {
  return orUndefined(() => Deno.readTextFileSync(`/proc/${processId}/comm`).trim());
}
