/** What is known of a step outside a transaction before it runs, and what that proves afterwards. */
import { type StateItem, withoutValue } from "../../sql/connection_state.ts";
import type { Statement } from "../../sql/dialect.ts";
import { splitStatements } from "../../sql/lexer.ts";
import { mysqlDialect } from "../../sql/mysql/dialect.ts";
import { nameAt, outline } from "../../sql/tokens.ts";
import type { LedgerPlace } from "../../history/ledger.ts";
import { type Foresight, REPEATABLE, type Verdict } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import { CommitNotes, type SpanEvidence } from "./commit_notes.ts";
import { type CatalogEvidence, evidenceFor, weighCatalog } from "./evidence.ts";
import { inStoredCode } from "./variables.ts";

const STORES_CODE = /^CREATE .*\b(TRIGGER|PROCEDURE|FUNCTION) /;

/** It asks on the control connection, where no file's setting changes the answers. */
export class Foreseer {
  readonly notes: CommitNotes;
  /** The variables that routines and triggers name, since one was last created. */
  #inStoredCode: string[] | undefined;

  constructor(private readonly control: Query, ledger: LedgerPlace) {
    this.notes = new CommitNotes(control, ledger);
  }

  /** `before` is what the statement's connection holds, and `home` the database that it starts in. */
  async foresee(given: Statement, before: readonly StateItem[], home: string): Promise<Foresight> {
    const { statement, database } = resolved(given, before, home);
    const { role, runs, readOnly, isProcedure, mayCommit, commitsFirst } = statement.effect;
    if (isProcedure || STORES_CODE.test(outline(statement))) this.#inStoredCode = undefined;
    if (isProcedure || mayCommit) return {};
    const lost = role === "lock" || runs !== "nothing" ? await this.#changedByRows(statement) : [];
    const held = [
      ...before.filter((item) => !lost.some(({ name }) => name === item.name.toLowerCase())),
      ...lost,
    ];
    if (role === "lock") return { held, evidence: await this.notes.prepare(statement, database) };

    // It may be a temporary table that the statement changes, which no other connection sees.
    const names = statement.text.toLowerCase();
    if (
      before.some(({ kind, name }) =>
        kind.startsWith("temporary") && names.includes(name.toLowerCase())
      )
    ) return {};
    const change = mysqlDialect.stateChange(statement);
    const isCertain = (runs !== undefined || commitsFirst) && (change?.incidental ?? !change) &&
      !statement.text.includes(":=");
    const evidence = readOnly
      ? REPEATABLE
      : await unlessRefused(evidenceFor(statement, database, this.control));
    return { held: isCertain ? held : undefined, evidence };
  }

  async weigh(json: string): Promise<Verdict | undefined> {
    const evidence: CatalogEvidence | SpanEvidence = JSON.parse(json);
    if ("locked" in evidence) return await this.notes.weigh(evidence);
    return await weighCatalog(evidence, this.control);
  }

  /** What a change of rows may set without naming it. A resume that needs one of these will stop. */
  async #changedByRows({ text, effect }: Statement): Promise<StateItem[]> {
    this.#inStoredCode ??= await inStoredCode(this.control);
    const inserts = effect.role === "lock" ||
      /\b(INSERT|REPLACE|LOAD|CREATE|LAST_INSERT_ID)\b/i.test(text);
    return [
      ...["row_count", "found_rows", ...inserts ? ["last_insert_id"] : []]
        .map((name) => ({ kind: "counter", name })),
      ...this.#inStoredCode.map((name) =>
        withoutValue({ kind: "variable", name: `@${name.toLowerCase()}` })
      ),
    ];
  }
}

/** An `EXECUTE` stands for the statement that was prepared, in the database of that moment. */
function resolved(
  statement: Statement,
  held: readonly StateItem[],
  home: string,
): { statement: Statement; database: string } {
  const database = held.find(({ kind }) => kind === "database")?.value ?? home;
  const [name] = statement.keyword === "EXECUTE" ? nameAt(statement.tokens, 1) : [];
  const prepared = held.find((item) => item.kind === "prepared statement" && item.name === name);
  try {
    const [lexed, ...more] = splitStatements(prepared?.value ?? "", mysqlDialect);
    if (!lexed || more.length > 0) return { statement, database };
    const effect = mysqlDialect.effects()(lexed);
    return { statement: { ...lexed, effect }, database: prepared?.type ?? database };
  } catch {
    // Under another quoting it may not be readable.
    return { statement, database };
  }
}
