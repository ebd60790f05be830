/** The connection that holds the lock and keeps the ledger. */
import type { Row } from "../../history/ledger.ts";
import type { Statement } from "../../sql/dialect.ts";
import { ConnectionLost, type Query } from "../query.ts";
import type { ServerConnection } from "../server.ts";
import { Connection } from "./connection.ts";
import { ACCEPTING_ANY_BYTES } from "./encoding.ts";
import { isDirect } from "./pooler.ts";
import { READ_ONLY_CAUSE } from "./read_only.ts";
import type { Settings } from "./settings.ts";
import { LIFTING_ALL, PROBING_CLIENT } from "./timeouts.ts";

/** Expressions that have it outlast any timeout, report times in UTC, and write the ledger. */
const READYING =
  `pg_catalog.pg_backend_pid() AS pid, ${LIFTING_ALL}, ${PROBING_CLIENT}, ${ACCEPTING_ANY_BYTES},
  pg_catalog.set_config('TimeZone', 'UTC', false), pg_catalog.set_config('DateStyle', 'ISO', false),
  CASE WHEN ${READ_ONLY_CAUSE} = 'default'
       THEN pg_catalog.set_config('default_transaction_read_only', 'off', false) END`;

/** Runs a statement, and brings back the control connection if the statement has ended it. */
export type Outlast = (statement: () => Promise<void>) => Promise<void>;

export function endsConnections({ effect, text }: Statement): boolean {
  return effect.runs === undefined && /\bpg_terminate_backend\b/i.test(text);
}

export class Control implements ServerConnection {
  /** As `READYING` reports it. */
  processId = 0;
  readonly #loss = new AbortController();
  #connection!: Connection;
  #expectsLoss = false;

  constructor(connection: Connection, protected readonly settings: Settings) {
    this.#use(connection);
  }

  get lost(): AbortSignal {
    return this.#loss.signal;
  }

  /** Only for reading. */
  readonly query: Query = (sql) => this.send(sql, false);
  /** Commits the statements as one transaction. */
  readonly write: Query = (sql) => this.send(sql, true);

  /** Ends the first query. Behind a pooler it sets nothing, and that query has no row. */
  get readying(): string {
    return `${READYING} WHERE ${isDirect(this.#connection.announced)}`;
  }

  protected get connection(): Connection {
    return this.#connection;
  }

  protected send(sql: string, _writes: boolean): Promise<Row[]> {
    return this.#connection.query(sql);
  }

  /** For a connection that takes the place of the first. */
  protected async ready(): Promise<void> {
    this.processId = Number((await this.query(`SELECT ${READYING}`))[0].pid);
  }

  /**
   * Runs a file's statement that may end this connection, and then opens another for `relock`. The
   * session's own lock keeps other runners out meanwhile.
   */
  async outlast(statement: () => Promise<void>, relock: () => Promise<void>): Promise<void> {
    this.#expectsLoss = true;
    try {
      await statement();
    } finally {
      const isThere = await this.query("SELECT 1").then(() => true, () => this.#replace(relock));
      this.#expectsLoss = false;
      if (!isThere || this.#connection.lost.aborted) {
        this.#loss.abort(new ConnectionLost(this.settings.label));
        await this[Symbol.asyncDispose]();
      }
    }
    this.lost.throwIfAborted();
  }

  destroy(): void {
    this.#connection.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection[Symbol.asyncDispose]();
  }

  async #replace(relock: () => Promise<void>): Promise<boolean> {
    try {
      await this[Symbol.asyncDispose]();
      this.#use(await Connection.openAgain(this.settings));
      await this.ready();
      await relock();
      return true;
    } catch {
      return false;
    }
  }

  #use(connection: Connection): void {
    this.#connection = connection;
    connection.lost.addEventListener("abort", () => {
      if (connection !== this.#connection || this.#expectsLoss) return;
      this.#loss.abort(connection.lost.reason);
    });
  }
}
