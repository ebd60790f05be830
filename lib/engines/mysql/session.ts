import { closeOnError } from "../../base/close_on_error.ts";
import { count } from "../../base/text.ts";
import type { Row } from "../../history/ledger.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import type { Quoting, Statement } from "../../sql/dialect.ts";
import { quotingOfSqlMode } from "../../sql/mysql/dialect.ts";
import type { Foresight } from "../evidence.ts";
import { lockTaken } from "../net/network.ts";
import { type Query, unlessRefused } from "../query.ts";
import type { ServerSession, SessionParts } from "../server.ts";
import {
  asOperation,
  cannotShare,
  type Operation,
  OperationFailure,
  reconnect,
  type Rollback,
} from "../session.ts";
import { type Activity, activitySince, afterOurs, leftBy, readActivity } from "./activity.ts";
import { Connection, name, type Reply } from "./connection.ts";
import { Foreseer } from "./foresight.ts";
import { committing, type Marks, marksAt } from "./marked_statement.ts";
import { ENDED_FOR_WAITING, LockLimit } from "./lock_limit.ts";
import { BEYOND_ASCII, refuseLostCharacter } from "./lost_characters.ts";
import { PACKET_LIMIT, refuseTooLong, roomFor, withinPacket } from "./packets.ts";
import { mayHold } from "./routines.ts";
import { RowCounts } from "./row_counts.ts";
import type { Settings } from "./settings.ts";
import type { Setup } from "./setup.ts";
import { BEGIN, COMMIT, isRefusedInTransaction, SplitTransaction } from "./split_transaction.ts";
import { FileState } from "./state.ts";
import { failureOf, isBatchable, localFileOf } from "./statements.ts";
import { settingVariable } from "./variables.ts";

/** The server keeps the warnings of a batch's last statement only, so short files are not batched. */
const UNBATCHED_STATEMENTS = 100;
const INCOMPLETE_ROLLBACK = "1196";
const SETS_UP_TRANSACTION = "ISOLATION|READ.(ONLY|WRITE)|LOG_BIN|BINLOG|GTID";
const WAITS = /^(SELECT|DO)\b.*\b(SLEEP|BENCHMARK|GET_LOCK)\b/is;

type Run = Operation & { kind: "statement" };

export class MysqlSession implements ServerSession {
  quoting!: Quoting;
  keptWrites = false;
  readonly keepsStateAtCommit = true;
  #connection!: Connection;
  #file = new FileState();
  readonly #counts: RowCounts;
  readonly #foreseer: Foreseer;
  /** The file has set up its transactions in a way that a mark of ours would disturb. */
  #hasOwnSettings = false;
  /** The open transaction, if it is ours and holds one file. */
  #splittable: SplitTransaction | undefined;
  /** What the connection held when a shared transaction began. */
  #beforeSharing: readonly StateItem[] | undefined;
  /** The server rolled back by itself on an error, and could not undo everything. */
  #failedPartly = false;
  #statements = 0;
  #packetLimit = 0;
  #cancelled = false;
  /** Once `run` has failed, a cancellation would only hit the rollback. */
  #isRunning = false;
  /** A reset does not drop a role, and does not run `init_connect` again. */
  #needsNewConnection = false;
  /** Under `LOCK TABLES` we turn autocommit off, so that a failed span can be rolled back. */
  #locked: { restoresAutocommit: boolean } | undefined;
  readonly #lockLimit: LockLimit | undefined;

