/** `--table-lock-timeout`, within a transaction. */
import { type LockWatch, watchLockWaits } from "../lock_watch.ts";
import type { Query } from "../query.ts";

export class LockLimit {
  readonly #milliseconds: number;

  constructor(timeout: number, private readonly control: Query) {
    this.#milliseconds = Math.ceil(timeout);
  }

  get setting(): string {
    return `SET LOCAL lock_timeout = ${this.#milliseconds}`;
  }

  /** Leaves a limit that the file has set itself, as does `restoring`. */
  get lifting(): string {
    return replacing(`'${this.#milliseconds}'`, "reset_val");
  }

  get restoring(): string {
    return replacing("reset_val", `'${this.#milliseconds}'`);
  }

  watch(processId: number): LockWatch {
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
