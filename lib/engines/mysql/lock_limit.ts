/** `--table-lock-timeout`, which the server takes in whole seconds. */
import type { StateItem } from "../../sql/connection_state.ts";
import { type LockWatch, watchLockWaits } from "../lock_watch.ts";
import { type Query, unlessRefused } from "../query.ts";
import { mayHold } from "./routines.ts";

const SETTINGS = ["lock_wait_timeout", "innodb_lock_wait_timeout"];

export const ENDED_FOR_WAITING = "The routine waited for a lock beyond --table-lock-timeout. " +
  "Its connection was ended, because a handler could have swallowed an error.";

export class LockLimit {
  readonly #seconds: number;

  constructor(timeout: number, private readonly control: Query) {
    this.#seconds = Math.ceil(timeout / 1000);
  }

  get setting(): string {
    return `SET ${SETTINGS.map((name) => `${name} = ${this.#seconds}`)}`;
  }

  /** Leaves a limit that the file has set itself, as does `restoring`. */
  get lifting(): string {
    return `SET ${SETTINGS.map((name) => replacing(name, this.#seconds, `@@GLOBAL.${name}`))}`;
  }

  get restoring(): string {
    return `SET ${SETTINGS.map((name) => replacing(name, `@@GLOBAL.${name}`, this.#seconds))}`;
  }

  isOurs({ name, value }: StateItem): boolean {
    return SETTINGS.includes(name) && value === String(this.#seconds);
  }

  mayBeSwallowed(sql: string): Promise<boolean> {
    return mayHold("HANDLER|EXCEPTION", sql, this.control);
  }

  watch(connection: number): LockWatch {
    const forTable = `SELECT 1 FROM information_schema.processlist
      WHERE id = ${connection} AND state LIKE 'Waiting for %lock'`;
    // Only a user with the PROCESS right may see this.
    const forRow = `SELECT 1 FROM information_schema.innodb_trx
      WHERE trx_mysql_thread_id = ${connection} AND trx_state = 'LOCK WAIT'`;
    const finds = async (sql: string): Promise<boolean> =>
      Boolean((await unlessRefused(this.control(sql)))?.length);
    return watchLockWaits({
      limit: this.#seconds * 1000,
      isWaiting: async () => await finds(forTable) || await finds(forRow),
      // MariaDB lets a handler catch `KILL QUERY`.
      cancel: () => this.control(`KILL CONNECTION ${connection}`),
    });
  }
}

function replacing(name: string, from: string | number, to: string | number): string {
  return `${name} = IF(@@${name} = ${from}, ${to}, @@${name})`;
}
