/** Gets a command its second connection on a server that has few to give. */
import type { Database, Held } from "../engines/database.ts";
import { ServerFull, Unreachable } from "../engines/net/network.ts";
import type { DatabaseOptions } from "./options.ts";
import { Backoff } from "./waiting.ts";

/** A server goes on counting a connection for a moment after it has been closed. */
const GRACE_MS = 1000;
const ONLY_ONE = "This takes two connections, and only the first was let in. " +
  "See whether a proxy limits them, or wait for room with --wait 60s.";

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
  let held: Held | undefined;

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
        if (!(error instanceof Unreachable) || (isOpen && current.lost.aborted)) throw error;
        const isFull = error instanceof ServerFull;
        if (isOpen && !isFull) error.details.hint = ONLY_ONE;
        const awaited = isOpen || isFull ? "a second connection" : "the server";
        if (wait && !isLocked) await close();
        if (!await backoff.pause(`Waiting for ${awaited}. ${error.message}`)) throw error;
        if (isLocked) current.lost.throwIfAborted();
      }
    }
  }

  async function tryLock(): Promise<Held | undefined> {
    try {
      held = await (await opened()).tryLock();
    } catch (error) {
      if (!held || !(error instanceof Unreachable)) throw error;
      // The holder has taken the room that was made for it.
      if (error instanceof ServerFull) return held;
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
