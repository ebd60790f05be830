import { closeOnError } from "../../base/close_on_error.ts";
import type { DatabaseError } from "../../base/errors.ts";
import type { Quoting } from "../../sql/dialect.ts";
import type { Open } from "../database.ts";
import { lockKey } from "../net/network.ts";
import { type Catalog, ServerDatabase } from "../server.ts";
import type { Session, SessionOptions } from "../session.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Connection, NO_SUCH_DATABASE } from "./connection.ts";
import { Control } from "./control.ts";
import { describeInvalidIndexes } from "./indexes.ts";
import { findLedger } from "./ledger.ts";
import { type Settings, settingsOf } from "./settings.ts";
import { LIFTING_ALL } from "./timeouts.ts";

const LOCK_NUMBERS = { main: 1, work: 2 };
/** The process of a connection that was ended holds its lock for a moment longer. */
const RELOCK_MS = 2000;

export const open: Open = async (given, options) => {
  let settings = await settingsOf(given, options);
  const connection = await Connection.open(settings).catch(async (error: DatabaseError) => {
    if (!options.create || error.details.engineCode !== NO_SUCH_DATABASE) throw error;
    const { createDatabase } = await import("./creation.ts");
    settings = await createDatabase(settings);
    return await Connection.open(settings);
  });
  return await closeOnError(new Control(connection, settings), async (control) => {
    const ledger = await findLedger(control.query, settings.database, options);
    return new PostgresqlDatabase(control, settings, ledger, connection.quoting);
  });
};

class PostgresqlDatabase extends ServerDatabase {
  readonly engine = "postgresql";
  readonly resetsInTransaction = true;
  readonly #key: number;

  constructor(
    protected override readonly control: Control,
    private readonly settings: Settings,
    readonly ledger: SqlLedger,
    readonly quoting: Quoting,
  ) {
    super(control, settings);
    this.#key = lockKey(ledger.place.schema, ledger.place.name);
  }

  async openSession(options: SessionOptions): Promise<Session> {
    const { PostgresqlSession } = await import("./session.ts");
    const { settings, ledger, control } = this;
    const workLock = `${this.#key}, ${LOCK_NUMBERS.work}`;
    return PostgresqlSession.open(
      { settings, ledger, control: control.query, workLock, options },
      (statement) => control.outlast(statement, () => this.#relock()),
    );
  }

  leftovers(): Promise<string | undefined> {
    return describeInvalidIndexes(this.control.query);
  }

  async identity(): Promise<{ server: string; database: string }> {
    const [{ server, database }] = await this.control.query(
      `SELECT extract(epoch FROM pg_catalog.pg_postmaster_start_time()) AS server,
              pg_catalog.current_database() AS database`,
    );
    return { server: `${server}`, database: `${server}/${database}` };
  }

  protected async takeMainLock(): Promise<boolean> {
    const [{ taken }] = await this.control.query(
      `SELECT pg_catalog.pg_try_advisory_lock(${this.#key}, ${LOCK_NUMBERS.main}) AS taken`,
    );
    return taken === "t";
  }

  protected async holderOf(lock: "main" | "work"): Promise<string | undefined> {
    const keys = `${this.#key}, ${LOCK_NUMBERS[lock]}`;
    // Trying the lock is quicker, but could keep it from the runner that has the main one.
    if (this.holdsMainLock) {
      const [{ free }] = await this.control.query(
        `SELECT CASE WHEN pg_catalog.pg_try_advisory_lock(${keys})
                     THEN pg_catalog.pg_advisory_unlock(${keys}) END AS free`,
      );
      if (free === "t") return undefined;
    }
    const [row] = await this.control.query(
      `SELECT concat('server process ', pid, ' (', usename, ' from ' || host(client_addr), ')') AS holder
       FROM pg_catalog.pg_locks JOIN pg_catalog.pg_stat_activity USING (pid)
       WHERE locktype = 'advisory' AND granted AND (classid, objid) = (${keys})
         AND datname = pg_catalog.current_database()`,
    );
    return row?.holder ?? (this.holdsMainLock ? "another connection" : undefined);
  }

  protected async connect(): Promise<Connection> {
    return await closeOnError(await Connection.open(this.settings), async (connection) => {
      await connection.query(`SELECT ${LIFTING_ALL}`);
      return connection;
    });
  }

  protected async catalog(): Promise<Catalog> {
    return { ...await import("./catalog.ts"), ...await import("./clean.ts") };
  }

  async #relock(): Promise<void> {
    await this.control.query(
      `SET LOCAL lock_timeout = ${RELOCK_MS};
       SELECT pg_catalog.pg_advisory_lock(${this.#key}, ${LOCK_NUMBERS.main})`,
    );
  }
}
