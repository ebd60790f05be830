/** What is known of a step outside a transaction before it runs, and what that proves afterwards. */
import type { StateItem } from "../../sql/connection_state.ts";
import type { Statement } from "../../sql/dialect.ts";
import { splitStatements } from "../../sql/lexer.ts";
import { mysqlDialect } from "../../sql/mysql/dialect.ts";
import { nameAt } from "../../sql/tokens.ts";
import type { LedgerPlace } from "../../history/ledger.ts";
import { type Foresight, REPEATABLE, type Verdict } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import { CommitNotes, type SpanEvidence } from "./commit_notes.ts";
import { type CatalogEvidence, evidenceFor, weighCatalog } from "./evidence.ts";

/** It asks on the control connection, where no file's setting changes the answers. */
export class Foreseer {
  readonly notes: CommitNotes;
  #spelling: string | undefined;

  constructor(private readonly control: Query, ledger: LedgerPlace) {
    this.notes = new CommitNotes(control, ledger);
  }

  /** `before` is what the statement's connection holds, and `home` the database that it starts in. */
  async foresee(given: Statement, before: readonly StateItem[], home: string): Promise<Foresight> {
    const { statement, database } = resolved(given, before, home);
    const { role, runs, readOnly, isProcedure, mayCommit, commitsFirst } = statement.effect;
    if (isProcedure || mayCommit) return {};
    const changesRows = role === "lock" || runs !== "nothing";
    const isLost = ({ kind, name }: StateItem): boolean =>
      changesRows && (kind === "counter" || name === "last_insert_id");
    const held = before.map((item) => isLost(item) ? lostCounter(item) : item);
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
      : await unlessRefused(evidenceFor(statement, database, await this.#spelt(), this.control));
    return { held: isCertain ? held : undefined, evidence };
  }

  async weigh(json: string): Promise<Verdict | undefined> {
    const evidence: CatalogEvidence | SpanEvidence = JSON.parse(json);
    if ("locked" in evidence) return await this.notes.weigh(evidence);
    return await weighCatalog(evidence, await this.#spelt(), this.control);
  }

  async #spelt(): Promise<string> {
    return this.#spelling ??= String(
      (await this.control(
        "SELECT CONCAT_WS(' ', @@version, @@sql_mode, @@sql_quote_show_create) AS s",
      ))[0].s,
    );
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

/** Only a statement that names it depends on it. */
function lostCounter(item: StateItem): StateItem {
  return { kind: "counter", name: item.name };
}
