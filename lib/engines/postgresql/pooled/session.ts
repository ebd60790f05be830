/** Runs files through a pooler, with nothing that has to last from one transaction to the next. */
import { DatabaseError } from "../../../base/errors.ts";
import type { LockWait } from "../../../base/events.ts";
import type { StateItem } from "../../../sql/connection_state.ts";
import type { Quoting, Statement } from "../../../sql/dialect.ts";
import { outline } from "../../../sql/tokens.ts";
import type { Foresight } from "../../evidence.ts";
import { lockTaken } from "../../net/network.ts";
import { ConnectionLost, type Query, unlessRefused } from "../../query.ts";
import type { ServerSession, SessionParts } from "../../server.ts";
import {
  asOperation,
  cannotShare,
  isHuge,
  type Operation,
  OperationFailure,
  type Rollback,
} from "../../session.ts";
import type { Setup } from "../batch.ts";
import { Connection } from "../connection.ts";
import { endsConnections, type Outlast } from "../control.ts";
import {
  addNamesIn,
  isReadByDatabase,
  mayRead,
  NAMES_IN_ROUTINES,
  usesSettings,
} from "../custom_settings.ts";
import { IndexCheck } from "../indexes.ts";
import { LockLimit } from "../lock_limit.ts";
import { unlessPoolIsFull } from "../pooler.ts";
import type { Settings } from "../settings.ts";
import { FileState, STORED_DEFAULTS } from "../state.ts";
import { LIFTING_FOR_TRANSACTION } from "../timeouts.ts";
import { BEFORE_RECORD, checkingDeferred, usedSequences } from "../transactions.ts";
import { Wire } from "../wire.ts";
import { FORGETTING, type Leftovers, Loan, RESEEDING } from "./loan.ts";
import { asAtLogin, askedFor, setting } from "./local.ts";
import type { TransactionLocks } from "./locks.ts";
import { onlyFramesState, whyNeedsSession } from "./needs.ts";

const SETS_MODE = /^SET (LOCAL |SESSION )?TRANSACTION(_ISOLATION|_READ_ONLY|_DEFERRABLE)? /;
const RESETS = /^(?:RESET (\S+)|SET (?:LOCAL |SESSION )?(\S+) (?:TO|=) DEFAULT)$/;

export interface PooledParts extends SessionParts<Settings>, Setup {
  readonly locks: TransactionLocks;
  readonly outlast: Outlast;
  readonly quoting: Quoting;
  cancel(processId: number): Promise<unknown>;
}

export class PooledSession implements ServerSession {
  readonly keptWrites = false;
  readonly #wire: Wire;
  readonly #lockLimit: LockLimit | undefined;
  #connection!: Connection;
  /** With the modes of a new connection, which another client may have changed on this one. */
  #begin = "BEGIN";
  #defaults = "";
  #routineNames = new Set<string>();
  /** Present while a transaction is open. It starts with the first statement, even a `SET`. */
  #loan: Loan | undefined;
  /** Until the file's first query: what must be repeated if it still changes the mode. */
  #opening: { modes: Statement[]; others: Statement[] } | undefined;
  #isShared = false;
  #isCommitting = false;
  /** The custom settings that this transaction has defined, and whether anything stored reads each. */
  readonly #defined = new Map<string, boolean>();
  /** The server connection has been given up, by hanging up in a transaction. */
  #hasHungUp = false;
  #file = new FileState();
  #indexes = new IndexCheck("");

  private constructor(private readonly parts: PooledParts) {
    const { control, options } = parts;
    this.#wire = new Wire(options, () => parts.cancel(this.#loan?.processId ?? 0));
    this.#wire.setup = parts;
    const limit = options.tableLockTimeout;
    this.#lockLimit = limit ? new LockLimit(limit, control) : undefined;
  }

