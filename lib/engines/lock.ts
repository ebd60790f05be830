/** The lock that keeps other runners away from a ledger on a server. */
import type { Held } from "./database.ts";
import { SILENCE_SECONDS } from "./heartbeat.ts";

/** Without the main lock a runner will not go on, so this only lets its last words arrive. */
const ORPHAN_SECONDS = 3;

export interface ServerLock extends AsyncDisposable {
  /** Nothing once the lock is ours. It never waits. */
  tryTake(): Promise<Held | undefined>;
  /** A sign of life, sent every few seconds. It rejects if the lock is lost. */
  beat(): Promise<void>;
  /** For how long the connection that runs our files has been waiting for us. */
  idleSecondsOfSession(): Promise<number>;
}

export type LockName = "main" | "work";

/** A connection that has one of the two locks. */
export interface Holder {
  readonly description: string;
  /** For how long it has been waiting for its client. 0 if it is busy, or if that is hidden. */
  readonly idleSeconds: number;
  /** Ends the connection, if this user may. */
  end(): Promise<unknown>;
}

/** An engine's SQL for locks that belong to a connection. It runs on the control connection. */
export interface LockQueries {
  takeMain(): Promise<boolean>;
  /** Nothing if the lock is free. */
  holderOf(lock: LockName, holdsMain: boolean): Promise<Holder | undefined>;
  ping(): Promise<unknown>;
}

/**
 * The control connection holds the main lock and never runs a migration, so nothing in a file can
 * release it. The session holds a second lock, for which the next runner also waits: the server may
 * still be running a killed runner's statement. Whoever waits ends a holder that has gone silent,
 * so a runner that was only paused finds its connections closed.
 */
export class ConnectionLock implements ServerLock {
  #holdsMain = false;

  constructor(private readonly queries: LockQueries) {}

  async tryTake(): Promise<Held | undefined> {
    this.#holdsMain ||= await this.queries.takeMain();
    const work = await this.queries.holderOf("work", this.#holdsMain);
    if (this.#holdsMain) {
      if (!work) return undefined;
      if (work.idleSeconds >= ORPHAN_SECONDS) await work.end();
      return { holder: `${work.description}, left by an earlier runner` };
    }
    const main = await this.queries.holderOf("main", false);
    if (main && main.idleSeconds >= SILENCE_SECONDS) await main.end();
    return { holder: main?.description ?? "another runner", lacksConnection: !work };
  }

  async beat(): Promise<void> {
    await this.queries.ping();
  }

  async idleSecondsOfSession(): Promise<number> {
    return (await this.queries.holderOf("work", false))?.idleSeconds ?? 0;
  }

  /** The locks end with their connections. */
  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }
}
