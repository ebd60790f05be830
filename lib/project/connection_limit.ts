/** Gets a command its second connection on a server that has few to give. */
import { DatabaseError } from "../base/errors.ts";
import type { Database } from "../engines/database.ts";
import { Unreachable } from "../engines/net/network.ts";
import { isServerFull } from "../engines/query.ts";
import type { DatabaseOptions } from "./options.ts";
import { Backoff } from "./waiting.ts";

/** A server goes on counting a connection for a moment after it has been closed. */
const GRACE_MS = 1000;

export const FULL_HINT =
  "Running files, and reading or dropping the schema, take two connections " +
  "at once. Raise the limit or close others, or wait for room with --wait 60s.";

/**
 * The database, waiting for room wherever it needs another connection. Runners that each kept
 * their first one could starve each other. So only the lock's holder keeps its own: the others
 * close the database while they pause, and `open` it anew.
 */
export function waitingForRoom(
  first: Database,
  open: () => Promise<Database>,
  options: DatabaseOptions,
): Database {
  const { wait = 0 } = options;
  let current = first;
  let isOpen = true;
  let isLocked = false;
  let held: Awaited<ReturnType<Database["tryLock"]>>;

  async function close(): Promise<void> {
    if (isOpen) await current[Symbol.asyncDispose]();
    isOpen = false;
  }

  async function opened(): Promise<Database> {
    if (!isOpen) current = await open();
    isOpen = true;
    return current;
  }

  async function whenThereIsRoom<T>(work: (database: Database) => Promise<T>): Promise<T> {
    const backoff = new Backoff(
      Math.max(wait, GRACE_MS),
      wait ? options : { signal: options.signal },
    );
    while (true) {
      try {
        return await work(await opened());
      } catch (error) {
        if (!isRefusal(error) || (isOpen && current.lost.aborted)) throw error;
        const needsRoom = isOpen || isServerFull(error);
        if (needsRoom) error.details.hint = FULL_HINT;
        const awaited = needsRoom ? "a second connection" : "the server";
        if (wait && !isLocked) await close();
        if (!await backoff.pause(`Waiting for ${awaited}. ${error.message}`)) throw error;
        if (isLocked) current.lost.throwIfAborted();
      }
    }
  }

  async function tryLock(): ReturnType<Database["tryLock"]> {
    try {
      held = await (await opened()).tryLock();
    } catch (error) {
      if (!held || !isRefusal(error)) throw error;
      // The holder has taken the room that was made for it.
      if (isServerFull(error)) return held;
      held = await whenThereIsRoom((database) => database.tryLock());
    }
    isLocked = held === undefined;
    if (wait && held?.lacksConnection) await close();
    return held;
  }

  return forwarding(() => current, {
    ledger: forwarding(() => current.ledger, {}),
    tryLock,
    openSession: (given) =>
      whenThereIsRoom((database) => database.openSession({ ...given, whenThereIsRoom })),
    readSchema: (...given) => whenThereIsRoom((database) => database.readSchema(...given)),
    dropEverything: (...given) => whenThereIsRoom((database) => database.dropEverything(...given)),
    [Symbol.asyncDispose]: close,
  });
}

/** Trying again later may help. */
export function isRefusal(error: unknown): error is DatabaseError {
  return error instanceof Unreachable || (error instanceof DatabaseError && isServerFull(error));
}

/** An object that is whatever `target` gives at the time, but for its `own` members. */
function forwarding<T extends object>(target: () => T, own: Partial<T>): T {
  return new Proxy(own as T, {
    get(_, key): unknown {
      if (Object.hasOwn(own, key)) return Reflect.get(own, key);
      const member: unknown = Reflect.get(target(), key);
      return typeof member === "function" ? member.bind(target()) : member;
    },
  });
}