  static async open(parts: PooledParts): Promise<ServerSession> {
    const session = new PooledSession(parts);
    const [{ isolation, deferrable, defaults, names }] = await parts.control(
      `SELECT pg_catalog.current_setting('default_transaction_isolation') AS isolation,
         pg_catalog.current_setting('default_transaction_deferrable') AS deferrable,
         ARRAY(${STORED_DEFAULTS})::text AS defaults,
         pg_catalog.to_json(ARRAY(${NAMES_IN_ROUTINES})) AS names`,
    );
    session.#begin = `BEGIN ISOLATION LEVEL ${isolation} READ ${parts.readOnly ? "ONLY" : "WRITE"}
      ${deferrable === "on" ? "" : "NOT"} DEFERRABLE`;
    session.#defaults = String(defaults);
    session.#routineNames = new Set(JSON.parse(names ?? "[]"));
    await session.#connect();
    return session;
  }

  get quoting(): Quoting {
    return this.#loan ? this.#connection.quoting : this.parts.quoting;
  }

  get running(): readonly Statement[] {
    return this.#wire.running;
  }

  async findWait(): Promise<LockWait | undefined> {
    const { findWait } = await import("../waits.ts");
    return await findWait(this.parts.control, this.#loan?.processId ?? 0);
  }

  async run(operations: readonly Operation[]): Promise<void> {
    for (const [index, operation] of operations.entries()) {
      if (operation.kind === "statement") {
        if (onlyFramesState(operation.statement)) continue;
        if (!this.#loan) await this.#borrow(index);
        const running = this.#runStatement(index, operation.statement);
        if (running) await running;
      } else if (operation.kind === "begin") {
        this.#isShared = operation.shared ?? false;
        if (!this.#loan) await this.#borrow(index);
      } else if (operation.kind === "commit") await this.#commit(index);
      else if (operation.kind === "record") await this.#record(index, operation);
      else if (operation.kind === "reset") await this.#reset(index);
    }
    await this.#wire.send();
  }

  readonly query: Query = async (sql) => {
    if (!this.#loan) return await this.parts.control(sql);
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

  /** A file whose steps need state has been refused. */
  readState(): Promise<StateItem[]> {
    return Promise.resolve([]);
  }

  /** A statement outside a transaction is refused. */
  foresee(): Promise<Foresight> {
    return Promise.resolve({});
  }

  /** The chained transaction keeps the server connection ours until it is clean. */
  async rollback(): Promise<Rollback> {
    const loan = this.#loan;
    this.#wire.discard();
    this.#endLoan();
    if (this.#hasHungUp) return { isWhole: true };
    const connection = this.#connection;
    const { query } = connection;
    connection.onNotice = () => {};
    try {
      // A commit that has failed leaves no transaction, and came after the cleaning.
      if (!loan || !await unlessRefused(query("ROLLBACK AND CHAIN"))) {
        await query("ROLLBACK");
        return { isWhole: true };
      }
      const sequences = await usedSequences(query);
      await query("ROLLBACK AND CHAIN");
      const left = await this.#leftovers(loan);
      if (left.defined.length > 0) await this.#hangUp();
      else await query([...left.releasing, "DISCARD SEQUENCES", RESEEDING, "ROLLBACK"].join("; "));
      return { isWhole: true, sequences };
    } catch (error) {
      if (!(error instanceof DatabaseError) || error instanceof ConnectionLost) throw error;
      await this.#hangUp();
      return { isWhole: true };
    } finally {
      this.#wire.use(connection);
    }
  }

  /** After the commit, the server connection may be running another client's query. */
  cancel(): void {
    if (!this.#isCommitting) this.#wire.cancel();
  }

  destroy(): void {
    this.#connection.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection[Symbol.asyncDispose]();
  }

  async #connect(): Promise<void> {
    this.#connection = await Connection.openAgain(this.parts.settings);
    this.#wire.use(this.#connection);
    this.#hasHungUp = false;
  }

  async #hangUp(): Promise<void> {
    this.#hasHungUp = true;
    await this.#connection[Symbol.asyncDispose]();
  }

  #borrow(index: number): Promise<void> {
    return asOperation(index, async () => {
      if (this.#hasHungUp) await this.#connect();
      const taking = Loan.take(this.#connection, this.#begin, this.#customNames(), this.#setup());
      this.#loan = await unlessPoolIsFull(taking, this.parts.settings).catch(
        async (error: unknown) => {
          await this.#hangUp();
          throw error;
        },
      );
      this.#opening = { modes: [], others: [] };
    });
  }

  #endLoan(): void {
    this.#loan = this.#opening = undefined;
    this.#isShared = this.#isCommitting = false;
    this.#defined.clear();
  }

  #setup(): string[] {
    return [...FORGETTING, "SET LOCAL statement_timeout TO DEFAULT", ...this.#afterReset()];
  }

  #afterReset(): string[] {
    const limit = this.#lockLimit ? [this.#lockLimit.setting] : [];
    return [`SELECT ${LIFTING_FOR_TRANSACTION}`, ...asAtLogin(this.parts.settings), ...limit];
  }

  /** Without those that the connection asks for, which every transaction of ours defines. */
  #customNames(): Set<string> {
    const names = new Set([...this.#routineNames, ...this.#file.customNames]);
    addNamesIn(this.#file.fileStart, names);
    for (const [name] of askedFor(this.parts.settings)) names.delete(name.toLowerCase());
    return names;
  }

  #leftovers(loan: Loan): Promise<Leftovers> {
    return loan.leftovers(this.#customNames(), this.parts.workLock);
  }

  #add(index: number, statements: readonly string[]): void {
    for (const sql of statements) this.#wire.batch.add(index, sql);
  }

  #runStatement(index: number, statement: Statement): Promise<void> | undefined {
    const { keyword, text, effect: { role, runs } } = statement;
    // Where the quoting was a guess, the preflight may not have seen it.
    const reason = whyNeedsSession(statement, this.parts.readOnly);
    if (reason) return this.#refuse(index, statement, reason);
    if (role === "commit") return this.#commit(index, statement);
    if (role === "rollback") return this.#rollBackForFile(index);
    this.#file.see(statement);
    if (keyword === "CREATE" && usesSettings(text)) addNamesIn(text, this.#routineNames);
    if (this.#opening && this.#addToOpening(index, statement, this.#opening)) return;
    if (endsConnections(statement)) return this.#runEndingOthers(index, statement);
    if (keyword === "COPY") return this.#runApart(index, statement);
    if (this.#lockLimit && runs === undefined) {
      const add = (): void => this.#addStatement(index, statement);
      return this.#lockLimit.runWatched(this.#wire, this.#loan?.processId ?? 0, index, add);
    }
    if (isHuge(statement)) return this.#runApart(index, statement);
    this.#addStatement(index, statement);
  }

  async #refuse(index: number, statement: Statement, reason: string): Promise<void> {
    await this.#wire.send();
    throw new OperationFailure(`Through a pooler, this statement cannot run: it ${reason}.`, {
      cause: "error",
      completed: index,
      statement,
      hint: "Run this file on the server's direct address.",
      left: "nothing",
    });
  }

  #addStatement(index: number, statement: Statement): void {
    const { batch } = this.#wire;
    batch.add(index, statement.text, statement);
    this.#indexes.afterStatement(batch, index, statement);
    if (statement.keyword !== "SET" && statement.keyword !== "RESET") return;
    // The server's default is not the connection's, since the pooler logged in.
    const name = RESETS.exec(outline(statement))?.slice(1).find(Boolean);
    const asked = askedFor(this.parts.settings).filter(([key]) => key.toUpperCase() === name);
    this.#add(index, name === "ALL" ? this.#afterReset() : asked.map((pair) => setting(pair)));
  }

  /** Our own queries have fixed the transaction's mode, so to change it the file starts anew. */
  #addToOpening(
    index: number,
    statement: Statement,
    { modes, others }: { modes: Statement[]; others: Statement[] },
  ): boolean {
    const { keyword, tokens, effect: { role } } = statement;
    if (role === "begin") {
      const mode = tokens.slice(1).join(" ").replace(/^(WORK|TRANSACTION)\b/i, "");
      if (!mode) return true;
      modes.push({ ...statement, text: `SET TRANSACTION ${mode}` });
    } else if (keyword === "SET" && SETS_MODE.test(outline(statement))) modes.push(statement);
    else if (keyword === "SET" || role === "state") {
      others.push(statement);
      this.#addStatement(index, statement);
      return true;
    } else {
      this.#opening = undefined;
      this.#fence(index);
      return false;
    }
    this.#add(index, ["ROLLBACK", this.#begin]);
    for (const mode of modes) this.#addStatement(index, mode);
    this.#add(index, this.#setup());
    for (const other of others) this.#addStatement(index, other);
    return true;
  }

  /**
   * The next runner waits for the work lock before it reads the ledger. So whoever has that lock,
   * and then finds the main one still its own, may commit.
   */
  #fence(index: number, statement?: Statement): void {
    const { locks: { isMainOurs }, workLock } = this.parts;
    const { message, details: { hint = "" } } = lockTaken();
    // With a constant for a name, the query would fail as it is planned.
    const query = `SELECT pg_catalog.pg_backend_pid() AS name WHERE CASE
      WHEN pg_catalog.pg_try_advisory_xact_lock(${workLock}) THEN NOT ${isMainOurs} ELSE true END`;
    this.#wire.batch.forbid(index, query, statement, () => ({ message, hint }));
  }

  async #runApart(index: number, statement: Statement): Promise<void> {
    await this.#wire.send();
    this.#addStatement(index, statement);
    await this.#wire.send(statement.rows);
  }

  async #runEndingOthers(index: number, statement: Statement): Promise<void> {
    await this.#wire.send();
    await asOperation(index, () => this.parts.outlast(() => this.#runApart(index, statement)));
  }

  async #rollBackForFile(index: number): Promise<void> {
    await this.#wire.send();
    await asOperation(index, () => this.rollback());
  }

  async #record(
    index: number,
    { changes, placement }: Operation & { kind: "record" },
  ): Promise<void> {
    const { ledger, settings } = this.parts;
    if (placement === "own-transaction" || placement === "own-transaction-before-write") {
      await this.#wire.send();
      return await asOperation(index, () => ledger.write(changes));
    }
    this.#opening = undefined;
    if (changes.some(({ kind }) => kind === "record")) {
      this.#indexes.beforeRecord(this.#wire.batch, index);
    }
    // Deferred triggers must fire while the file's role and settings still hold.
    if (placement === "before-commit" && this.#isShared) {
      await this.#wire.send();
      this.#add(index, await asOperation(index, () => checkingDeferred(this.#connection.query)));
    } else if (placement === "before-commit") this.#add(index, ["SET CONSTRAINTS ALL IMMEDIATE"]);
    const role = askedFor(settings).filter(([name]) => name === "role").map((pair) =>
      setting(pair)
    );
    this.#add(index, [...BEFORE_RECORD, ...role, ...ledger.sqlFor(changes)]);
  }

  async #commit(index: number, statement?: Statement): Promise<void> {
    const loan = this.#loan;
    if (!loan) return;
    this.#wire.batch.add(index, "SET CONSTRAINTS ALL IMMEDIATE", statement);
    await this.#wire.send();
    const left = await asOperation(index, () => this.#leftovers(loan));
    const isMarked = left.defined.length > 0 || this.#defined.size > 0;
    this.#fence(index, statement);
    this.#add(index, loan.restoring(left));
    this.#wire.batch.add(index, isMarked ? "COMMIT AND CHAIN" : "COMMIT", statement);
    this.#isCommitting = true;
    await this.#wire.send();
    this.#endLoan();
    if (isMarked) await this.#hangUp();
  }

  /** Outside a shared transaction, what is open has only set state. */
  async #reset(index: number): Promise<void> {
    const loan = this.#loan;
    if (!loan) return;
    if (!this.#isShared) return await this.#rollBackForFile(index);
    await this.#wire.send();
    const { query } = this.#connection;
    await asOperation(index, async () => {
      const { releasing, defined } = await this.#leftovers(loan);
      const [{ defaults }] = await query(`SELECT ARRAY(${STORED_DEFAULTS})::text AS defaults`);
      if (defaults !== this.#defaults) {
        throw cannotShare("it changes the settings that new connections start with");
      }
      for (const name of defined) this.#defined.set(name, await isReadByDatabase(query, name));
      this.#add(index, [...releasing, ...this.#setup()]);
    });
  }
}
