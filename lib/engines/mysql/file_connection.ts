/** The connection on which files run, and the state that each file leaves on it. */
import { closeOnError } from "../../base/close_on_error.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import type { Quoting, Statement } from "../../sql/dialect.ts";
import { quotingOfSqlMode } from "../../sql/mysql/dialect.ts";
import { lockTaken } from "../net/network.ts";
import { type Query, unlessRefused } from "../query.ts";
import type { SessionParts } from "../server.ts";
import { cannotShare, OperationFailure, reconnect } from "../session.ts";
import { type Connection, name } from "./connection.ts";
import { LockLimit } from "./lock_limit.ts";
import { PACKET_LIMIT, withinPacket } from "./packets.ts";
import { Replication } from "./replication.ts";
import { RowCounts } from "./row_counts.ts";
import type { Settings } from "./settings.ts";
import { connectAgain, type Setup } from "./setup.ts";
import { COMMIT } from "./split_transaction.ts";
import { FileState } from "./state.ts";
import { failureOf, isBatchable } from "./statements.ts";
import { settingVariable } from "./variables.ts";

export class FileConnection {
  /** A reset may replace it. */
  current!: Connection;
  quoting!: Quoting;
  packetLimit = 0;
  isCancelled = false;
  readonly counts: RowCounts;
  readonly replication: Replication;
  readonly lockLimit: LockLimit | undefined;
  #file = new FileState();
  /** What the connection held when a shared transaction began. */
  #beforeSharing: readonly StateItem[] | undefined;
  /** A reset does not drop a role, and does not run `init_connect` again. */
  #needsNewConnection = false;

  constructor(readonly parts: SessionParts<Settings>, readonly setup: Setup) {
    const { control, settings, options: { tableLockTimeout, onNotice } } = parts;
    this.lockLimit = tableLockTimeout ? new LockLimit(tableLockTimeout, control) : undefined;
    const warn = (message: string): void => onNotice("warning", message);
    this.replication = new Replication(setup.replicatesBy, this.askAside, warn);
    this.counts = new RowCounts(
      this.ask,
      settings.database,
      () => this.#file.temporaryTables.seeOurs(),
    );
  }

  get fileStart(): string {
    return this.#file.fileStart;
  }

  get isShared(): boolean {
    return this.#beforeSharing !== undefined;
  }

  /** A query of ours. */
  readonly ask: Query = (sql) => {
    this.counts.afterOurs();
    return this.current.query(sql);
  };

  /** The same between two of a file's statements, where `FOUND_ROWS()` must stay as it is. */
  readonly askAside: Query = (sql) => this.counts.keepingFoundRows(() => this.ask(sql));

  /** SQL of ours, whose failure is that of the operation at `index`. */
  async perform(index: number, sql: string): Promise<void> {
    this.stopIfCancelled(index);
    this.counts.afterOurs();
    const { error } = await this.current.send(sql, false);
    if (error) throw failureOf(error, index);
  }

  stopIfCancelled(index: number): void {
    if (!this.isCancelled) return;
    throw new OperationFailure("cancelled", { cause: "error", completed: index });
  }

  async connect(): Promise<void> {
    this.current = await connectAgain(this.parts.settings, this.setup);
    this.packetLimit = await closeOnError(this.current, () => this.#initialise());
  }

  startFile(text: string): void {
    this.#file = new FileState(text);
    // Files that share a transaction share the server's counts too.
    if (this.counts.hasTriedTable) this.#file.temporaryTables.seeOurs();
    this.counts.startFile(text);
  }

  async startSharing(): Promise<void> {
    await this.counts.prepare();
    this.#beforeSharing = await this.#held();
  }

  /** For a file's statement that has succeeded. */
  async see(statement: Statement): Promise<void> {
    const { keyword, text, changesReading } = statement;
    if (keyword === "SET") this.#needsNewConnection ||= /^SET\s+ROLE\b/i.test(text);
    this.replication.see(statement);
    const question = this.#file.see(statement);
    if (question) await this.counts.keepingFoundRows(() => question(this.ask));
    if (!isBatchable(statement) && /\bRELEASE_ALL_LOCKS\b/i.test(text)) {
      await this.ask(`DO GET_LOCK('${this.parts.workLock}', 0)`);
    }
    if (changesReading) await this.counts.keepingFoundRows(() => this.#readQuoting());
  }

  async readState(): Promise<StateItem[] | undefined> {
    const held = this.#file.known ??
      await unlessRefused(this.counts.keepingFoundRows(() => this.#held()));
    if (!held) return undefined;
    // A later run has its own limit on waiting.
    const own = held.filter((item) => !this.lockLimit?.isOurs(item));
    const limit = Math.min(this.packetLimit, this.setup.packetLimit);
    return [...withinPacket(own, limit), ...await this.counts.read()];
  }

  async restore(held: readonly StateItem[]): Promise<void> {
    await this.#file.restore(this.ask, held);
    this.replication.forget();
    await this.#readQuoting();
    await this.counts.restore(held);
  }

  async reset(): Promise<void> {
    if (this.isShared && this.current.inTransaction) return await this.#resetByHand();
    this.#beforeSharing = undefined;
    await this.current.reset();
    // A connection keeps the limit on packets that it started with.
    if (!this.#needsNewConnection && await this.#initialise() === this.packetLimit) return;
    await this.current[Symbol.asyncDispose]();
    await reconnect(this.parts.options, () => this.connect());
  }

  /** The server's reset would roll back the transaction that holds all the files. */
  async #resetByHand(): Promise<void> {
    await this.ask("DO LAST_INSERT_ID(0)");
    this.counts.reset();
    const before = new Set(this.#beforeSharing?.map((held) => JSON.stringify(held)));
    for (const held of await this.#held()) {
      if (before.has(JSON.stringify(held)) || held.kind === "sequence value") continue;
      if (held.kind !== "variable") {
        throw cannotShare(`its ${held.kind} ${held.name} would reach the next`);
      }
      await this.ask(settingVariable({ ...held, value: undefined }));
    }
  }

  /** Returns the limit on packets that a new connection gets. */
  async #initialise(): Promise<number> {
    const { settings, workLock } = this.parts;
    const limit = this.lockLimit ? `; ${this.lockLimit.setting}` : "";
    const [{ locked, mode, initialises, packet }] = await this.ask(
      `${this.setup.sql}; SET autocommit = 1${limit}; USE ${name(settings.database)};
       SELECT GET_LOCK('${workLock}', 5) AS locked, @@sql_mode AS mode,
         @@init_connect <> '' AS initialises, ${PACKET_LIMIT} AS packet LIMIT 1`,
    );
    if (locked !== "1") throw lockTaken();
    this.quoting = quotingOfSqlMode(mode ?? "");
    this.#needsNewConnection = initialises === "1";
    this.replication.reset();
    this.counts.forgetTable();
    this.counts.reset();
    this.#file = new FileState(this.#file.fileStart);
    return Number(packet);
  }

  async #held(): Promise<StateItem[]> {
    const { current } = this;
    const { inTransaction, typesOf } = current;
    const held = await this.#file.read({ query: this.ask, typesOf }, this.setup.sql);
    // With autocommit off, a look at a table begins a transaction.
    if (!inTransaction && current.inTransaction) await this.ask(COMMIT);
    return held;
  }

  async #readQuoting(): Promise<void> {
    const [{ mode }] = await this.ask("SELECT CAST(@@SESSION.sql_mode AS BINARY) AS mode LIMIT 1");
    this.quoting = quotingOfSqlMode(mode ?? "");
  }
}
