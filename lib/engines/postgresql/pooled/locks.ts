/** The two locks behind a pooler: the same keys, held by transactions. */
import type { LedgerPlace } from "../../../history/ledger.ts";
import { lockTaken } from "../../net/network.ts";
import { AdvisoryLocks, RELOCK_MS } from "../locks.ts";
import type { PooledControl } from "./control.ts";

const RETRY_MS = 20;

export class TransactionLocks extends AdvisoryLocks {
  /** A third lock tells us from a later runner that gets the same server connection. */
  readonly #token = `${crypto.getRandomValues(new Uint32Array(1))[0] >>> 1}, 3`;

  constructor(private readonly control: PooledControl, { schema, name }: LedgerPlace) {
    super(control.query, schema, name);
  }

  /** An SQL condition, for any connection. */
  get isMainOurs(): string {
    return `(SELECT pg_catalog.count(*) = 2 FROM pg_catalog.pg_locks
      WHERE locktype = 'advisory' AND granted AND pid = ${this.control.processId}
        AND (classid, objid) IN ((${this.keys.main}), (${this.#token})))`;
  }

  override takeMain(): Promise<boolean> {
    const keys = [this.keys.main, this.#token];
    const tries = keys.map((key) => `pg_catalog.pg_try_advisory_xact_lock(${key})`);
    return this.control.pin(keys, tries.join(" AND "));
  }

  override async retakeMain(): Promise<void> {
    for (let waited = 0; !await this.takeMain(); waited += RETRY_MS) {
      if (waited >= RELOCK_MS) throw lockTaken();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  /** Without the lock there is nothing to lose, and a full pool would pass for silence. */
  override ping(): Promise<unknown> {
    return this.control.isPinned ? super.ping() : Promise.resolve();
  }
}
