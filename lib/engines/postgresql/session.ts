import { closeOnError } from "../../base/close_on_error.ts";
import type { LockWait } from "../../base/events.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import type { Quoting, Statement } from "../../sql/dialect.ts";
import type { Foresight } from "../evidence.ts";
import { lockTaken } from "../net/network.ts";
import { type Query, unlessRefused } from "../query.ts";
import type { ServerSession, SessionParts } from "../server.ts";
import {
  asOperation,
  cannotShare,
  isHuge,
  type Operation,
  OperationFailure,
  reconnect,
  type Rollback,
} from "../session.ts";
import { Connection } from "./connection.ts";
import { endsConnections, type Outlast } from "./control.ts";
import {
  addNamesIn,
  isReadByDatabase,
  mayRead,
  NAMES_IN_ROUTINES,
  stillDefined,
  usesSettings,
} from "./custom_settings.ts";
import { ACCEPTING_ANY_BYTES } from "./encoding.ts";
import { IndexCheck, invalidIndexOf } from "./indexes.ts";
import { LockLimit } from "./lock_limit.ts";
import { READ_ONLY_CAUSE, type ReadOnlyCause } from "./read_only.ts";
import type { Settings } from "./settings.ts";
import { FileState, STORED_DEFAULTS } from "./state.ts";
import { LIFTING_FOR_FILES, PROBING_CLIENT } from "./timeouts.ts";
import {
  BEFORE_RECORD,
  checkingDeferred,
  isReadOnlyThroughout,
  transactionNumber,
  usedSequences,
} from "./transactions.ts";
import { Wire } from "./wire.ts";

/** `DISCARD ALL`, spelled out, since that needs a round trip of its own. */
const RESET = [
  "SET SESSION AUTHORIZATION DEFAULT",
  "RESET ROLE",
  "RESET ALL",
  "CLOSE ALL",
  "DEALLOCATE ALL",
  "UNLISTEN *",
  "DISCARD TEMP",
  "DISCARD SEQUENCES",
];
const RELEASES_LOCKS = /^DISCARD\s+ALL\b|\bpg_advisory_unlock_all\b/i;
const RESETS_SETTINGS = /^(RESET|DISCARD)\s+ALL\b/i;
/** Expressions that undo what the server's set-up has against a run. A reset takes them back. */
const ADAPTING = `${LIFTING_FOR_FILES}, ${PROBING_CLIENT}, ${ACCEPTING_ANY_BYTES}`;

/** What is different in a pool of sessions. */
interface ThroughPooler {
  /** Gives a connection the settings that the pooler would not take at login. */
  readonly setup: readonly string[];
  cancel(processId: number): Promise<unknown>;
}

export class PostgresqlSession implements ServerSession {
  readonly keptWrites = false;
  #connection!: Connection;
  readonly #wire: Wire;
  #file = new FileState();
  /** What `STORED_DEFAULTS` gave when the connection opened. */
  #defaults = "";
  /** Stored code may load a library or define a custom setting, and both outlast a reset. */
  #needsNewConnection = false;
  /** The custom settings that routines use, which a mere change of rows may come to define. */
  #routineNames = new Set<string>();
  /** Those that a shared transaction has defined, and whether anything stored reads each. */
  readonly #defined = new Map<string, boolean>();
  #processId = 0;
  readonly #lockLimit: LockLimit | undefined;
  #inTransaction = false;
  #isShared = false;
  #indexes = new IndexCheck("");
  /** The transaction that we began is read-only, and the file may yet lift that default. */
  #awaitsLifting = false;

  private constructor(
    private readonly parts: SessionParts<Settings>,
    private readonly outlast: Outlast,
    private readonly pooled: ThroughPooler | undefined,
  ) {
    this.#wire = new Wire(parts.options, pooled && (() => pooled.cancel(this.#processId)));
    const { control, options: { tableLockTimeout } } = parts;
    this.#lockLimit = tableLockTimeout ? new LockLimit(tableLockTimeout, control) : undefined;
  }

  static async open(
    parts: SessionParts<Settings>,
    outlast: Outlast,
    pooled?: ThroughPooler,
  ): Promise<ServerSession> {
    const session = new PostgresqlSession(parts, outlast, pooled);
    await session.#connect();
    return session;
  }