  private constructor(
    private readonly parts: SessionParts<Settings>,
    private readonly setup: Setup,
  ) {
    const { control, options: { tableLockTimeout } } = parts;
    this.#lockLimit = tableLockTimeout ? new LockLimit(tableLockTimeout, control) : undefined;
    this.#foreseer = new Foreseer(control, parts.ledger.place);
    this.#counts = new RowCounts(
      this.#ask,
      parts.settings.database,
      () => this.#file.temporaryTables.seeOurs(),
    );
  }

  static async open(parts: SessionParts<Settings>, setup: Setup): Promise<ServerSession> {
    const session = new MysqlSession(parts, setup);
    await session.#connect();
    return session;
  }

  async run(operations: readonly Operation[]): Promise<void> {
    this.#isRunning = true;
    try {
      for (let index = 0; index < operations.length;) index += await this.#runAt(operations, index);
    } finally {
      this.#isRunning = false;
    }
  }

  readonly query: Query = (sql) =>
    this.#connection.inTransaction
      ? this.#counts.keepingFoundRows(() => this.#ask(sql))
      : this.parts.control(sql);

  startFile(text: string): void {
    this.#file = new FileState(text);
    // Files that share a transaction share the server's counts too.
    if (this.#counts.hasTriedTable) this.#file.temporaryTables.seeOurs();
    this.#counts.startFile(text);
  }

  async readState(): Promise<StateItem[] | undefined> {
    const held = this.#file.known ??
      await unlessRefused(this.#counts.keepingFoundRows(() => this.#readState()));
    return held && [
      // A later run has its own limit on waiting.
      ...withinPacket(held, Math.min(this.#packetLimit, this.setup.packetLimit)).filter((thing) =>
        !this.#lockLimit?.isOurs(thing)
      ),
      ...await this.#counts.read(),
    ];
  }

  async foresee(statement: Statement): Promise<Foresight> {
    const before = await this.readState();
    if (!before) return {};
    const held = before.map((item) => this.#counts.afterDefinition(item));
    return await this.#foreseer.foresee(statement, held, this.parts.settings.database);
  }

  async rollback(): Promise<Rollback> {
    this.#locked = this.#splittable = undefined;
    const warnings = await this.#connection.query(
      "ROLLBACK AND NO CHAIN NO RELEASE; SHOW WARNINGS",
    );
    await this.#connection.query("UNLOCK TABLES");
    return { isWhole: !this.#failedPartly && !isIncomplete(warnings) };
  }

  cancel(): void {
    this.#cancelled = true;
    if (!this.#isRunning) return;
    this.parts.control(`KILL QUERY ${this.#connection.id}`).catch(() => this.#connection.destroy());
  }

  destroy(): void {
    this.#connection.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection[Symbol.asyncDispose]();
  }

  /** Returns how many operations it has run. */
  async #runAt(operations: readonly Operation[], index: number): Promise<number> {
    const operation = operations[index];
    if (this.#counts.wantsTable && !this.#connection.inTransaction && operation.kind !== "reset") {
      await asOperation(index, () => this.#counts.prepare());
    }
    if (operation.kind === "record" && await this.#wouldBeginTooSoon(operations, index)) {
      await asOperation(index, () => this.parts.ledger.write(operation.changes));
      return 1;
    }
    const marks = operation.kind === "record" && marksAt(operations, index);
    if (marks && await this.#runMarked(index, operations[index + 1] as Run, marks)) return 3;
    if (operation.kind === "note") {
      const sql = this.#foreseer.notes.noting(operation.reached);
      if (sql) await this.#ours(index, sql);
      return 1;
    }
    if (operation.kind !== "statement") {
      const isFollowedByCommit = isInFilesTransaction(operation) &&
        operations[index + 1]?.kind === "commit";
      await this.#bookkeep(index, operation, isFollowedByCommit);
      return isFollowedByCommit ? 2 : 1;
    }
    const batch = this.#batchAt(operations, index);
    const before = await this.#countsBefore(index, operation.statement);
    const run = async (): Promise<number> => {
      await this.#prepareFor(index, operation.statement);
      return await this.#runStatements(index, batch, before);
    };
    const limit = operation.statement.effect.isProcedure && this.#lockLimit;
    const isWatched = limit &&
      await limit.mayBeSwallowed(this.#file.fileStart + operation.statement.text);
    if (!isWatched) return await run();
    await this.#watchingLockWaits(index, limit, run);
    return 1;
  }

  async #countsBefore(index: number, statement: Statement): Promise<Activity | undefined> {
    if (!needsCounts(statement)) return undefined;
    const read = (): Promise<Activity> => readActivity(this.#ask);
    return await asOperation(index, () => unlessRefused(this.#counts.keepingFoundRows(read)));
  }

  /** False if the marks cannot be written from here, in which case nothing has been done. */
  async #runMarked(index: number, run: Run, marks: Marks): Promise<boolean> {
    const { statement, raw } = run;
    const { ledger } = this.parts;
    const connection = this.#connection;
    const [leading, trailing] = [committing(marks.running, ledger), committing(marks.done, ledger)];
    const sql = [...leading, statement.text, "SHOW WARNINGS", ...trailing].join("\n;");
    const isPlain = !this.#hasOwnSettings && connection.autocommits && !connection.inTransaction;
    if (!isPlain || roomFor(sql) >= this.#packetLimit) return false;
    if (this.setup.convertsText && BEYOND_ASCII.test(sql)) return false;

    const before = await this.#countsBefore(index, statement);
    this.#stopIfCancelled(index);
    const { replies, error } = await connection.send(sql, raw, localFileOf(statement), true);
    const [reply, warnings] = replies.slice(leading.length);
    if (error && !reply) {
      const failure = failureOf(error, index + 1, statement);
      if (failure.facts.cause === "lost") throw failure;
      if (replies.length === leading.length) {
        throw await this.#examine(failure, before && afterOurs(before, leading));
      }
      await this.#ours(index, "ROLLBACK");
      return false;
    }
    this.#counts.afterStatement(reply.rowCount);
    this.#counts.afterOurs();
    await asOperation(index + 2, async () => {
      if (error) {
        await this.#ask("ROLLBACK");
        await ledger.write(marks.done);
      }
      this.#report(statement, warnings?.rows ?? []);
      await this.#afterSuccess(statement);
    });
    return true;
  }

  /** With autocommit off, a mark would begin the transaction that a routine wants to set up. */
  async #wouldBeginTooSoon(operations: readonly Operation[], index: number): Promise<boolean> {
    const [mark, next] = operations.slice(index, index + 2);
    if (mark.kind !== "record" || mark.placement !== "within") return false;
    if (next?.kind !== "statement" || this.#connection.inTransaction) return false;
    const sql = this.#file.fileStart + next.statement.text;
    return await asOperation(index, () => mayHold(SETS_UP_TRANSACTION, sql, this.parts.control));
  }

  async #watchingLockWaits(
    index: number,
    limit: LockLimit,
    run: () => Promise<unknown>,
  ): Promise<void> {
    await this.#ours(index, limit.lifting);
    const watch = limit.watch(this.#connection.id);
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
    await asOperation(index + 1, () => this.#ask(limit.restoring));
  }

  #batchAt(operations: readonly Operation[], from: number): Run[] {
    let room = this.#packetLimit;
    const joins = (operation?: Operation): boolean => {
      if (operation?.kind !== "statement" || !isBatchable(operation.statement)) return false;
      const { text } = operation.statement;
      room -= roomFor(text);
      return room > 0 && !(this.setup.convertsText && BEYOND_ASCII.test(text));
    };
    let to = from;
    if (this.#statements >= UNBATCHED_STATEMENTS) { while (joins(operations[to])) to++; }
    return operations.slice(from, Math.max(to, from + 1)) as Run[];
  }

  async #prepareFor(index: number, { keyword, text, effect }: Statement): Promise<void> {
    if (effect.role === "lock" && keyword !== "XA") {
      this.#locked = { restoresAutocommit: this.#connection.autocommits };
      await this.#ours(index, "SET autocommit = 0");
    }
    if (this.#locked && effect.autocommit !== undefined) this.#locked.restoresAutocommit = false;
    this.#hasOwnSettings ||= effect.role === "setting" && effect.autocommit === undefined;
    if (keyword === "SET") this.#needsNewConnection ||= /^SET\s+ROLE\b/i.test(text);
    const sql = this.#counts.restoringFor(text);
    if (sql !== undefined) await this.#ours(index, sql);
  }

  /** Returns how many it has run. */
  async #runStatements(index: number, batch: readonly Run[], before?: Activity): Promise<number> {
    const statements = batch.map(({ statement }) => statement);
    const [{ statement: first, raw }] = batch;
    const sql = statements.map(({ text }) => text).join("\n;");
    this.#stopIfCancelled(index);
    refuseTooLong(batch[0], this.#packetLimit, index);
    if (this.setup.convertsText && !raw) {
      const session: Query = (sql) => this.#counts.keepingFoundRows(() => this.#ask(sql));
      await refuseLostCharacter(first, index, { session, control: this.parts.control });
    }
    const { replies, error } = await this.#connection.send(
      first.effect.role === "lock" ? this.#foreseer.notes.locking(sql) : sql,
      raw,
      localFileOf(first),
    );
    if (error) {
      const failing = Math.min(replies.length, batch.length - 1);
      const failure = failureOf(error, index + failing, statements[failing]);
      const transaction = this.#splittable;
      if (!transaction || !isRefusedInTransaction(failure.facts.engineCode)) {
        throw await this.#examine(failure, before);
      }
      if (failing > 0) transaction.see(first);
      await this.#reportWarnings(statements, [...replies, { rowCount: 0, warnings: 0 }]);
      await this.#runOutside(transaction, index + failing, batch[failing]);
      return failing + 1;
    }
    this.#splittable?.see(first);
    // A killed `SLEEP` reports success.
    if (this.#cancelled && WAITS.test(sql)) this.#stopIfCancelled(index);
    this.#statements += batch.length;
    this.#counts.afterStatement(replies.at(-1)?.rowCount ?? 0);

    // The statements have succeeded, whatever becomes of this.
    await asOperation(index + batch.length, async () => {
      if (first.effect.role === "rollback") this.keptWrites = false;
      await this.#reportWarnings(statements, replies.slice(-batch.length));
      await this.#afterSuccess(first);
    });
    return batch.length;
  }

  async #afterSuccess(statement: Statement): Promise<void> {
    const question = this.#file.see(statement);
    if (question) await this.#counts.keepingFoundRows(() => question(this.#ask));
    if (!isBatchable(statement) && /\bRELEASE_ALL_LOCKS\b/i.test(statement.text)) {
      await this.#ask(`DO GET_LOCK('${this.parts.workLock}', 0)`);
    }
    if (statement.changesReading) await this.#counts.keepingFoundRows(() => this.#readQuoting());
  }

  async #runOutside(transaction: SplitTransaction, index: number, run: Run): Promise<void> {
    const keeping = <T>(at: number, work: () => Promise<T>): Promise<T> =>
      asOperation(at, () => this.#counts.keepingFoundRows(work));
    const resume = await keeping(index, () => transaction.suspend());
    this.#splittable = undefined;
    await this.#prepareFor(index, run.statement);
    await this.#runStatements(index, [run]).catch(async (failure) => {
      // If this fails too, the mark stays, and puts the step in doubt.
      await resume().catch(() => {});
      throw failure;
    });
    await keeping(index + 1, resume);
    this.#splittable = transaction;
  }

  /** Adds what the server can tell of a failure. `before` is its counts from before the statement. */
  async #examine(failure: OperationFailure, before?: Activity): Promise<OperationFailure> {
    const { message, facts } = failure;
    if (facts.cause === "lost") return failure;
    this.#failedPartly = isIncomplete(await this.#ask("SHOW WARNINGS").catch(() => []));
    if (this.#beforeSharing && isRefusedInTransaction(facts.engineCode)) {
      return new OperationFailure(message, { ...facts, hint: "Run without --atomic." });
    }
    if (facts.left || !facts.statement || !needsCounts(facts.statement)) return failure;
    const after = before && await readActivity(this.#ask).catch(() => undefined);
    const left = before && after
      ? leftBy(activitySince(before, after), facts.engineCode)
      : "something";
    return new OperationFailure(message, { ...facts, left });
  }

  async #readQuoting(): Promise<void> {
    const [{ mode }] = await this.#ask("SELECT CAST(@@SESSION.sql_mode AS BINARY) AS mode LIMIT 1");
    this.quoting = quotingOfSqlMode(mode ?? "");
  }

  async #readState(): Promise<StateItem[]> {
    const connection = this.#connection;
    const { inTransaction } = connection;
    const held = await this.#file.read(
      { query: this.#ask, typesOf: connection.typesOf },
      this.setup.sql,
    );
    // With autocommit off, a look at a table begins a transaction.
    if (!inTransaction && connection.inTransaction) await this.#ask(COMMIT);
    return held;
  }

  async #restore(held: readonly StateItem[]): Promise<void> {
    await this.#file.restore(this.#ask, held);
    await this.#readQuoting();
    await this.#counts.restore(held);
  }

  async #reportWarnings(
    statements: readonly Statement[],
    replies: readonly Reply[],
  ): Promise<void> {
    const { onNotice } = this.parts.options;
    for (const [index, { warnings }] of replies.entries()) {
      if (warnings === 0) continue;
      const { line } = statements[index];
      if (index < replies.length - 1) {
        onNotice("warning", `line ${line}: ${count(warnings, "warning")}`);
      } else {
        const rows = await this.#counts.keepingFoundRows(() => this.#ask("SHOW WARNINGS"));
        this.#report(statements[index], rows);
      }
    }
  }

  #report({ line }: Statement, warnings: readonly Row[]): void {
    this.keptWrites ||= isIncomplete(warnings);
    for (const { Level, Message } of warnings) {
      this.parts.options.onNotice(
        Level === "Note" ? "notice" : "warning",
        `line ${line}: ${Message}`,
      );
    }
  }

  async #bookkeep(
    index: number,
    operation: Exclude<Operation, Run | { kind: "note" }>,
    andCommit: boolean,
  ): Promise<void> {
    const { ledger } = this.parts;
    switch (operation.kind) {
      case "begin":
        if (operation.shared) {
          await asOperation(index, () => this.#counts.prepare());
          this.#beforeSharing = await asOperation(index, () => this.#readState());
        }
        this.#splittable = operation.mark &&
          new SplitTransaction(operation.mark, ledger, this.#ask);
        return await this.#ours(index, BEGIN);
      case "commit": {
        const locked = this.#locked;
        this.#locked = this.#splittable = undefined;
        const unlock = locked
          ? `; UNLOCK TABLES${locked.restoresAutocommit ? "; SET autocommit = 1" : ""}`
          : "";
        return await this.#ours(index, COMMIT + unlock);
      }
      case "record":
        if (isInFilesTransaction(operation)) {
          // A procedure may have ended the transaction, and the changes must commit as one.
          const reopens = operation.placement === "before-commit" &&
            !this.#connection.inTransaction;
          const changes = [...this.#splittable?.handOver() ?? [], ...operation.changes];
          if (operation.placement === "before-commit") this.#splittable = undefined;
          const sql = [reopens && BEGIN, ...ledger.sqlFor(changes), andCommit && COMMIT];
          return await this.#ours(index, sql.filter(Boolean).join(";"));
        }
        return await asOperation(index, async () => {
          // A procedure may have left a transaction open, and done must mean committed.
          if (operation.placement === "own-transaction" && this.#connection.inTransaction) {
            await this.#ask(COMMIT);
          }
          await ledger.write(operation.changes);
        });
      case "reset":
        return await asOperation(index, () => this.#reset());
      case "restore":
        return await asOperation(index, () => this.#restore(operation.held));
    }
  }

  async #reset(): Promise<void> {
    if (this.#beforeSharing && this.#connection.inTransaction) return await this.#resetByHand();
    this.#beforeSharing = undefined;
    await this.#connection.reset();
    // A connection keeps the limit on packets that it started with.
    if (!this.#needsNewConnection && await this.#initialise() === this.#packetLimit) return;
    await this.#connection[Symbol.asyncDispose]();
    await reconnect(this.parts.options, () => this.#connect());
  }

  /** The server's reset would roll back the transaction that holds all the files. */
  async #resetByHand(): Promise<void> {
    await this.#ask("DO LAST_INSERT_ID(0)");
    this.#counts.reset();
    const before = new Set(this.#beforeSharing?.map((held) => JSON.stringify(held)));
    for (const held of await this.#readState()) {
      if (before.has(JSON.stringify(held)) || held.kind === "sequence value") continue;
      if (held.kind !== "variable") {
        throw cannotShare(`its ${held.kind} ${held.name} would reach the next`);
      }
      await this.#ask(settingVariable({ ...held, value: undefined }));
    }
  }

  async #connect(): Promise<void> {
    this.#connection = await Connection.open(this.parts.settings);
    this.#packetLimit = await closeOnError(this.#connection, () => this.#initialise());
  }

  /** Returns the limit on packets that a new connection gets. */
  async #initialise(): Promise<number> {
    const { settings, workLock } = this.parts;
    const limit = this.#lockLimit ? `; ${this.#lockLimit.setting}` : "";
    const [{ locked, mode, initialises, packet }] = await this.#ask(
      `${this.setup.sql}; SET autocommit = 1${limit}; USE ${name(settings.database)};
       SELECT GET_LOCK('${workLock}', 5) AS locked, @@sql_mode AS mode,
         @@init_connect <> '' AS initialises, ${PACKET_LIMIT} AS packet LIMIT 1`,
    );
    if (locked !== "1") throw lockTaken();
    this.quoting = quotingOfSqlMode(mode ?? "");
    this.#needsNewConnection = initialises === "1";
    this.#statements = 0;
    this.#hasOwnSettings = false;
    this.#counts.forgetTable();
    this.#counts.reset();
    this.#file = new FileState(this.#file.fileStart);
    return Number(packet);
  }

  async #ours(index: number, sql: string): Promise<void> {
    this.#stopIfCancelled(index);
    this.#counts.afterOurs();
    const { error } = await this.#connection.send(sql, false);
    if (error) throw failureOf(error, index);
  }

  #ask: Query = (sql) => {
    this.#counts.afterOurs();
    return this.#connection.query(sql);
  };

  #stopIfCancelled(index: number): void {
    if (this.#cancelled) {
      throw new OperationFailure("cancelled", { cause: "error", completed: index });
    }
  }
}

/** No rollback will tell what such a statement has left if it fails, so the counts must. */
function needsCounts({ effect: { role, runs } }: Statement): boolean {
  return role === "alone" && runs !== "nothing";
}

function isInFilesTransaction(operation: Operation): boolean {
  return operation.kind === "record" &&
    (operation.placement === "within" || operation.placement === "before-commit");
}

function isIncomplete(warnings: readonly Row[]): boolean {
  return warnings.some(({ Code }) => Code === INCOMPLETE_ROLLBACK);
}
