/** `--table-lock-timeout`, within a transaction. */
import { type LockWatch, watchLockWaits } from "../lock_watch.ts";
import type { Query } from "../query.ts";
import { OperationFailure } from "../session.ts";
import { LOCK_NOT_AVAILABLE } from "./batch.ts";
import type { Wire } from "./wire.ts";

export class LockLimit {
  readonly #milliseconds: number;

  constructor(timeout: number, private readonly control: Query) {
    this.#milliseconds = Math.ceil(timeout);
  }

  get setting(): string {
    return `SET LOCAL lock_timeout = ${this.#milliseconds}`;
  }

  /** Sends the stored code that `add` puts in the batch. A limit that the file has set stays. */
  async runWatched(wire: Wire, processId: number, index: number, add: () => void): Promise<void> {
    await wire.send();
    wire.batch.add(index, replacing(`'${this.#milliseconds}'`, "reset_val"));
    add();
    wire.batch.add(index, replacing("reset_val", `'${this.#milliseconds}'`));
    const watch = this.#watch(processId);
    try {
      await wire.send();
    } catch (error) {
      if (!await watch.stop() || !(error instanceof OperationFailure)) throw error;
      if (error.facts.cause === "lost") throw error;
      throw new OperationFailure("canceling statement due to lock timeout", {
        ...error.facts,
        cause: "lock-timeout",
        engineCode: LOCK_NOT_AVAILABLE,
      });
    } finally {
      await watch.stop();
    }
  }

  #watch(processId: number): LockWatch {
    const waiting =
      `FROM pg_catalog.pg_stat_get_activity(${processId}) WHERE wait_event_type = 'Lock'`;
    return watchLockWaits({
      limit: this.#milliseconds,
      isWaiting: async () => (await this.control(`SELECT 1 ${waiting}`)).length > 0,
      cancel: () => this.control(`SELECT pg_catalog.pg_cancel_backend(pid) ${waiting}`),
    });
  }
}

function replacing(from: string, to: string): string {
  return `SELECT pg_catalog.set_config(name, ${to}, true) FROM pg_catalog.pg_settings
    WHERE name = 'lock_timeout' AND setting = ${from}`;
}
