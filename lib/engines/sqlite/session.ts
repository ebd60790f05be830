import { DatabaseError } from "../../base/errors.ts";
import type { LockWait } from "../../base/events.ts";
import { someOf } from "../../base/text.ts";
import { pack, startThread } from "../../platform/worker.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import type { Statement } from "../../sql/dialect.ts";
import { pragmaOf, PRAGMAS_FOR_NEW_FILES, sqliteDialect } from "../../sql/sqlite/dialect.ts";
import { outline } from "../../sql/tokens.ts";
import { type Foresight, REPEATABLE } from "../evidence.ts";
import type { Query } from "../query.ts";
import {
  isHuge,
  type Operation,
  OperationFailure,
  type Rollback,
  type Session,
  type SessionOptions,
} from "../session.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Cascades } from "./cascades.ts";
import { BUSY_TIMEOUT_MS, type Setup } from "./connection.ts";
import { failureOf } from "./failure.ts";
import type { Outcome, Task } from "./tasks.ts";
import { WORKER } from "./worker.ts";

/** In a transaction these can skip the slower way of running a statement to its last row. */
const DONE_BEFORE_ANY_ROW = /^(INSERT|UPDATE|DELETE|REPLACE|CREATE|DROP)$/;
const CHANGES_ROWS = /^(EXPLAIN (QUERY PLAN )?)?(WITH .* )?(INSERT|UPDATE|DELETE|REPLACE)\b(?! \()/;
const OF_ORPHANS = "With foreign keys off nothing cascades, so such rows are kept. " +
  "If they should go, remove them, and start such a file with PRAGMA foreign_keys = ON " +
  "outside a transaction.";
const OF_IDLE_PRAGMA = "PRAGMA foreign_keys does nothing in a transaction. " +
  "Move it above the BEGIN, or to the top of the file, and run without --atomic.";
const CANCEL_GRACE_MS = 500;

export class SqliteSession implements Session {
  readonly quoting = sqliteDialect.defaultQuoting;
  readonly keptWrites = false;
  readonly #worker = startThread<readonly Task[], Outcome>(
    WORKER,
    (outcome) => this.#reply.resolve(outcome),
    (message) => this.#abandon(message),
  );
  #reply = Promise.withResolvers<Outcome>();
  #opening: Task[];
  #abandonment: ReturnType<typeof setTimeout> | undefined;
  readonly #abandonedFlag = new Int32Array(new SharedArrayBuffer(4));
  readonly #currentTask = new Int32Array(new SharedArrayBuffer(4));
  /** While the worker runs operations: the one that a task belongs to. */
  #operationOf: ((task: number) => Operation) | undefined;
  /** The file may have set `PRAGMA query_only`, which must not stop the ledger's write. */
  #mayBeReadOnly = false;
  /** Bookkeeping has replaced the count that `changes()` reports. */
  #changesOverwritten = false;
  #cascades = new Cascades((sql) => this.query(sql));

  constructor(
    private readonly path: string,
    private readonly setup: Setup,
    private readonly ledger: SqlLedger,
    private readonly options: SessionOptions,
  ) {
    const timeout = options.tableLockTimeout ?? BUSY_TIMEOUT_MS;
    const shared = { abandoned: this.#abandonedFlag, current: this.#currentTask };
    this.#opening = [{ do: "open", path, timeout, setup, ...shared }];
  }

  get running(): readonly Statement[] {
    const operation = this.#operation;
    return operation?.kind === "statement" ? [operation.statement] : [];
  }

  async findWait(): Promise<LockWait | undefined> {
    const { findWait } = await import("./waits.ts");
    const operation = this.#operation;
    return operation && findWait(this.path, operation.kind === "begin");
  }

  async run(operations: readonly Operation[]): Promise<void> {
    let tasks = this.#opening.splice(0);
    let owners = tasks.map(() => 0);
    const send = async (): Promise<number> => {
      if (tasks.length === 0) return 0;
      this.#currentTask[0] = 0;
      this.#operationOf = (task) => operations[owners[task]];
      const { completed, error, rowCount = 0 } = await this.#ask(tasks);
      this.#operationOf = undefined;
      if (error !== undefined && this.#abandoned) {
        throw new OperationFailure(error, { cause: "lost", completed: owners[0] });
      }
      if (error !== undefined) throw failureOf(error, operations, owners[completed]);
      [tasks, owners] = [[], []];
      return rowCount;
    };

    const endsWithReset = operations.at(-1)?.kind === "reset";
    const lastStatement = operations.findLastIndex(({ kind }) => kind === "statement");
    for (const [index, operation] of operations.entries()) {
      if (operation.kind === "record" && operation.changes.length === 0) continue;
      if (operation.kind === "statement" && this.#cascades.see(operation.statement)) {
        await send();
        await this.#refuseCascade(operation.statement, index);
      } else if (this.#cascades.hasChanges && recordsFile(operation)) {
        await send();
        for (const message of await this.#cascades.orphans()) {
          this.options.onNotice("warning", message, { hint: OF_ORPHANS });
        }
      }
      this.#translate(operation, tasks, index > lastStatement && endsWithReset);
      while (owners.length < tasks.length) owners.push(index);
      // If the next statement has to be abandoned, this record must be known to be written.
      if (operation.kind === "record" && operation.placement === "own-transaction") await send();
      if (operation.kind !== "statement") continue;
      if (pragmaOf(operation.statement)?.name === "foreign_key_check") {
        const violations = await send();
        if (violations > 0) {
          this.options.onNotice("warning", `foreign_key_check found violations: ${violations}`);
        }
      }
    }
    await send();
  }

  readonly query: Query = async (sql) => {
    const { rows = [], error } = await this.#ask([{ do: "query", sql }]);
    if (error === undefined) return rows;
    if (this.#abandoned) throw new OperationFailure(error, { cause: "lost", completed: 0 });
    throw new DatabaseError(`${error}.`);
  };

  startFile(): void {
    this.#cascades = new Cascades(this.query);
  }

  /** Of what cannot be in a transaction, only `VACUUM INTO` minds being run again. */
  foresee(statement: Statement): Promise<Foresight> {
    const isRepeatable = /^(PRAGMA|VACUUM(?!.* INTO ))\b/.test(outline(statement));
    return Promise.resolve({ evidence: isRepeatable ? REPEATABLE : undefined });
  }

  async readState(): Promise<StateItem[] | undefined> {
    return (await this.#ask([{ do: "read-state", savesChanges: !this.#changesOverwritten }])).held;
  }

  /** It closes the connection, which also lets go of the lock of `locking_mode = EXCLUSIVE`. */
  async rollback(): Promise<Rollback> {
    const { isWhole = true } = await this.#ask([{ do: "roll-back" }]);
    return { isWhole };
  }

  /** The runtime cannot interrupt a statement. Left to itself, its transaction never commits. */
  cancel(): void {
    this.#abandonment ??= setTimeout(() => this.#abandon("interrupted"), CANCEL_GRACE_MS);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.rollback();
    clearTimeout(this.#abandonment);
    this.#worker.terminate();
  }

  get #operation(): Operation | undefined {
    return this.#operationOf?.(Atomics.load(this.#currentTask, 0));
  }

  get #abandoned(): boolean {
    return this.#abandonedFlag[0] !== 0;
  }

  async #refuseCascade(statement: Statement, completed: number): Promise<void> {
    const tables = await this.#cascades.hitBy(statement);
    if (tables.length === 0) return;
    throw new OperationFailure(
      `Foreign keys are still on, so this could change rows of ${someOf(tables)}`,
      { cause: "error", completed, statement, left: "nothing", hint: OF_IDLE_PRAGMA },
    );
  }

  #translate(operation: Operation, tasks: Task[], endsFile: boolean): void {
    switch (operation.kind) {
      case "statement":
        return this.#translateStatement(operation.statement, tasks);
      case "begin":
        return void tasks.push(this.#mayBeReadOnly ? "BEGIN" : "BEGIN IMMEDIATE");
      case "commit":
        return void tasks.push("COMMIT");
      case "record": {
        const sql = this.ledger.sqlFor(operation.changes).join(";");
        tasks.push({
          do: "record",
          sql: operation.placement === "own-transaction"
            ? `SAVEPOINT ours; ${sql}; RELEASE ours`
            : sql,
          savesChanges: !this.#changesOverwritten && !endsFile,
          mayBeReadOnly: this.#mayBeReadOnly,
        });
        this.#changesOverwritten = true;
        return;
      }
      case "restore":
        tasks.push({ do: "restore-state", held: operation.held });
        this.#changesOverwritten = true;
        this.#mayBeReadOnly = operation.held.some(({ name, value }) =>
          name === "query_only" && value === "1"
        );
        return;
      case "reset":
        tasks.push({ do: "reset" });
        this.#mayBeReadOnly = this.#changesOverwritten = false;
    }
  }

  #translateStatement(statement: Statement, tasks: Task[]): void {
    const { text, keyword, effect, isImplied } = statement;
    // What the connection says of a pragma beats a tool's default.
    const isOverruled = isImplied &&
      this.setup.pragmas?.some((set) => set.startsWith(`PRAGMA ${pragmaOf(statement)?.name} `));
    if (isOverruled) return;
    if (this.#changesOverwritten) {
      const reads = /\bchanges\s*\(/i.test(text);
      if (reads) tasks.push({ do: "restore-changes" });
      this.#changesOverwritten = !reads && !CHANGES_ROWS.test(outline(statement));
    }
    const isQuick = effect.role === "work" && DONE_BEFORE_ANY_ROW.test(keyword);
    if (isQuick) tasks.push(isHuge(statement) ? pack(text) : text);
    else tasks.push({ do: "drain", sql: text });
    const pragma = pragmaOf(statement);
    this.#mayBeReadOnly ||= pragma?.name === "query_only";
    if (pragma?.value !== undefined && PRAGMAS_FOR_NEW_FILES.test(pragma.name)) {
      tasks.push({ do: "rebuild-if-new", ledger: this.ledger.tables.map(({ name }) => name) });
    }
  }

  #ask(tasks: readonly Task[]): Promise<Outcome> {
    if (this.#abandoned) return this.#reply.promise;
    this.#reply = Promise.withResolvers();
    this.#worker.send(tasks, tasks.filter((task) => task instanceof ArrayBuffer));
    return this.#reply.promise;
  }

  #abandon(error: string): void {
    const outcome = { completed: 0, error };
    Atomics.store(this.#abandonedFlag, 0, 1);
    this.#worker.terminate();
    this.#reply.resolve(outcome);
    this.#reply = Promise.withResolvers();
    this.#reply.resolve(outcome);
  }
}

/** The change to the ledger with which a file or its undo ends. */
function recordsFile(operation: Operation): boolean {
  return operation.kind === "record" &&
    operation.changes.some(({ kind }) => kind === "record" || kind === "forget");
}
