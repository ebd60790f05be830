import { closeOnError } from "../../base/close_on_error.ts";
import type { DatabaseError } from "../../base/errors.ts";
import type { Quoting } from "../../sql/dialect.ts";
import type { Open } from "../database.ts";
import type { Verdict } from "../evidence.ts";
import { ConnectionLock, type ServerLock } from "../lock.ts";
import { type Catalog, ServerDatabase, type ServerSession } from "../server.ts";
import type { SessionOptions } from "../session.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Connection, NO_SUCH_DATABASE } from "./connection.ts";
import { Control } from "./control.ts";
import { describeInvalidIndexes } from "./indexes.ts";
import { findLedger } from "./ledger.ts";
import { AdvisoryLocks } from "./locks.ts";
import { type Settings, settingsOf } from "./settings.ts";
import { LIFTING_ALL } from "./timeouts.ts";

export const open: Open = async (given, options) => {
  let settings = await settingsOf(given, options);
  const connection = await Connection.open(settings).catch(async (error: DatabaseError) => {
    if (!options.create || error.details.engineCode !== NO_SUCH_DATABASE) throw error;
    const { createDatabase } = await import("./creation.ts");
    settings = await createDatabase(settings);
    return await Connection.open(settings);
  });
  return await closeOnError(new Control(connection, settings), async (control) => {
    const ledger = await findLedger(control, settings.database, options);
    return new PostgresqlDatabase(control, settings, ledger, connection.quoting);
  });
};

class PostgresqlDatabase extends ServerDatabase {
  readonly engine = "postgresql";
  readonly resetsInTransaction = true;
  protected readonly lock: ServerLock;
  readonly #locks: AdvisoryLocks;

  constructor(
    protected override readonly control: Control,
    private readonly settings: Settings,
    readonly ledger: SqlLedger,
    readonly quoting: Quoting,
  ) {
    super(control, settings);
    this.#locks = new AdvisoryLocks(control.query, ledger.place.schema, ledger.place.name);
    this.lock = new ConnectionLock(this.#locks);
  }

  protected get controlAtWork(): string {
    return `SELECT 1 FROM pg_catalog.pg_stat_activity WHERE pid = ${this.control.processId} AND state = 'active'`;
  }

  protected async newSession(options: SessionOptions): Promise<ServerSession> {
    const { PostgresqlSession } = await import("./session.ts");
    const { settings, ledger, control } = this;
    const workLock = this.#locks.keys.work;
    return PostgresqlSession.open(
      { settings, ledger, control: control.query, workLock, options },
      (statement) => control.outlast(statement, () => this.#locks.retakeMain()),
    );
  }

  async weigh(evidence: string, tidies: boolean): Promise<Verdict | undefined> {
    return await (await import("./evidence.ts")).weigh(evidence, this.control.query, tidies);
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

  protected async connect(): Promise<Connection> {
    return await closeOnError(await Connection.open(this.settings), async (connection) => {
      await connection.query(`SELECT ${LIFTING_ALL}`);
      return connection;
    });
  }

  protected async catalog(): Promise<Catalog> {
    return { ...await import("./catalog.ts"), ...await import("./clean.ts") };
  }
}
