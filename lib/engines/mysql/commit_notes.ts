/**
 * Under `LOCK TABLES` the progress table is out of reach, and locking it too would hold up `status`.
 * So a span locks a table of one row, and notes there, in each of its commits, how far it has come.
 */
import { COMMITS_SUFFIX, type LedgerPlace } from "../../history/ledger.ts";
import type { Statement } from "../../sql/dialect.ts";
import { outline, unquote } from "../../sql/tokens.ts";
import type { Verdict } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import { name as quoted, text } from "./connection.ts";

/** Another table can be added to the end of such a statement. */
const LOCKS_TO_WRITE = /^LOCK TABLES? (?!.* (NO)?WAIT\b).*\bWRITE\b/;

export interface SpanEvidence {
  /** Tells this span's notes from those of any other. */
  readonly span: string;
  /** The database that the span runs in, and every word of its `LOCK TABLES`. */
  readonly locked: readonly string[];
}

export class CommitNotes {
  readonly #table: string;
  #isUsable: boolean | undefined;
  #enforcesGtids: boolean | undefined;
  #next: string | undefined;
  #span: string | undefined;

  constructor(private readonly control: Query, { schema, name }: LedgerPlace) {
    this.#table = `${quoted(schema)}.${quoted(name + COMMITS_SUFFIX)}`;
  }

  /** Before a span. Nothing if this user may not make the table, or lock it. */
  async prepare(statement: Statement, database: string): Promise<string | undefined> {
    const table = this.#table;
    if (!LOCKS_TO_WRITE.test(outline(statement))) return undefined;
    const locked = [database, ...statement.tokens.map(unquote)];
    if (await this.#cannotLockWith(locked)) return undefined;
    this.#isUsable ??= undefined !== await unlessRefused(this.control(
      `CREATE TABLE IF NOT EXISTS ${table} (id int PRIMARY KEY, span char(36), reached char(64))
         ENGINE = InnoDB;
       INSERT IGNORE INTO ${table} (id) VALUES (1); LOCK TABLES ${table} WRITE; UNLOCK TABLES`,
    ));
    if (!this.#isUsable) return undefined;
    const span = this.#next = crypto.randomUUID();
    return JSON.stringify({ span, locked } satisfies SpanEvidence);
  }

  /** What to send for the statement that starts a span. */
  locking(sql: string): string {
    [this.#span, this.#next] = [this.#next, undefined];
    return this.#span ? `${sql}\n, ${this.#table} WRITE` : sql;
  }

  /** The server ends a span with the last of its tables, so ours must go before any other does. */
  dropping(statement: Statement): string | undefined {
    if (!this.#span || !/^(DROP (?!TEMPORARY)|RENAME |ALTER .* RENAME )/.test(outline(statement))) {
      return undefined;
    }
    this.#span = this.#isUsable = undefined;
    return `DROP TABLE ${this.#table}`;
  }

  unlocked(): void {
    this.#span = undefined;
  }

  noting(reached: string): string | undefined {
    return this.#span &&
      `UPDATE ${this.#table} SET span = '${this.#span}', reached = '${reached}' WHERE id = 1`;
  }

  async weigh({ span, locked }: SpanEvidence): Promise<Verdict | undefined> {
    const [row] = await unlessRefused(
      this.control(`SELECT span, reached, ${keepsWrites(locked)} AS keeps FROM ${this.#table}`),
    ) ?? [];
    if (row?.keeps !== "0") return undefined;
    return row.span === span ? { reached: String(row.reached) } : "redo";
  }

  /** With GTIDs enforced, one statement may not lock both our InnoDB table and a MyISAM one. */
  async #cannotLockWith(locked: readonly string[]): Promise<boolean> {
    this.#enforcesGtids ??=
      (await this.control("SHOW VARIABLES LIKE 'enforce_gtid_consistency'"))[0]?.Value === "ON";
    if (!this.#enforcesGtids) return false;
    return (await unlessRefused(this.control(`SELECT ${keepsWrites(locked)} AS keeps`)))?.[0]
      .keeps !== "0";
  }
}

/** Whether a table may keep what was never committed. A trigger or a view may lead to any such. */
function keepsWrites(locked: readonly string[]): string {
  const names = locked.map(text);
  return `EXISTS (
    SELECT 1 FROM information_schema.tables t JOIN information_schema.engines USING (engine)
    WHERE table_schema IN (${names}) AND transactions <> 'YES' AND (table_name IN (${names})
      OR EXISTS (SELECT 1 FROM information_schema.triggers WHERE trigger_schema = t.table_schema)
      OR EXISTS (SELECT 1 FROM information_schema.views WHERE table_schema = t.table_schema)))`;
}
