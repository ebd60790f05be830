import { count } from "../../core/text.ts";
import type { Quoting, Statement } from "../../lexer/dialect.ts";
import { quotingOfSqlMode } from "../../lexer/mysql/dialect.ts";
import {
  asOperation,
  type Operation,
  OperationFailure,
  type Query,
  type Session,
  type SessionOptions,
} from "../database.ts";
import { lockTaken } from "../network.ts";
import { building } from "../server.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Connection, name, type Reply } from "./connection.ts";
import type { Settings } from "./settings.ts";
import { failureOf, isBatchable, localFileOf, restoringRowCount } from "./statements.ts";

/** The server keeps the warnings of a batch's last statement only, so short files are not batched. */
const UNBATCHED_STATEMENTS = 100;
const INCOMPLETE_ROLLBACK = "1196";
const WAITS = /^(SELECT|DO)\b.*\b(SLEEP|BENCHMARK|GET_LOCK)\b/is;
const BEGIN = "START TRANSACTION";
const COMMIT = "COMMIT AND NO CHAIN NO RELEASE";

export interface SessionParts {
  readonly settings: Settings;
  readonly ledger: SqlLedger;
  readonly control: Query;
  readonly workLock: string;
  readonly options: SessionOptions;
}

type Run = Operation & { kind: "statement" };

export class MysqlSession implements Session {
  quoting!: Quoting;
  #connection!: Connection;
  #statements = 0;
  #cancelled = false;
  /** Once `run` has failed, a cancellation would only hit the rollback. */
  #isRunning = false;
  /** A reset does not drop a role, and does not run `init_connect` again. */
  #needsNewConnection = false;
  /** Under `LOCK TABLES` we turn autocommit off, so that a failed span can be rolled back. */
  #locked: { restoresAutocommit: boolean } | undefined;
  #rowCount = 0;
  /** Our own statements have replaced the count that `ROW_COUNT()` reports. */
  #owesRowCount = false;

  private constructor(private readonly parts: SessionParts) {}

  static async open(parts: SessionParts): Promise<Session> {
    const session = new MysqlSession(parts);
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

  async rollback(): Promise<boolean> {
    this.#locked = undefined;
    const warnings = await this.#connection.query(
      "ROLLBACK AND NO CHAIN NO RELEASE; SHOW WARNINGS",
    );
    await this.#connection.query("UNLOCK TABLES");
    return !warnings.some(({ Code }) => Code === INCOMPLETE_ROLLBACK);
  }

  cancel(): void {
    this.#cancelled = true;
    if (!this.#isRunning) return;
    this.parts.control(`KILL QUERY ${this.#connection.id}`).catch(() => this.#connection.destroy());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection[Symbol.asyncDispose]();
  }

  /** Returns how many operations it has run. */
  async #runAt(operations: readonly Operation[], index: number): Promise<number> {
    const operation = operations[index];
    if (operation.kind !== "statement") {
      const isFollowedByCommit = operation.kind === "record" && operation.placement !== "apart" &&
        operations[index + 1]?.kind === "commit";
      await this.#bookkeep(index, operation, isFollowedByCommit);
      return isFollowedByCommit ? 2 : 1;
    }
    const batch = this.#batchAt(operations, index);
    await this.#prepareFor(index, operation.statement);
    await this.#runStatements(index, batch);
    return batch.length;
  }

  #batchAt(operations: readonly Operation[], from: number): Run[] {
    const joins = (operation?: Operation): boolean =>
      operation?.kind === "statement" && isBatchable(operation.statement);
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
    if (keyword === "SET") this.#needsNewConnection ||= /^SET\s+ROLE\b/i.test(text);
    if (this.#owesRowCount && /\bROW_COUNT\s*\(/i.test(text)) {
      await this.#ours(index, restoringRowCount(this.#rowCount));
    }
  }

