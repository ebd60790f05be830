import type { EngineName } from "../base/engine_name.ts";
import type { SchemaObject } from "../schema/objects.ts";
import type { Quoting } from "../sql/dialect.ts";
import type { Database } from "./database.ts";
import type { Query, TableName } from "./query.ts";
import type { Session, SessionOptions } from "./session.ts";
import type { SqlLedger } from "./sql_ledger.ts";

const HEARTBEAT_MS = 5000;

export interface ServerConnection extends AsyncDisposable {
  readonly query: Query;
  readonly lost: AbortSignal;
}

/** What a server's session is made from. */
export interface SessionParts<Settings> {
  readonly settings: Settings;
  readonly ledger: SqlLedger;
  /** On the connection that holds the main lock. */
  readonly control: Query;
  readonly workLock: string;
  readonly options: SessionOptions;
}

export interface Catalog {
  readSchema(
    query: Query,
    options: { privileges: boolean; format?: number; omit: readonly TableName[] },
  ): Promise<SchemaObject[]>;
  dropEverything(query: Query): Promise<string[]>;
}

/**
 * A database on a server has two connections. The control connection holds the lock and never runs
 * a migration, so nothing in a file can release it. The session holds a second lock, for which the
 * next runner also waits: the server may still be running a killed runner's statement.
 */
export abstract class ServerDatabase implements Database {
  abstract readonly engine: EngineName;
  abstract readonly ledger: SqlLedger;
  abstract readonly quoting: Quoting;
  abstract readonly resetsInTransaction: boolean;
  readonly name: string;
  readonly label: string;
  readonly isMissing = false;
  readonly lost: AbortSignal;
  readonly #heartbeat: ReturnType<typeof setInterval>;
  protected holdsMainLock = false;

  constructor(
    protected readonly control: ServerConnection,
    about: { database: string; label: string },
  ) {
    this.name = about.database;
    this.label = about.label;
    this.lost = control.lost;
    // Proxies close idle connections. A beat that fails has already aborted `lost`.
    this.#heartbeat = setInterval(() => control.query("SELECT 1").catch(() => {}), HEARTBEAT_MS);
  }

  abstract openSession(options: SessionOptions): Promise<Session>;
  abstract leftovers(): Promise<string | undefined>;
  abstract identity(): Promise<{ server: string; database: string }>;
  protected abstract takeMainLock(): Promise<boolean>;
  /** Nothing if the lock is free. */
  protected abstract holderOf(lock: "main" | "work"): Promise<string | undefined>;
  protected abstract connect(): Promise<ServerConnection>;
  protected abstract catalog(): Promise<Catalog>;

  async tryLock(): Promise<{ holder: string; lacksConnection?: boolean } | undefined> {
    this.holdsMainLock ||= await this.takeMainLock();
    const holder = await this.holderOf("work");
    if (!this.holdsMainLock) {
      return { holder: await this.holderOf("main") ?? "another runner", lacksConnection: !holder };
    }
    return holder === undefined ? undefined : { holder: `${holder}, left by an earlier runner` };
  }

  /** A function can change connection state unseen, or commit. */
  sharesCommit(): boolean {
    return false;
  }

  async readSchema(privileges: boolean, format?: number): Promise<SchemaObject[]> {
    await using connection = await this.connect();
    const { readSchema } = await this.catalog();
    return await readSchema(connection.query, { privileges, format, omit: this.ledger.tables });
  }

  async dropEverything(): Promise<string[]> {
    await using connection = await this.connect();
    const { dropEverything } = await this.catalog();
    return await dropEverything(connection.query);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#heartbeat);
    await this.control[Symbol.asyncDispose]();
  }
}
