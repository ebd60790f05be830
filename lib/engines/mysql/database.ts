import { closeOnError } from "../../base/close_on_error.ts";
import initSql from "../../../resources/application-migrations/mysql/mutastructura-init.sql" with {
  type: "text",
};
import type { DatabaseError } from "../../base/errors.ts";
import { COMMITS_SUFFIX, DEFAULT_LEDGER, type Row } from "../../history/ledger.ts";
import type { Quoting } from "../../sql/dialect.ts";
import { quotingOfSqlMode } from "../../sql/mysql/dialect.ts";
import { mysqlRules } from "../../sql/mysql/rules.ts";
import type { Held, Open, OpenOptions } from "../database.ts";
import type { LedgerDialect } from "../ledger_dialect.ts";
import type { Verdict } from "../evidence.ts";
import { ConnectionLock, type ServerLock } from "../lock.ts";
import { type Query, unlessRefused } from "../query.ts";
import { type Catalog, ServerDatabase, type ServerSession } from "../server.ts";
import type { SessionOptions } from "../session.ts";
import { SqlLedger } from "../sql_ledger.ts";
import type { SearchDialect } from "../table_search.ts";
import type { Cluster } from "./cluster/cluster.ts";
import type { LeaseLock } from "./cluster/lease.ts";
import { Connection, name, NO_SUCH_DATABASE, text } from "./connection.ts";
import { NamedLocks } from "./locks.ts";
import { LEASE_SUFFIX, refuseReadOnly, type Role } from "./role.ts";
import { type Settings, settingsOf } from "./settings.ts";
import { askedFor, connectAgain, FOR_OUR_QUERIES, type Setup, setUp } from "./setup.ts";

const NO_SUCH_TABLE = "1146";
const ACCESS_DENIED = "1142";

const SEARCH: SearchDialect = {
  columns: `
    SELECT table_schema AS \`schema\`, table_name AS name, column_name AS \`column\`,
      data_type RLIKE 'char|text|int$|decimal' AND data_type NOT LIKE '%point' AS is_plain, 1 AS is_near
    FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name IN (
      SELECT table_name FROM information_schema.tables
      WHERE table_schema = DATABASE() AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED'))
    ORDER BY table_name`,
  cell: (column) => `CAST(CONVERT(LEFT(${column}, 300) USING utf8mb4) AS BINARY)`,
  lockWait: ["SET lock_wait_timeout = 1", "SET lock_wait_timeout = DEFAULT"],
};

export const open: Open = async (connection, options) => {
  const settings = await settingsOf(connection, options);
  const creates = options.create || (options.mayCreate && settings.creates);
  const control = await Connection.open(settings).catch(async (error: DatabaseError) => {
    if (!creates || error.details.engineCode !== String(NO_SUCH_DATABASE)) throw error;
    await using server = await Connection.open(settings, false);
    await refuseUnwritable(await learn(server, settings), settings.label);
    await server.query(`CREATE DATABASE IF NOT EXISTS ${name(settings.database)}`);
    return await Connection.open(settings);
  });
  return await closeOnError(
    control,
    async () => new MysqlDatabase(control, settings, await learn(control, settings), options),
  );
};

interface Learnt {
  readonly setup: Setup;
  readonly facts: Row;
  readonly role: Role;
  readonly cluster?: Cluster;
}

async function learn(control: Connection, settings: Settings): Promise<Learnt> {
  const learnt = await setUp(control, settings.session);
  if (!learnt.role.cluster) return learnt;
  const { joinCluster } = await import("./cluster/cluster.ts");
  return { ...learnt, cluster: await joinCluster(control.query, learnt.role) };
}

async function refuseUnwritable({ role, cluster }: Learnt, label: string): Promise<void> {
  refuseReadOnly(role, label);
  await cluster?.node.refuseIfApart(label);
}

class MysqlDatabase extends ServerDatabase {
  readonly engine = "mysql";
  readonly ledger: SqlLedger;
  readonly quoting: Quoting;
  readonly resetsInTransaction = false;
  protected readonly lock: ServerLock;
  protected readonly controlAtWork: string;
  readonly #locks: NamedLocks;
  readonly #lease: LeaseLock | undefined;

