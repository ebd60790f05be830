import type { EngineName } from "../base/engine_name.ts";
import type { SchemaObject } from "../schema/objects.ts";
import type { Quoting } from "../sql/dialect.ts";
import type { Database, Held } from "./database.ts";
import { Heartbeat } from "./heartbeat.ts";
import type { ServerLock } from "./lock.ts";
import { ServerFull } from "./net/network.ts";
import type { Query, TableName } from "./query.ts";
import type { Session, SessionOptions } from "./session.ts";
import type { SqlLedger } from "./sql_ledger.ts";

export interface ServerConnection extends AsyncDisposable {
  readonly query: Query;
  readonly lost: AbortSignal;
  /** Hangs up without waiting for an answer. It counts as lost. */
  destroy(): void;
}

export interface ServerSession extends Session {
  destroy(): void;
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
  /** Absent where a database is one schema. */
  schemasIn?(query: Query): Promise<string[]>;
}

/** A database on a server has two connections: one holds the lock, and a session runs the files. */
export abstract class ServerDatabase implements Database {
  abstract readonly engine: EngineName;
  abstract readonly ledger: SqlLedger;
  abstract readonly quoting: Quoting;
  abstract readonly resetsInTransaction: boolean;
  readonly name: string;
  readonly label: string;
  readonly isMissing = false;
  readonly lost: AbortSignal;
  protected abstract readonly lock: ServerLock;
  readonly #heartbeat: Heartbeat;
  #session: ServerSession | undefined;

  constructor(
    protected readonly control: ServerConnection,
    about: { database: string; label: string },
  ) {
    this.name = about.database;
    this.label = about.label;
    this.lost = control.lost;
    this.#heartbeat = new Heartbeat({
      beat: () => this.lock.beat(),
      isControlBusy: () => this.#isControlBusy(),
      idleSecondsOfSession: async () => this.#session ? await this.lock.idleSecondsOfSession() : 0,
      hangUp: () => {
        control.destroy();
        this.#session?.destroy();
      },
    });
  }

  abstract leftovers(): Promise<string | undefined>;
  abstract identity(): Promise<{ server: string; database: string }>;
  protected abstract newSession(options: SessionOptions): Promise<ServerSession>;
  /** SQL that gives a row while the server runs a statement of the control connection. */
  protected abstract readonly controlAtWork: string;
  protected abstract connect(): Promise<ServerConnection>;
  protected abstract catalog(): Promise<Catalog>;

  tryLock(): Promise<Held | undefined> {
    return this.lock.tryTake();
  }

  confirmLock(): Promise<void> {
    return this.#heartbeat.confirm();
  }

  async openSession(options: SessionOptions): Promise<Session> {
    return this.#session = await this.newSession(options);
  }

  /** A function can change connection state unseen, or commit. */
  sharesCommit(): boolean {
    return false;
  }

  async readSchema(
    privileges: boolean,
    format?: number,
    others: readonly TableName[] = [],
  ): Promise<SchemaObject[]> {
    await using connection = await this.connect();
    const { readSchema } = await this.catalog();
    const omit = [...this.ledger.tables, ...others];
    return await readSchema(connection.query, { privileges, format, omit });
  }

  async schemas(): Promise<string[]> {
    return await (await this.catalog()).schemasIn?.(this.control.query) ?? [this.name];
  }

  async dropEverything(): Promise<string[]> {
    await using connection = await this.connect();
    const { dropEverything } = await this.catalog();
    return await dropEverything(connection.query);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#heartbeat[Symbol.dispose]();
    await using _ = this.control;
    await this.lock[Symbol.asyncDispose]();
  }

  async #isControlBusy(): Promise<boolean> {
    try {
      await using other = await this.connect();
      return (await other.query(this.controlAtWork)).length > 0;
    } catch (error) {
      // A full server is at least there.
      return error instanceof ServerFull;
    }
  }
}
