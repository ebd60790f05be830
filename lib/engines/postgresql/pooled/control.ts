/**
 * The control connection behind a pooler. Without the lock, each query is a transaction of its own.
 * With it, one transaction stays open, which keeps the server connection that has the lock. Between
 * queries that transaction has no snapshot and no table lock, so it hinders no vacuum or index build.
 */
import type { Row } from "../../../history/ledger.ts";
import { ConnectionLost } from "../../query.ts";
import type { Connection } from "../connection.ts";
import { Control } from "../control.ts";
import { within } from "../pooler.ts";
import type { Settings } from "../settings.ts";
import { forOurQueries } from "./local.ts";

/** Well within any `idle_transaction_timeout` of a pooler. */
const STIR_MS = 250;
const FAREWELL_MS = 1000;
const UNDO = "ROLLBACK TO ours; RELEASE ours";

export class PooledControl extends Control {
  /** Only the holder of the lock writes, and never if the connection asks to be read-only. */
  isReadOnly = false;
  readonly #setup: string;
  /** The keys of the locks that the open transaction has. */
  #held: readonly string[] = [];
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #stirring: ReturnType<typeof setInterval> | undefined;

  constructor(connection: Connection, settings: Settings) {
    super(connection, settings);
    this.#setup = forOurQueries(settings);
  }

  override get readying(): string {
    return "pg_catalog.pg_backend_pid() AS pid";
  }

  get isPinned(): boolean {
    return this.#held.length > 0;
  }

  /** Takes all of the locks or none. `isTaken` is SQL that tries for them. */
  pin(keys: readonly string[], isTaken: string): Promise<boolean> {
    return this.#inTurn(async () => {
      const results = await this.#orElse(
        `${this.#begin(true)}; SELECT pg_catalog.pg_backend_pid() AS pid, ${isTaken} AS taken`,
        "ROLLBACK",
      );
      const [{ pid, taken }] = results[results.length - 1];
      if (taken !== "t") return await this.connection.query("ROLLBACK").then(() => false);
      [this.processId, this.#held] = [Number(pid), keys];
      this.#stirring = setInterval(() => this.#stir(), STIR_MS);
      return true;
    });
  }

  /** Has the connection to itself. */
  lend<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.#inTurn(() => work(this.connection));
  }

  /** A pooler closes a server connection whose client leaves in a transaction. */
  override async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#stirring);
    if (this.isPinned && !this.connection.lost.aborted) {
      const ending = this.#inTurn(() => this.connection.query("ROLLBACK")).catch(() => {});
      await within(FAREWELL_MS, ending, undefined);
    }
    this.#held = [];
    await super[Symbol.asyncDispose]();
  }

  protected override ready(): Promise<void> {
    return Promise.resolve();
  }

  protected override send(sql: string, writes: boolean): Promise<Row[]> {
    return this.#inTurn(async () => {
      if (!this.isPinned) {
        const message = `${this.#begin(writes)}; ${sql}\n; COMMIT`;
        return (await this.#orElse(message, "ROLLBACK")).at(-2) ?? [];
      }
      if (writes) return await this.#commit(sql);
      // A write would be undone with the savepoint, so it must fail instead.
      const start = "SAVEPOINT ours; SET TRANSACTION READ ONLY";
      const message = `${start}; SELECT pg_catalog.pg_stat_clear_snapshot(); ${sql}\n; ${UNDO}`;
      return (await this.#orElse(message, UNDO)).at(-3) ?? [];
    });
  }

  /** Session locks carry ours over the commit, within one message that the server sees through. */
  async #commit(sql: string): Promise<Row[]> {
    const work = `SAVEPOINT ours; ${sql}\n; SET CONSTRAINTS ALL IMMEDIATE; RELEASE ours`;
    const results = await this.#orElse(work, UNDO);
    const each = (action: string): string =>
      `SELECT ${this.#held.map((keys) => `pg_catalog.pg_advisory_${action}(${keys})`)}`;
    await this.connection.query(
      `${each("lock")}; COMMIT AND CHAIN; SET LOCAL statement_timeout = 0;
       ${each("xact_lock")}; ${each("unlock")}; ${this.#setup}`,
    ).catch((error: unknown) => {
      this.destroy();
      throw error;
    });
    return results.at(-3) ?? [];
  }

  #begin(writes: boolean): string {
    const access = writes && !this.isReadOnly ? "WRITE" : "ONLY";
    return `BEGIN ISOLATION LEVEL READ COMMITTED READ ${access}; ${this.#setup}`;
  }

  async #orElse(sql: string, recovery: string): Promise<Row[][]> {
    try {
      return await this.connection.results(sql);
    } catch (error) {
      if (!(error instanceof ConnectionLost)) {
        await this.connection.query(recovery).catch(() => this.destroy());
      }
      throw error;
    }
  }

  /** A loss is reported by the connection itself. */
  #stir(): void {
    if (this.#waiting > 0) return;
    this.#inTurn(() => this.connection.query("SELECT 1")).catch(() => this.destroy());
  }

  /** After an error, nothing may come before the recovery. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.#waiting++;
    const result = this.#queue.then(work).finally(() => this.#waiting--);
    this.#queue = result.catch(() => {});
    return result;
  }
}
