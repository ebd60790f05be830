/** A concurrent build that fails leaves an invalid index, which `IF NOT EXISTS` then passes over. */
import type { Lexed, Statement } from "../../sql/dialect.ts";
import { outline } from "../../sql/tokens.ts";
import type { Query } from "../query.ts";
import type { Batch } from "./batch.ts";
import { text } from "./connection.ts";

const NAMED_INDEX =
  /^CREATE (?:UNIQUE )?INDEX (?:CONCURRENTLY )?(?:IF NOT EXISTS )?\S+ ON (?:ONLY )?/;
/** One on a partitioned table is of another kind, and is invalid until each partition has one. */
const INVALID = `
  SELECT c.oid::pg_catalog.regclass::text AS name FROM pg_catalog.pg_index i
  JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid WHERE NOT i.indisvalid AND c.relkind = 'i'`;

/** A query for the index that a statement creates, if that is invalid. */
export function invalidIndexOf(statement: Lexed): string | undefined {
  const [start] = statement.keyword === "CREATE" && NAMED_INDEX.exec(outline(statement)) || [];
  if (start === undefined) return undefined;
  const words = start.trim().split(" ");
  const index = statement.tokens[words.lastIndexOf("ON") - 1];
  const rest = statement.tokens.slice(words.length);
  const table = rest.slice(0, rest.findIndex((_, at) => at % 2 === 0 && rest[at + 1] !== ".") + 1);
  return `${INVALID} AND c.relname = (pg_catalog.parse_ident(${text(index)}))[1]::name
    AND i.indrelid = pg_catalog.to_regclass(${text(table.join(""))})`;
}

/** Keeps one file from being recorded while an index that it builds is invalid. */
export class IndexCheck {
  readonly #postponed: Statement[] = [];

  constructor(private readonly fileStart: string) {}

  afterStatement(batch: Batch, operation: number, statement: Statement): void {
    if (statement.keyword !== "CREATE" || !/\bIF\s+NOT\s+EXISTS\b/i.test(statement.text)) return;
    // The file may be about to mend the index.
    if (/\bREINDEX\b/i.test(this.fileStart)) this.postpone(statement);
    else forbidInvalid(batch, operation, statement, "Drop it with `DROP INDEX CONCURRENTLY");
  }

  postpone(statement: Statement): void {
    this.#postponed.push(statement);
  }

  /** Those statements will not run again, so dropping the index would not do. */
  beforeRecord(batch: Batch, operation: number): void {
    for (const statement of this.#postponed) {
      forbidInvalid(batch, operation, statement, "Rebuild it with `REINDEX INDEX CONCURRENTLY");
    }
  }
}

function forbidInvalid(
  batch: Batch,
  operation: number,
  statement: Statement,
  remedy: string,
): void {
  const query = invalidIndexOf(statement);
  if (!query) return;
  batch.forbid(operation, query, statement, (name) => ({
    message: `The index ${name} exists, but is invalid: an earlier build of it did not finish.`,
    hint: `${remedy} ${name}\`, and run again.`,
  }));
}

export async function describeInvalidIndexes(query: Query): Promise<string | undefined> {
  return (await query(INVALID)).map(({ name }) =>
    `The index ${name} is invalid: drop it with \`DROP INDEX CONCURRENTLY ${name}\`, so that it can be built again.`
  ).join(" ") || undefined;
}