  get quoting(): Quoting {
    return this.#connection.quoting;
  }

  get running(): readonly Statement[] {
    return this.#wire.running;
  }

  async findWait(): Promise<LockWait | undefined> {
    const { findWait } = await import("./waits.ts");
    return await findWait(this.parts.control, this.#processId);
  }

  async run(operations: readonly Operation[]): Promise<void> {
    for (const [index, operation] of operations.entries()) {
      if (operation.kind === "statement") {
        const { statement } = operation;
        if (statement.replayed && invalidIndexOf(statement)) this.#indexes.postpone(statement);
        else if (endsConnections(statement)) await this.#runEndingOthers(index, statement);
        else {
          // Most statements only join the batch, and a dump has too many to yield after each.
          const running = this.#runStatement(index, statement);
          if (running) await running;
        }
        if (releasesLocks(statement)) await this.#regainLock(index, statement);
        if (resetsSettings(statement)) this.#adapt(index + 1);
        if (this.#awaitsLifting) await this.#followLifting(index);
      } else if (operation.kind === "begin") {
        this.#isShared = operation.shared ?? false;
        if (this.#wire.setup.readOnly === "default" && !this.#isShared) {
          await this.#beginUnderReadOnly(index);
        } else this.#begin(index, "BEGIN");
      } else if (operation.kind === "commit") this.#end(index, "COMMIT");
      else if (operation.kind === "record") await this.#record(index, operation);
      else if (operation.kind === "reset") await this.#reset(index);
      else if (operation.kind === "restore") {
        await asOperation(index, () => this.#restore(operation.held));
      }
    }
    await this.#wire.send();
  }

  readonly query: Query = async (sql) => {
    if (!this.#inTransaction) return await this.parts.control(sql);
    const { query, encoding } = this.#connection;
    if (encoding !== "UTF8") await query("SET LOCAL client_encoding = 'UTF8'");
    return await query(sql);
  };

  startFile(text: string): void {
    this.#file = new FileState(text);
    this.#indexes = new IndexCheck(text);
    for (const [name, isReadUnseen] of this.#defined) {
      if (!mayRead(text, name, isReadUnseen)) continue;
      throw cannotShare(`an earlier file has set ${name}, which this one may read`);
    }
  }

  async readState(): Promise<StateItem[] | undefined> {
    const { query } = this.#connection;
    const state = await unlessRefused(this.#file.read(query, this.parts.workLock, this.#defaults));
    // The file has chained a new transaction, and after our queries it could not `SET TRANSACTION`.
    if (this.#inTransaction) this.#begin(0, "COMMIT AND CHAIN");
    return state;
  }

  async foresee(statement: Statement): Promise<Foresight> {
    const { evidenceFor } = await import("./evidence.ts");
    return { evidence: await unlessRefused(evidenceFor(statement, this.#connection.query)) };
  }

  async rollback(): Promise<Rollback> {
    this.#wire.discard();
    this.#inTransaction = this.#awaitsLifting = false;
    this.#defined.clear();
    this.#connection.onNotice = () => {};
    await this.#connection.query("ROLLBACK");
    const sequences = await usedSequences(this.#connection.query);
    this.#wire.use(this.#connection);
    return { isWhole: true, sequences };
  }

  cancel(): void {
    this.#wire.cancel();
  }

  destroy(): void {
    this.#connection.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection[Symbol.asyncDispose]();
  }

  #runStatement(index: number, statement: Statement): Promise<void> | undefined {
    if (this.#lockLimit && this.#inTransaction && statement.effect.runs === undefined) {
      return this.#runWatched(index, statement, this.#lockLimit);
    }
    if (!isPlain(statement)) return this.#runApart(index, statement);
    this.#add(index, statement);
    this.#indexes.afterStatement(this.#wire.batch, index, statement);
  }

  async #runEndingOthers(index: number, statement: Statement): Promise<void> {
    await this.#wire.send();
    await asOperation(index, () =>
      this.outlast(async () => {
        await this.#runStatement(index, statement);
        await this.#wire.send();
      }));
  }

  #add(index: number, statement: Statement): void {
    const { text, effect } = statement;
    this.#file.see(statement);
    this.#needsNewConnection ||= effect.runs === undefined;
    if (statement.keyword === "CREATE" && usesSettings(text)) addNamesIn(text, this.#routineNames);
    if (effect.role === "begin" || effect.chains) this.#begin(index, text, statement);
    else if (effect.role === "commit" || effect.role === "rollback") {
      this.#end(index, text, statement);
    } else this.#wire.batch.add(index, text, statement);
  }

  #begin(index: number, sql: string, statement?: Statement): void {
    this.#inTransaction = true;
    this.#wire.batch.add(index, sql, statement);
    this.#limitLockWaits(index);
  }

  /** A setting in the same message would come too late for the transaction. */
  async #beginUnderReadOnly(index: number): Promise<void> {
    await this.#wire.send();
    this.#begin(index, "BEGIN");
    this.#awaitsLifting = await this.#isOn(index, "transaction_read_only");
  }

  /** In psql the next statement could write. Ours has written nothing, so a commit splits nothing. */
  async #followLifting(index: number): Promise<void> {
    this.#awaitsLifting = await this.#isOn(index, "transaction_read_only");
    if (!this.#awaitsLifting || await this.#isOn(index, "default_transaction_read_only")) return;
    this.#end(index, "COMMIT");
    await this.#beginUnderReadOnly(index);
  }

  /** After a `SELECT`, the file could no longer use `SET TRANSACTION`. */
  async #isOn(index: number, setting: string): Promise<boolean> {
    this.#wire.batch.add(index, `SHOW ${setting}`);
    await this.#wire.send();
    return String(this.#wire.lastRow[0]) === "on";
  }

  #adapt(index: number): void {
    this.#wire.batch.add(index, `SELECT ${ADAPTING}`);
  }

  #limitLockWaits(index: number): void {
    if (this.#lockLimit) this.#wire.batch.add(index, this.#lockLimit.setting);
  }

  #end(index: number, sql: string, statement?: Statement): void {
    this.#inTransaction = this.#awaitsLifting = false;
    this.#wire.batch.add(index, sql, statement);
  }

  /** Statements in one message share an implicit transaction, and a `COPY` takes over the wire. */
  async #runApart(index: number, statement: Statement): Promise<void> {
    await this.#wire.send();
    if (statement.effect.role === "alone" && !this.#inTransaction) {
      await this.#runAlone(index, statement);
    } else {
      this.#add(index, statement);
      if (statement.effect.role !== "begin") await this.#wire.send(statement.rows);
    }
    this.#indexes.afterStatement(this.#wire.batch, index, statement);
  }

  #runWatched(index: number, statement: Statement, limit: LockLimit): Promise<void> {
    return limit.runWatched(this.#wire, this.#processId, index, () => this.#add(index, statement));
  }

  /** A statement that fails in its first transaction has left nothing. */
  async #runAlone(index: number, statement: Statement): Promise<void> {
    const { query } = this.#connection;
    const before = await asOperation(index, () => transactionNumber(query));
    this.#add(index, statement);
    try {
      await this.#wire.send(statement.rows);
    } catch (error) {
      if (!(error instanceof OperationFailure) || error.facts.cause === "lost") throw error;
      const after = await transactionNumber(query).catch(() => NaN);
      const afterCommit = statement.effect.isProcedure ? "something" : undefined;
      const left = after === before + 2 ? "nothing" : afterCommit;
      throw new OperationFailure(error.message, { ...error.facts, left });
    }
  }

  /** Without it, the next runner would not wait for what is left of this file after a kill. */
  async #regainLock(index: number, statement: Statement): Promise<void> {
    const wasSent = !isPlain(statement);
    this.#wire.batch.add(
      index + 1,
      `SELECT pg_catalog.pg_try_advisory_lock(${this.parts.workLock})`,
    );
    if (wasSent) await this.#wire.send();
  }

