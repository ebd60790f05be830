/** A database whose server connections are ours for as long as we keep them open. */
import { closeOnError } from "../../base/close_on_error.ts";
import type { Quoting } from "../../sql/dialect.ts";
import type { Held } from "../database.ts";
import type { Verdict } from "../evidence.ts";
import { ConnectionLock, type ServerLock } from "../lock.ts";
import {
  type Catalog,
  type ServerConnection,
  ServerDatabase,
  type ServerSession,
  type SessionParts,
} from "../server.ts";
import type { SessionOptions } from "../session.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Connection } from "./connection.ts";
import type { Control, Outlast } from "./control.ts";
import { describeInvalidIndexes } from "./indexes.ts";
import type { Facts } from "./ledger.ts";
import { AdvisoryLocks } from "./locks.ts";
import { standbyRefusal } from "./read_only.ts";
import type { Settings } from "./settings.ts";
import { LIFTING_ALL } from "./timeouts.ts";

export class PostgresqlDatabase extends ServerDatabase {
  readonly engine = "postgresql";
  readonly resetsInTransaction = true;
  readonly quoting: Quoting;
  protected readonly lock: ServerLock;

  constructor(
    protected override readonly control: Control,
    protected readonly settings: Settings,
    readonly ledger: SqlLedger,
    protected readonly facts: Facts,
    protected readonly locks: AdvisoryLocks = new AdvisoryLocks(
      control.query,
      ledger.place.schema,
      ledger.place.name,
    ),
  ) {
    super(control, settings);
    this.lock = new ConnectionLock(locks);
    this.quoting = { backslashes: facts.conforming === "off", doubleQuotedNames: true };
  }

  override tryLock(): Promise<Held | undefined> {
    if (this.facts.readOnly === "standby") return Promise.reject(standbyRefusal(this.label));
    return super.tryLock();
  }

  protected get controlAtWork(): string {
    return `SELECT 1 FROM pg_catalog.pg_stat_activity WHERE pid = ${this.control.processId} AND state = 'active'`;
  }

  protected async newSession(options: SessionOptions): Promise<ServerSession> {
    const { PostgresqlSession } = await import("./session.ts");
    return PostgresqlSession.open(this.partsFor(options), this.outlast);
  }

  protected partsFor(options: SessionOptions): SessionParts<Settings> {
    const { settings, ledger, control, locks } = this;
    return { settings, ledger, control: control.query, workLock: locks.keys.work, options };
  }

  protected readonly outlast: Outlast = (statement) =>
    this.control.outlast(statement, () => this.locks.retakeMain());

  async weigh(evidence: string, tidies: boolean): Promise<Verdict | undefined> {
    const { weigh } = await import("./evidence.ts");
    return await weigh(
      evidence,
      this.control.query,
      tidies ? (sql) => this.runAlone(sql) : undefined,
    );
  }

  /** For a statement of ours that cannot be in a transaction. */
  protected runAlone(sql: string): Promise<unknown> {
    return this.control.query(sql);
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

  protected async connect(): Promise<ServerConnection> {
    return await closeOnError(await Connection.openAgain(this.settings), async (connection) => {
      await connection.query(`SELECT ${LIFTING_ALL}`);
      return connection;
    });
  }

  protected async catalog(): Promise<Catalog> {
    return { ...await import("./catalog.ts"), ...await import("./clean.ts") };
  }
}
