/** Finds the files that name the ledger of the tool that they were written for. */
import type { Database } from "../engines/database.ts";
import type { TableName } from "../engines/query.ts";
import { orUndefined } from "../platform/files.ts";
import { homeSchemasOf, type ToolsLedger, toolsLedgersOf } from "../project/tools_ledger.ts";
import type { Dialect, Statement } from "../sql/dialect.ts";
import { regionsOf } from "../sql/tokens.ts";
import type { Job } from "./job.ts";
import type { StepEvent } from "./steps.ts";

/** Each matches the text before the table's name. */
const CREATES = /\b(CREATE\s+(\w+\s+)?TABLE(\s+IF\s+NOT\s+EXISTS)?|RENAME\s+TO)\s*$/i;
const READS_NO_ROWS = /\b(INTO|DELETE\s+FROM|TABLE|EXISTS|ONLY|ON|TRUNCATE|REFERENCES)\s*$/i;
const SCHEMA = /["`]?(\w+)["`]?\s*\.\s*$/;
const LOOK_BEHIND = 200;

/** What one file does with the table. */
export interface Use extends ToolsLedger {
  /** The file's first statement that needs the table makes it. */
  creates: boolean;
  /** Until now it was only named in a string or a body, which may never run. */
  isTentative: boolean;
  reads: boolean;
}

export class LedgerUses {
  readonly byJob = new Map<Job, Use>();
  #ledgers: (ToolsLedger & { readonly pattern: RegExp })[] | undefined;

  constructor(private readonly database: Database) {}

  see(job: Job, event: StepEvent): void {
    if (event.kind !== "run" || !job.script) return;
    const { layout, dialect } = job.script.source;
    this.#ledgers ??= toolsLedgersOf(layout, this.database).map((ledger) => ({
      ...ledger,
      pattern: new RegExp(String.raw`\b${ledger.table.name}\b`, "gi"),
    }));
    for (const ledger of this.#ledgers) {
      const { pattern } = ledger;
      if (event.statement.text.search(pattern) === -1) continue;
      for (const { before, isQuoted } of mentionsIn(event.statement, pattern, dialect)) {
        const table = this.#tableMeant(ledger.table, SCHEMA.exec(before)?.[1]);
        if (table) this.#note(job, { ...ledger, table }, before.replace(SCHEMA, ""), isQuoted);
      }
    }
  }

  /** Another schema's table of the same name is not the ledger. */
  #tableMeant(table: TableName, schema: string | undefined): TableName | undefined {
    if (schema === undefined) return table.schema ? undefined : table;
    const home = (table.schema ? [table.schema] : homeSchemasOf(this.database))
      .find((home) => home.toLowerCase() === schema.toLowerCase());
    return home === undefined ? undefined : { ...table, schema: home };
  }

  #note(job: Job, ledger: ToolsLedger, before: string, isQuoted: boolean): void {
    const use = this.byJob
      .getOrInsert(job, { ...ledger, creates: false, isTentative: true, reads: false });
    use.creates ||= use.isTentative && CREATES.test(before);
    use.isTentative &&= isQuoted;
    use.reads ||= !READS_NO_ROWS.test(before) && !CREATES.test(before);
  }
}

/** Not in comments, nor in the strings of a statement that changes rows, where it is mere data. */
function* mentionsIn(
  { text, effect }: Statement,
  pattern: RegExp,
  dialect: Dialect,
): Generator<{ before: string; isQuoted: boolean }> {
  const regions = orUndefined(() => regionsOf(text, dialect, dialect.defaultQuoting)) ??
    [{ text, offset: 0 }];
  for (const { text: region, offset, opening } of regions) {
    const isQuoted = opening !== undefined && /^['$]/.test(region);
    if (opening?.kind.endsWith("comment") || (isQuoted && effect.runs === "triggers")) continue;
    for (const { index } of region.matchAll(pattern)) {
      const before = text.slice(Math.max(0, offset + index - LOOK_BEHIND), offset + index);
      yield { before: before.replace(/["`[]$/, ""), isQuoted };
    }
  }
}
