/** SQLite does not say that it waits, nor for whom. The system's list of file locks shows both. */
import type { Blocker, LockWait } from "../../base/events.ts";
import { locksOn, programOf, type RangeLock } from "../../platform/lock_table.ts";

/** The bytes that SQLite locks, in the database and in the index of its write-ahead log. */
const PENDING = 2 ** 30;
const RESERVED = PENDING + 1;
const SHARED = PENDING + 2;
const LOG_WRITER = 120;

/** `isBeginning` a transaction that writes, which takes long for no other reason than a lock. */
export function findWait(path: string, isBeginning: boolean): LockWait | undefined {
  const locks = locksOn(path);
  const writers = [...on(RESERVED, locks), ...on(LOG_WRITER, locksOn(`${path}-shm`))]
    .filter(({ isExclusive, isOurs }) => isExclusive && !isOurs);
  if (isBeginning || writers.length > 0) {
    // Any other statement may only be reading, and then a writer need not hinder it.
    const blockers = writers.map((lock) => blockerOf(lock, "writing", isBeginning));
    return { lock: "the database's write lock", blockers };
  }
  const wantsFile = on(PENDING, locks).some(({ isOurs, isExclusive }) => isOurs && isExclusive);
  const readers = on(SHARED, locks).filter(({ isOurs }) => wantsFile && !isOurs);
  if (readers.length === 0) return undefined;
  return {
    lock: "the end of a read",
    blockers: readers.map((lock) => blockerOf(lock, "reading", true)),
  };
}

function on(byte: number, locks: readonly RangeLock[]): RangeLock[] {
  return locks.filter(({ firstByte, lastByte }) => firstByte <= byte && byte <= lastByte);
}

function blockerOf({ processId }: RangeLock, state: string, isCertain: boolean): Blocker {
  const application = programOf(processId);
  return { kind: "pid", id: processId, isCertain, ...application && { application }, state };
}