  async #runStatements(index: number, batch: readonly Run[]): Promise<void> {
    const statements = batch.map(({ statement }) => statement);
    const [{ statement: first, raw }] = batch;
    const sql = statements.map(({ text }) => text).join("\n;");
    this.#stopIfCancelled(index);
    const { replies, error } = await this.#connection.send(sql, raw, localFileOf(first));
    if (error) {
      const failing = Math.min(replies.length, batch.length - 1);
      throw failureOf(error, index + failing, statements[failing]);
    }
    // A killed `SLEEP` reports success.
    if (this.#cancelled && WAITS.test(sql)) this.#stopIfCancelled(index);
    this.#statements += batch.length;
    this.#rowCount = replies.at(-1)?.rowCount ?? 0;
    this.#owesRowCount = false;

    // The statements have succeeded, whatever becomes of this.
    await asOperation(index + batch.length, async () => {
      await this.#reportWarnings(statements, replies.slice(-batch.length));
      if (!isBatchable(first) && /\bRELEASE_ALL_LOCKS\b/i.test(sql)) {
        await this.#ask(`DO GET_LOCK('${this.parts.workLock}', 0)`);
      }
      if (!first.changesReading) return;
      const [{ mode }] = await this.#ask(
        "SELECT CAST(@@SESSION.sql_mode AS BINARY) AS mode LIMIT 1",
      );
      this.quoting = quotingOfSqlMode(mode ?? "");
    });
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
        for (const { Level, Message } of await this.#ask("SHOW WARNINGS")) {
          onNotice(Level === "Note" ? "notice" : "warning", `line ${line}: ${Message}`);
        }
      }
    }
  }

  async #bookkeep(
    index: number,
    operation: Exclude<Operation, Run>,
    andCommit: boolean,
  ): Promise<void> {
    const { ledger } = this.parts;
    switch (operation.kind) {
      case "begin":
        return await this.#ours(index, BEGIN);
      case "commit": {
        const locked = this.#locked;
        this.#locked = undefined;
        const unlock = locked
          ? `; UNLOCK TABLES${locked.restoresAutocommit ? "; SET autocommit = 1" : ""}`
          : "";
        return await this.#ours(index, COMMIT + unlock);
      }
      case "record":
        if (operation.placement !== "apart") {
          // A procedure may have ended the transaction, and the changes must commit as one.
          const reopens = operation.placement === "before-commit" &&
            !this.#connection.inTransaction;
          const sql = [reopens && BEGIN, ...ledger.sqlFor(operation.changes), andCommit && COMMIT];
          return await this.#ours(index, sql.filter(Boolean).join(";"));
        }
        return await asOperation(index, async () => {
          // A procedure may have left a transaction open, and done must mean committed.
          if (this.#connection.inTransaction) await this.#ask(COMMIT);
          await ledger.write(operation.changes);
        });
      case "reset":
        return await asOperation(index, () => this.#reset());
    }
  }

  async #reset(): Promise<void> {
    // The reset would roll back the transaction that holds all the files.
    if (this.#connection.inTransaction) return;
    await this.#connection.reset();
    if (!this.#needsNewConnection) return await this.#initialise();
    await this.#connection[Symbol.asyncDispose]();
    await this.#connect();
  }

  async #connect(): Promise<void> {
    this.#connection = await Connection.open(this.parts.settings);
    await building(this.#connection, () => this.#initialise());
  }

  async #initialise(): Promise<void> {
    const { settings, workLock, options: { tableLockTimeout } } = this.parts;
    const seconds = tableLockTimeout && Math.ceil(tableLockTimeout / 1000);
    const timeouts = seconds
      ? `, lock_wait_timeout = ${seconds}, innodb_lock_wait_timeout = ${seconds}`
      : "";
    const [{ locked, mode, initialises }] = await this.#ask(
      `SET NAMES utf8mb4, autocommit = 1${timeouts}; USE ${name(settings.database)};
       SELECT GET_LOCK('${workLock}', 5) AS locked, @@sql_mode AS mode, @@init_connect <> '' AS initialises`,
    );
    if (locked !== "1") throw lockTaken();
    this.quoting = quotingOfSqlMode(mode ?? "");
    this.#needsNewConnection = initialises === "1";
    this.#statements = this.#rowCount = 0;
  }

  async #ours(index: number, sql: string): Promise<void> {
    this.#stopIfCancelled(index);
    this.#owesRowCount = true;
    const { error } = await this.#connection.send(sql, false);
    if (error) throw failureOf(error, index);
  }

  #ask: Query = (sql) => {
    this.#owesRowCount = true;
    return this.#connection.query(sql);
  };

  #stopIfCancelled(index: number): void {
    if (this.#cancelled) {
      throw new OperationFailure("cancelled", { cause: "error", completed: index });
    }
  }
}
