import type { LockWait } from "../../base/events.ts";
import type { LedgerChange } from "../../history/ledger.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import type { Quoting, Statement } from "../../sql/dialect.ts";
import type { Foresight } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import type { ServerSession, SessionParts } from "../server.ts";
import { asOperation, type Operation, OperationFailure, type Rollback } from "../session.ts";
import { Cancellation } from "./cancellation.ts";
import { FileConnection } from "./file_connection.ts";
import { Foreseer } from "./foresight.ts";
import { ENDED_FOR_WAITING, type LockLimit } from "./lock_limit.ts";
import { marksAt } from "./marked_statement.ts";
import { NontransactionalTables } from "./nontransactional.ts";
import { mayHold } from "./routines.ts";
import { isIncomplete, type Run, Sender } from "./sender.ts";
import type { Settings } from "./settings.ts";
import type { Setup } from "./setup.ts";
import { BEGIN, COMMIT, SplitTransaction } from "./split_transaction.ts";

const SETS_UP_TRANSACTION = "ISOLATION|READ.(ONLY|WRITE)|LOG_BIN|BINLOG|GTID";

type Recording = Operation & { kind: "record" };

export class MysqlSession implements ServerSession {
  readonly keepsStateAtCommit = true;
  readonly #connection: FileConnection;
  readonly #cancellation: Cancellation;
  readonly #foreseer: Foreseer;
  readonly #sender: Sender;
  readonly #nontransactional: NontransactionalTables;
  /** Ours, from its beginning to its commit. */
  #transaction: SplitTransaction | undefined;
  /** Once `run` has failed, a cancellation would only hit the rollback. */
  #isRunning = false;
  /** Under `LOCK TABLES` we turn autocommit off, so that a failed span can be rolled back. */
  #locked: { restoresAutocommit: boolean } | undefined;

  private constructor(private readonly parts: SessionParts<Settings>, setup: Setup) {
    this.#connection = new FileConnection(parts, setup);
    this.#cancellation = new Cancellation(parts.control);
    this.#foreseer = new Foreseer(parts.control, parts.ledger.place);
    this.#nontransactional = new NontransactionalTables(parts.control, parts.settings.database);
    this.#sender = new Sender(this.#connection, this.#foreseer.notes);
  }

  static async open(parts: SessionParts<Settings>, setup: Setup): Promise<ServerSession> {
    const session = new MysqlSession(parts, setup);
    await session.#connection.connect();
    return session;
  }

  get quoting(): Quoting {
    return this.#connection.quoting;
  }

  get keptWrites(): boolean {
    return this.#sender.keptWrites;
  }

  get running(): readonly Statement[] {
    return this.#sender.running;
  }

  async findWait(): Promise<LockWait | undefined> {
    const { findWait } = await import("./waits.ts");
    return await findWait(this.parts.control, this.#connection.current.id);
  }

  get #inTransaction(): boolean {
    return this.#connection.current.inTransaction;
  }

  async run(operations: readonly Operation[]): Promise<void> {
    this.#isRunning = true;
    try {
      for (let index = 0; index < operations.length;) index += await this.#runAt(operations, index);
    } finally {
      this.#isRunning = false;
      await this.#cancellation.settled();
    }
  }

  readonly query: Query = (sql) =>
    this.#inTransaction ? this.#connection.askAside(sql) : this.parts.control(sql);

  startFile(text: string): void {
    this.#connection.startFile(text);
    this.#sender.startFile();
  }

  readState(): Promise<StateItem[] | undefined> {
    return this.#connection.readState();
  }

  async foresee(statement: Statement): Promise<Foresight> {
    const held = (await this.readState())?.map((item) =>
      this.#connection.counts.afterDefinition(item)
    );
    return held ? await this.#foreseer.foresee(statement, held, this.parts.settings.database) : {};
  }

  isUnreplicated(): Promise<boolean> {
    return this.#connection.replication.isOff();
  }

  async rollback(): Promise<Rollback> {
    const { query } = this.#connection.current;
    this.#locked = this.#sender.splittable = undefined;
    this.#foreseer.notes.unlocked();
    const warnings = await query("ROLLBACK AND NO CHAIN NO RELEASE; SHOW WARNINGS");
    await query("UNLOCK TABLES");
    const isWhole = !this.#sender.failedPartly && !isIncomplete(warnings);
    if (isWhole) await this.#transaction?.rolledBack();
    this.#transaction = undefined;
    return { isWhole };
  }

  cancel(): void {
    this.#connection.isCancelled = true;
    if (this.#isRunning) this.#cancellation.cancel(this.#connection.current);
  }

  destroy(): void {
    this.#connection.current.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection.current[Symbol.asyncDispose]();
  }

  /** Returns how many operations it has run. */
  async #runAt(operations: readonly Operation[], index: number): Promise<number> {
    const connection = this.#connection;
    const operation = operations[index];
    if (connection.counts.wantsTable && !this.#inTransaction && operation.kind !== "reset") {
      await asOperation(index, () => connection.counts.prepare());
    }
    switch (operation.kind) {
      case "statement":
        return await this.#runStatements(index, this.#sender.batchAt(operations, index));
      case "record":
        return await this.#record(operations, index);
      case "begin":
        await asOperation(index, () => this.#prepareTransaction(operation));
        await connection.perform(index, BEGIN);
        break;
      case "note": {
        const sql = this.#foreseer.notes.noting(operation.reached);
        if (sql) await connection.perform(index, sql);
        break;
      }
      case "commit":
        await this.#commit(index);
        break;
      case "reset":
        await asOperation(index, () => connection.reset());
        break;
      case "restore":
        await asOperation(index, () => connection.restore(operation.held));
    }
    return 1;
  }

  async #prepareTransaction({ shared, mark }: Operation & { kind: "begin" }): Promise<void> {
    const connection = this.#connection;
    if (shared) await connection.startSharing();
    const transaction = mark && new SplitTransaction(mark, this.parts.ledger, connection.ask);
    this.#transaction = this.#sender.splittable = transaction;
    if (transaction && await this.#nontransactional.mayBeWrittenBy(connection.fileStart)) {
      await transaction.markNow();
    }
  }

