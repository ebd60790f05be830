import { closeOnError } from "../../base/close_on_error.ts";
import type { DatabaseError } from "../../base/errors.ts";
import type { Quoting } from "../../sql/dialect.ts";
import type { Open } from "../database.ts";
import { lockKey } from "../net/network.ts";
import { type Catalog, ServerDatabase } from "../server.ts";
import type { Session, SessionOptions } from "../session.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Connection, name, NO_SUCH_DATABASE } from "./connection.ts";
import { describeInvalidIndexes } from "./indexes.ts";
import { findLedger } from "./ledger.ts";
import { type Settings, settingsOf } from "./settings.ts";

const LOCK_NUMBERS = { main: 1, work: 2 };
/** Another runner created it first. */
const ALREADY_THERE = /^(42P04|23505)$/;

export const open: Open = async (connection, options) => {
  const settings = settingsOf(connection, options.password);
  const control = await Connection.open(settings).catch(async (error: DatabaseError) => {
    if (!options.create || error.details.engineCode !== NO_SUCH_DATABASE) throw error;
    await createDatabase(settings);
    return await Connection.open(settings);
  });
  return await closeOnError(control, async () => {
    return new PostgresqlDatabase(
      control,
      settings,
      await findLedger(control, settings.database, options),
    );
  });
};

async function createDatabase(settings: Settings): Promise<void> {
  await using server = await Connection.open(settings, "postgres")
    .catch(() => Connection.open(settings, "template1"));
  await server.query(`CREATE DATABASE ${name(settings.database)}`).catch((error: DatabaseError) => {
    if (!ALREADY_THERE.test(error.details.engineCode ?? "")) throw error;
  });
}

class PostgresqlDatabase extends ServerDatabase {
  readonly engine = "postgresql";
  readonly quoting: Quoting;
  readonly resetsInTransaction = true;
  readonly #key: number;

  constructor(
    control: Connection,
    private readonly settings: Settings,
    readonly ledger: SqlLedger,
  ) {
    super(control, settings);
    this.quoting = control.quoting;
    this.#key = lockKey(ledger.place.schema, ledger.place.name);
  }

  async openSession(options: SessionOptions): Promise<Session> {
    const { PostgresqlSession } = await import("./session.ts");
    const { settings, ledger, control } = this;
    const workLock = `${this.#key}, ${LOCK_NUMBERS.work}`;
    return PostgresqlSession.open({ settings, ledger, control: control.query, workLock, options });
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
    const [{ free }] = await this.control.query(
      `SELECT CASE WHEN pg_catalog.pg_try_advisory_lock(${keys})
                   THEN pg_catalog.pg_advisory_unlock(${keys}) END AS free`,
    );
    if (free === "t") return undefined;
    const [row] = await this.control.query(
      `SELECT concat('server process ', pid, ' (', usename, ' from ' || host(client_addr), ')') AS holder
       FROM pg_catalog.pg_locks JOIN pg_catalog.pg_stat_activity USING (pid)
       WHERE locktype = 'advisory' AND granted AND (classid, objid) = (${keys})
         AND datname = pg_catalog.current_database()`,
    );
    return row?.holder ?? "another connection";
  }

  protected connect(): Promise<Connection> {
    return Connection.open(this.settings);
  }

  protected async catalog(): Promise<Catalog> {
    return { ...await import("./catalog.ts"), ...await import("./clean.ts") };
  }
}
