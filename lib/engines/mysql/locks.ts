/** The two locks, as named locks of the server. */
import type { Holder, LockName, LockQueries } from "../lock.ts";
import { lockKey } from "../net/network.ts";
import { type Query, unlessRefused } from "../query.ts";

/** When no other runner comes to end a silent one, the server does. */
const IDLE_LIMIT_SECONDS = 300;

export class NamedLocks implements LockQueries {
  readonly names: Readonly<Record<LockName, string>>;

  constructor(private readonly query: Query, schema: string, ledger: string) {
    // A lock's name is server-wide, and may have only 64 characters.
    const prefix = `mutastructura.${lockKey(schema, ledger)}`;
    this.names = { main: `${prefix}.main`, work: `${prefix}.work` };
  }

  async takeMain(): Promise<boolean> {
    const [{ taken }] = await this.query(
      `SET wait_timeout = ${IDLE_LIMIT_SECONDS}; SELECT GET_LOCK('${this.names.main}', 0) AS taken`,
    );
    return taken === "1";
  }

  async holderOf(lock: LockName): Promise<Holder | undefined> {
    const [{ id }] = await this.query(`SELECT IS_USED_LOCK('${this.names[lock]}') AS id`);
    if (id === null) return undefined;
    // MySQL 8 and later fail at this while any connection runs a statement with an emoji in it.
    const [row] = await unlessRefused(this.query(
      `SELECT CONCAT(user, ' from ', host) AS who, IF(command = 'Sleep', time, 0) AS idle
       FROM information_schema.processlist WHERE id = ${id}`,
    )) ?? [];
    return {
      description: `connection ${id}${row ? ` (${row.who})` : ""}`,
      idleSeconds: Number(row?.idle ?? 0),
      end: () => unlessRefused(this.query(`KILL CONNECTION ${id}`)),
    };
  }

  ping(): Promise<unknown> {
    return this.query("SELECT 1");
  }
}