  async #runStatements(index: number, batch: readonly Run[]): Promise<number> {
    const connection = this.#connection;
    const [{ statement, statement: { keyword, text, effect } }] = batch;
    this.#nontransactional.see(statement);
    const before = await this.#sender.countsBefore(index, statement);
    if (effect.role === "lock" && keyword !== "XA") {
      this.#locked = { restoresAutocommit: connection.current.autocommits };
      await connection.perform(index, "SET autocommit = 0");
    }
    const dropping = effect.commitsFirst && this.#foreseer.notes.dropping(statement);
    if (dropping) await asOperation(index, () => unlessRefused(connection.ask(dropping)));
    if (this.#locked && effect.autocommit !== undefined) this.#locked.restoresAutocommit = false;

    const send = (): Promise<number> => this.#sender.send(index, batch, before);
    const limit = effect.isProcedure && connection.lockLimit;
    if (!limit || !await limit.mayBeSwallowed(connection.fileStart + text)) return await send();
    await this.#watchingLockWaits(index, limit, send);
    return 1;
  }

  async #watchingLockWaits(
    index: number,
    limit: LockLimit,
    run: () => Promise<unknown>,
  ): Promise<void> {
    await this.#connection.perform(index, limit.lifting);
    const watch = limit.watch(this.#connection.current.id);
    try {
      await run();
    } catch (error) {
      if (!await watch.stop() || !(error instanceof OperationFailure)) throw error;
      throw new OperationFailure(error.message, {
        ...error.facts,
        cause: "lost",
        detail: ENDED_FOR_WAITING,
        hint: undefined,
      });
    } finally {
      await watch.stop();
    }
    await asOperation(index + 1, () => this.#connection.ask(limit.restoring));
  }

  /** A record takes the statement that it marks, or the commit that follows it, along. */
  async #record(operations: readonly Operation[], index: number): Promise<number> {
    const { ledger } = this.parts;
    const sender = this.#sender;
    const [{ changes, placement }, next] = operations.slice(index, index + 2) as [
      Recording,
      Operation?,
    ];
    const marks = marksAt(operations, index);
    if (marks) this.#nontransactional.see((next as Run).statement);
    if (marks && await sender.sendMarked(index, next as Run, marks)) return 3;

    const isUnreplicated = await asOperation(index, () => this.isUnreplicated());
    const isWithin = placement === "before-commit" ||
      (placement === "within" && !isUnreplicated &&
        !await asOperation(index, () => this.#wouldBeginTooSoon(next)));
    if (!isWithin) {
      await asOperation(index, async () => {
        // A procedure may have left a transaction open, and done must mean committed.
        if (placement === "own-transaction" && this.#inTransaction) {
          await this.#connection.ask(COMMIT);
        }
        if (isUnreplicated) await this.#recordApart(changes);
        else await ledger.write(changes);
      });
      return 1;
    }
    // A procedure may have ended the transaction, and the changes must commit as one.
    const reopens = placement === "before-commit" && !this.#inTransaction;
    const commits = next?.kind === "commit";
    const writes = ledger.sqlFor([...sender.splittable?.handOver() ?? [], ...changes]);
    if (placement === "before-commit") sender.splittable = undefined;
    const sql = [reopens && BEGIN, ...writes, commits && COMMIT].filter(Boolean).join(";");
    await this.#connection.perform(index, sql);
    if (commits) this.#transaction = undefined;
    return commits ? 2 : 1;
  }

  /** The file may be of one step, for which no progress table has been made. */
  async #recordApart(changes: readonly LedgerChange[]): Promise<void> {
    const { ledger } = this.parts;
    if (changes.some(({ kind }) => kind === "add-step")) await ledger.create(true);
    await ledger.write([...this.#sender.splittable?.handOver() ?? [], ...changes]);
  }

  /** With autocommit off, a mark would begin the transaction that a routine wants to set up. */
  async #wouldBeginTooSoon(next: Operation | undefined): Promise<boolean> {
    if (next?.kind !== "statement" || this.#inTransaction) return false;
    const sql = this.#connection.fileStart + next.statement.text;
    return await mayHold(SETS_UP_TRANSACTION, sql, this.parts.control);
  }

  async #commit(index: number): Promise<void> {
    const locked = this.#locked;
    // A step that only reads has no record to take the place of our mark.
    await asOperation(index, async () => {
      if (await this.isUnreplicated()) await this.#recordApart([]);
    });
    const unmarking = this.parts.ledger.sqlFor(this.#sender.splittable?.handOver() ?? []);
    const unlocking = [
      locked && "UNLOCK TABLES",
      locked?.restoresAutocommit && "SET autocommit = 1",
    ];
    this.#locked = this.#sender.splittable = undefined;
    this.#foreseer.notes.unlocked();
    await this.#connection.perform(
      index,
      [...unmarking, COMMIT, ...unlocking].filter(Boolean).join("; "),
    );
    this.#transaction = undefined;
  }
}