  async #record(
    index: number,
    { changes, placement }: Operation & { kind: "record" },
  ): Promise<void> {
    const { ledger } = this.parts;
    if (changes.some(({ kind }) => kind === "record" || kind === "forget")) {
      this.#indexes.beforeRecord(this.#wire.batch, index);
    }
    if (placement === "own-transaction" || placement === "own-transaction-before-write") {
      await this.#wire.send();
      return await asOperation(index, () => ledger.write(changes));
    }
    // Deferred triggers must fire while the file's role and settings still hold.
    if (placement === "before-commit") {
      for (const sql of await this.#checkingDeferred(index)) this.#wire.batch.add(index, sql);
    }
    const writes = [...BEFORE_RECORD, ...ledger.sqlFor(changes)];
    // The file may chain its next transaction to this one, so it ends as it began.
    const statements = await this.#hasOnlyRead(index)
      ? ["COMMIT", "BEGIN READ WRITE", ...writes, "SET TRANSACTION READ ONLY"]
      : writes;
    for (const sql of statements) this.#wire.batch.add(index, sql);
  }

  async #hasOnlyRead(index: number): Promise<boolean> {
    if (this.#wire.setup.readOnly !== "default" || this.#isShared) return false;
    await this.#wire.send();
    return await asOperation(index, () => isReadOnlyThroughout(this.#connection.query));
  }

  async #checkingDeferred(index: number): Promise<string[]> {
    if (!this.#isShared) return ["SET CONSTRAINTS ALL IMMEDIATE"];
    await this.#wire.send();
    return await asOperation(index, () => checkingDeferred(this.#connection.query));
  }

  async #reset(index: number): Promise<void> {
    for (const sql of [...RESET, ...this.pooled?.setup ?? []]) this.#wire.batch.add(index, sql);
    this.#adapt(index);
    if (this.#inTransaction) this.#limitLockWaits(index);
    this.#wire.batch.add(index, this.#relock());
    await this.#wire.send();
    const [, locked, defaults, defined] = this.#wire.lastRow.map(String);
    const outlasting: string[] = JSON.parse(defined);
    if (this.#inTransaction && defaults !== this.#defaults) {
      throw cannotShare("it changes the settings that new connections start with");
    }
    await asOperation(index, async () => {
      if (locked !== "t") throw lockTaken();
      for (const name of this.#inTransaction ? outlasting : []) {
        this.#defined.set(name, await isReadByDatabase(this.#connection.query, name));
      }
      if (this.#inTransaction) return;
      if (defaults === this.#defaults && !this.#needsNewConnection && !outlasting.length) return;
      await this.#connection.query("SELECT pg_catalog.pg_advisory_unlock_all()");
      await this.#connection[Symbol.asyncDispose]();
      await reconnect(this.parts.options, () => this.#connect());
    });
  }

  #restore(held: readonly StateItem[]): Promise<void> {
    return this.#file.restore(this.#connection.query, held);
  }

  #relock(): string {
    const defined = stillDefined([...this.#file.customNames, ...this.#routineNames]);
    return `SELECT pg_catalog.pg_advisory_unlock_all(),
      pg_catalog.pg_try_advisory_lock(${this.parts.workLock}) AS locked,
      ARRAY(${STORED_DEFAULTS})::text AS defaults, ${defined} AS defined`;
  }

  async #connect(): Promise<void> {
    this.#connection = await Connection.openAgain(this.parts.settings);
    await closeOnError(this.#connection, async ({ query }) => {
      for (const sql of this.pooled?.setup ?? []) await query(sql);
      const [{ locked, defaults, pid, names, encoding, read_only }] = await query(
        `${this.#relock()}, pg_catalog.pg_backend_pid() AS pid, ${ADAPTING},
           pg_catalog.getdatabaseencoding() AS encoding, ${READ_ONLY_CAUSE} AS read_only,
           pg_catalog.to_json(ARRAY(${NAMES_IN_ROUTINES})) AS names`,
      );
      if (locked !== "t") throw lockTaken();
      [this.#defaults, this.#processId] = [String(defaults), Number(pid)];
      this.#routineNames = new Set(JSON.parse(names ?? "[]"));
      this.#wire.setup = {
        encoding: String(encoding),
        readOnly: read_only as ReadOnlyCause | null,
      };
    });
    this.#needsNewConnection = false;
    this.#wire.use(this.#connection);
  }
}

function isPlain(statement: Statement): boolean {
  const { keyword, effect: { role } } = statement;
  return keyword !== "COPY" && role !== "alone" && role !== "setting" && role !== "begin" &&
    !isHuge(statement);
}

function releasesLocks({ keyword, text }: Statement): boolean {
  return keyword !== "INSERT" && RELEASES_LOCKS.test(text);
}

function resetsSettings({ keyword, text }: Statement): boolean {
  return keyword !== "INSERT" && RESETS_SETTINGS.test(text);
}