  constructor(
    control: Connection,
    private readonly settings: Settings,
    private readonly learnt: Learnt,
    options: OpenOptions,
  ) {
    super(control, settings);
    const { facts, cluster } = learnt;
    const schema = (options.confined ? undefined : options.table?.schema) ?? facts.db ??
      settings.database;
    const place = { database: schema, schema, name: options.table?.name ?? DEFAULT_LEDGER };
    const locks = this.#locks = new NamedLocks(control.query, schema, place.name);
    this.#lease = cluster?.lease({
      control,
      locks,
      place,
      connect: () => this.connect(),
    });
    this.lock = this.#lease ?? new ConnectionLock(locks);
    this.ledger = new SqlLedger(
      place,
      ledgerDialectOf(cluster?.query ?? control.query, facts.login ?? "", place.name, this.#lease),
      { ...options, table: options.table && place },
    );
    this.quoting = quotingOfSqlMode(facts.mode ?? "");
    this.controlAtWork =
      `SELECT 1 FROM information_schema.processlist WHERE id = ${facts.id} AND command <> 'Sleep'`;
  }

  override async tryLock(): Promise<Held | undefined> {
    await refuseUnwritable(this.learnt, this.label);
    return await super.tryLock();
  }

  override confirmLock(): Promise<void> {
    return this.#lease?.confirm() ?? super.confirmLock();
  }

  async checkLock(): Promise<void> {
    if (this.#lease) await unlessRefused(this.#lease.renew());
  }

  isConflict(engineCode: string): boolean {
    return this.#lease?.isConflict(engineCode) ?? false;
  }

  protected async newSession(options: SessionOptions): Promise<ServerSession> {
    const { MysqlSession } = await import("./session.ts");
    const { settings, ledger } = this;
    return MysqlSession.open({
      settings,
      ledger,
      control: this.control.query,
      workLock: this.#locks.names.work,
      options,
    }, this.learnt.setup);
  }

  async weigh(evidence: string): Promise<Verdict | undefined> {
    const { Foreseer } = await import("./foresight.ts");
    return await new Foreseer(this.control.query, this.ledger.place).weigh(evidence);
  }

  leftovers(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  async identity(): Promise<{ server: string; database: string }> {
    const [{ server, db }] = await this.control.query(
      "SELECT CONCAT_WS(':', @@hostname, @@port, @@datadir) AS server, DATABASE() AS db",
    );
    const whole = await this.learnt.cluster?.node.clusterId() ?? server;
    return { server: `${whole}`, database: `${whole}/${db}` };
  }

  protected async connect(): Promise<Connection> {
    const connection = await connectAgain(this.settings, this.learnt.setup);
    return await closeOnError(connection, async () => {
      await connection.query([...askedFor(this.settings.session), FOR_OUR_QUERIES].join(";"));
      return connection;
    });
  }

  protected async catalog(): Promise<Catalog> {
    // The catalog is read on a connection of its own, which does not wait for other nodes.
    if (this.learnt.cluster) await this.control.query("START TRANSACTION; COMMIT");
    const { dropEverything } = await import("./clean.ts");
    return {
      ...await import("./catalog.ts"),
      dropEverything: async (query) => {
        await this.#lease?.pin();
        // The lease guards this work too, and goes when it is released.
        const { schema, name } = this.ledger.place;
        const isHere = this.#lease && schema === this.learnt.facts.db;
        return await dropEverything(query, isHere ? name + LEASE_SUFFIX : undefined);
      },
    };
  }
}

function ledgerDialectOf(
  query: Query,
  user: string,
  ledger: string,
  lease: LeaseLock | undefined,
): LedgerDialect {
  async function transact(statements: readonly string[]): Promise<void> {
    const isSingle = statements.length === 1;
    try {
      await query(
        (isSingle ? statements : ["START TRANSACTION", ...statements, "COMMIT"]).join("\n;"),
      );
    } catch (error) {
      await query("ROLLBACK");
      throw error;
    }
  }

  return {
    rules: mysqlRules,
    initSql,
    query,
    transact: lease ? (statements) => lease.guard(() => transact(statements)) : transact,
    fence: lease?.fence,
    suffixes: [LEASE_SUFFIX, COMMITS_SUFFIX],
    async columnsOf({ schema, name: table }) {
      try {
        const rows = await query(
          `SHOW COLUMNS FROM ${name(table)}${schema ? ` FROM ${name(schema)}` : ""}`,
        );
        return rows.map(({ Field }) => Field ?? "");
      } catch (error) {
        // A user with rights on single tables is denied even those that do not exist.
        const code = (error as DatabaseError).details.engineCode;
        if (code === NO_SUCH_TABLE || (code === ACCESS_DENIED && table !== ledger)) {
          return undefined;
        }
        throw error;
      }
    },
    name,
    text,
    hex: (column) => `HEX(${column})`,
    utf8: (column) => `CAST(CONVERT(${column} USING utf8mb4) AS BINARY)`,
    search: SEARCH,
    longText: "longtext",
    now: "UTC_TIMESTAMP()",
    elapsed: String,
    user,
    tableOptions:
      "ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin ROW_FORMAT = DYNAMIC",
  };
}
