import { Readable, type Writable } from "node:stream";
import { finished, pipeline } from "node:stream/promises";
import { MutastructuraError, TextFault } from "../../core/errors.ts";
import type { Quoting, Statement } from "../../lexer/dialect.ts";
import { asOperation, type Operation, type Session, type SessionOptions } from "../database.ts";
import { lockTaken } from "../network.ts";
import { building } from "../server.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { Batch } from "./batch.ts";
import { Connection } from "./connection.ts";
import type { Settings } from "./settings.ts";

/** Nothing that the file set may hinder the ledger's write. */
const BEFORE_RECORD = [
  "SET LOCAL session_authorization TO DEFAULT",
  "SET LOCAL role TO DEFAULT",
  "SET LOCAL statement_timeout TO DEFAULT",
];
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
/** A library stays loaded, and a custom setting stays defined, until the connection ends. */
const OUTLASTS_RESET =
  /^LOAD\b|\bSET\s+(SESSION\s+|LOCAL\s+)?"?\w+"?\.[\w."]+\s*(=|TO\b)|\bset_config\s*\(\s*'\w+\./i;
const RELEASES_LOCKS = /^DISCARD\s+ALL\b|\bpg_advisory_unlock_all\b/i;

interface Running {
  cancel(): unknown;
  readonly source?: { readonly results?: readonly unknown[] };
}

export class PostgresqlSession implements Session {
  #connection!: Connection;
  #batch = new Batch();
  #running: Running | undefined;
  #lastRow: readonly unknown[] = [];
  /** What `ALTER DATABASE … SET` and `ALTER ROLE … SET` had stored when the connection opened. */
  #defaults = "";
  #needsNewConnection = false;
  #inTransaction = false;

  private constructor(
    private readonly settings: Settings,
    private readonly ledger: SqlLedger,
    private readonly workLock: string,
    private readonly options: SessionOptions,
  ) {}

  static async open(...parts: [Settings, SqlLedger, string, SessionOptions]): Promise<Session> {
    const session = new PostgresqlSession(...parts);
    await session.#connect();
    return session;
  }

  get quoting(): Quoting {
    return this.#connection.quoting;
  }

  async run(operations: readonly Operation[]): Promise<void> {
    for (const [index, operation] of operations.entries()) {
      if (operation.kind === "statement") {
        const { statement } = operation;
        if (isPlain(statement)) this.#add(index, statement);
        else await this.#runApart(index, statement);
        if (releasesLocks(statement)) await this.#regainLock(index, statement);
      } else if (operation.kind === "begin") this.#begin(index, "BEGIN");
      else if (operation.kind === "commit") this.#end(index, "COMMIT");
      else if (operation.kind === "record") await this.#record(index, operation);
      else await this.#reset(index);
    }
    await this.#send();
  }

  async rollback(): Promise<boolean> {
    this.#batch = new Batch();
    this.#inTransaction = false;
    this.#connection.onNotice = () => {};
    await this.#connection.query("ROLLBACK");
    this.#listen();
    return true;
  }

  cancel(): void {
    Promise.resolve(this.#running?.cancel()).catch(() => {});
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#connection[Symbol.asyncDispose]();
  }

  #add(index: number, statement: Statement): void {
    const { text, keyword, effect } = statement;
    if (keyword !== "INSERT") this.#needsNewConnection ||= OUTLASTS_RESET.test(text);
    if (effect.role === "begin" || effect.chains) this.#begin(index, text, statement);
    else if (effect.role === "commit" || effect.role === "rollback") {
      this.#end(index, text, statement);
    } else this.#batch.add(index, text, statement);
  }

  #begin(index: number, sql: string, statement?: Statement): void {
    this.#inTransaction = true;
    this.#batch.add(index, sql, statement);
    this.#limitLockWaits(index);
  }

  #limitLockWaits(index: number): void {
    const timeout = this.options.tableLockTimeout;
    if (timeout) this.#batch.add(index, `SET LOCAL lock_timeout = ${Math.ceil(timeout)}`);
  }

  #end(index: number, sql: string, statement?: Statement): void {
    this.#inTransaction = false;
    this.#batch.add(index, sql, statement);
  }

  /** Statements in one message share an implicit transaction, and a `COPY` takes over the wire. */
  async #runApart(index: number, statement: Statement): Promise<void> {
    await this.#send();
    this.#add(index, statement);
    if (statement.effect.role !== "begin") await this.#send(statement.rows);
  }

  /** Without it, the next runner would not wait for what is left of this file after a kill. */
  async #regainLock(index: number, statement: Statement): Promise<void> {
    const wasSent = !isPlain(statement);
    this.#batch.add(index + 1, `SELECT pg_catalog.pg_try_advisory_lock(${this.workLock})`);
    if (wasSent) await this.#send();
  }

  async #record(
    index: number,
    { changes, placement }: Operation & { kind: "record" },
  ): Promise<void> {
    if (placement === "apart") {
      await this.#send();
      return await asOperation(index, () => this.ledger.write(changes));
    }
    // Deferred triggers must fire while the file's role and settings still hold.
    if (placement === "before-commit") this.#batch.add(index, "SET CONSTRAINTS ALL IMMEDIATE");
    for (const sql of [...BEFORE_RECORD, ...this.ledger.sqlFor(changes)]) {
      this.#batch.add(index, sql);
    }
  }

  async #reset(index: number): Promise<void> {
    for (const sql of RESET) this.#batch.add(index, sql);
    if (this.#inTransaction) this.#limitLockWaits(index);
    this.#batch.add(index, this.#relock());
    await this.#send();
    await asOperation(index, async () => {
      const [, locked, defaults] = this.#lastRow.map(String);
      if (locked !== "t") throw lockTaken();
      if (this.#inTransaction || (defaults === this.#defaults && !this.#needsNewConnection)) return;
      await this.#connection.query("SELECT pg_catalog.pg_advisory_unlock_all()");
      await this.#connection[Symbol.asyncDispose]();
      await this.#connect();
    });
  }

  #relock(): string {
    return `SELECT pg_catalog.pg_advisory_unlock_all(),
      pg_catalog.pg_try_advisory_lock(${this.workLock}) AS locked,
      ARRAY(SELECT s::text FROM pg_catalog.pg_db_role_setting s)::text AS defaults`;
  }

  async #connect(): Promise<void> {
    this.#connection = await Connection.open(this.settings);
    this.#defaults = await building(this.#connection, async ({ query }) => {
      const [{ locked, defaults }] = await query(this.#relock());
      if (locked !== "t") throw lockTaken();
      return String(defaults);
    });
    this.#needsNewConnection = false;
    this.#listen();
  }

  #listen(): void {
    this.#connection.onNotice = ({ severity, message, detail }) =>
      this.options.onNotice(
        severity === "WARNING" ? "warning" : "notice",
        [message, detail].filter(Boolean).join("\n"),
      );
  }

  async #send(rows?: Iterable<string>): Promise<void> {
    const batch = this.#batch;
    if (batch.isEmpty) return;
    this.#batch = new Batch();
    const query = this.#connection.sql.unsafe(batch.sql);
    const running = this.#running = query as Running;
    try {
      if (rows) await copyIn(rows, await query.writable());
      else {
        const result: unknown = await query.raw().forEach((row) => void (this.#lastRow = row));
        if (result instanceof Readable) await finished(result.resume());
      }
    } catch (error) {
      if (error instanceof TextFault || error instanceof MutastructuraError) throw error;
      throw batch.failure(error, running.source?.results?.length ?? 0);
    } finally {
      this.#running = undefined;
    }
  }
}

function isPlain({ keyword, effect: { role } }: Statement): boolean {
  return keyword !== "COPY" && role !== "alone" && role !== "setting" && role !== "begin";
}

function releasesLocks({ keyword, text }: Statement): boolean {
  return keyword !== "INSERT" && RELEASES_LOCKS.test(text);
}

function copyIn(rows: Iterable<string>, server: Writable): Promise<void> {
  return pipeline(Readable.from(rows, { highWaterMark: 1 }), server);
}
