/** The two locks, as advisory locks. */
import type { Holder, LockName, LockQueries } from "../lock.ts";
import { lockKey } from "../net/network.ts";
import { type Query, unlessRefused } from "../query.ts";

/** The process of a connection that was ended holds its lock for a moment longer. */
export const RELOCK_MS = 2000;

export class AdvisoryLocks implements LockQueries {
  /** Each as the two arguments of a lock function. */
  readonly keys: Readonly<Record<LockName, string>>;

  constructor(private readonly query: Query, schema: string, ledger: string) {
    const key = lockKey(schema, ledger);
    this.keys = { main: `${key}, 1`, work: `${key}, 2` };
  }

  async takeMain(): Promise<boolean> {
    const [{ taken }] = await this.query(
      `SELECT pg_catalog.pg_try_advisory_lock(${this.keys.main}) AS taken`,
    );
    return taken === "t";
  }

  /** On a new control connection, after a file has ended the old one. */
  async retakeMain(): Promise<void> {
    await this.query(
      `SET LOCAL lock_timeout = ${RELOCK_MS}; SELECT pg_catalog.pg_advisory_lock(${this.keys.main})`,
    );
  }

  async holderOf(lock: LockName, holdsMain: boolean): Promise<Holder | undefined> {
    const keys = this.keys[lock];
    // Trying the lock is quicker, but could keep it from the runner that has the main one.
    if (holdsMain) {
      const [{ free }] = await this.query(
        `SELECT pg_catalog.pg_try_advisory_xact_lock(${keys}) AS free`,
      );
      if (free === "t") return undefined;
    }
    // Once its runner has lost the main lock, a COPY that waits for rows is as good as idle.
    const [row] = await this.query(
      `SELECT pid, concat('server process ', pid, ' (', usename, ' from ' || host(client_addr), ')') AS who,
         CASE WHEN state LIKE 'idle%' OR (${holdsMain} AND wait_event = 'ClientRead')
              THEN pg_catalog.date_part('epoch', pg_catalog.clock_timestamp() - state_change) END AS idle
       FROM pg_catalog.pg_locks JOIN pg_catalog.pg_stat_activity USING (pid)
       WHERE locktype = 'advisory' AND granted AND (classid, objid) = (${keys})
         AND datname = pg_catalog.current_database()`,
    );
    if (!row && !holdsMain) return undefined;
    return {
      description: row?.who ?? "another connection",
      idleSeconds: Number(row?.idle ?? 0),
      end: () => unlessRefused(this.query(`SELECT pg_catalog.pg_terminate_backend(${row?.pid})`)),
    };
  }

  ping(): Promise<unknown> {
    return this.query("SELECT 1");
  }
}
