/** The connected database, whose name must not reach a snapshot. */
import { DatabaseError } from "../../../base/errors.ts";
import type { Row } from "../../../history/ledger.ts";
import { mysqlRules } from "../../../sql/mysql/rules.ts";
import { unquote } from "../../../sql/tokens.ts";
import { type Term, termsOf } from "../../definition.ts";
import { type Query, unlessRefused } from "../../query.ts";

export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;
}

/** Sets everything that changes what the catalogs show, and returns the database's name. */
export async function prepareSession(query: Query): Promise<string> {
  await query("SET NAMES utf8mb4");
  await query(`SET SESSION sql_mode = '', sql_quote_show_create = 1, time_zone = '+00:00',
    sql_select_limit = 18446744073709551615`);
  const [{ name }] = await query("SELECT DATABASE() AS name");
  if (name !== null) return name;
  throw new DatabaseError("The connection has no database.", {
    hint: "Name one in the connection, as in mysql://user@host/database.",
  });
}

/** MySQL's switches for what `SHOW CREATE TABLE` prints. A server refuses those that it lacks. */
export async function showTablesWhole(query: Query): Promise<void> {
  for (
    const setting of [
      "show_gipk_in_create_table_and_information_schema = ON",
      "show_create_table_skip_secondary_engine = OFF",
      "show_create_table_verbosity = OFF",
    ]
  ) await unlessRefused(query(`SET SESSION ${setting}`));
}

/** The rows of an `information_schema` view that describe the connected database. */
export function rowsOf(query: Query, view: string, column: string, fields = "*"): Promise<Row[]> {
  return query(`SELECT ${fields} FROM information_schema.${view} WHERE ${isThisDatabase(column)}`);
}

/** Some catalogs ignore case, even on a server where `App` and `app` are two databases. */
export function isThisDatabase(column: string): string {
  return `${column} = DATABASE() AND (@@lower_case_table_names <> 0
    OR CAST(${column} AS BINARY) = CAST(DATABASE() AS BINARY))`;
}

/** Only MySQL 9.2 and later have the view. */
export async function libraryRows(query: Query): Promise<Row[]> {
  return await unlessRefused(rowsOf(query, "LIBRARIES", "LIBRARY_SCHEMA")) ?? [];
}

/** Reads text that the server wrote, and takes the database's name off what it qualified. */
export type Reader = (sql: string) => Term[];

/**
 * Where a table or an alias is also called `app`, `objects` tells `app`.`users`, a table, from
 * `app`.`id`, a column.
 */
export function readerFor(database: string, objects: ReadonlySet<string>, format: number): Reader {
  const qualifier = quoteName(database);
  return (sql) => {
    const terms = termsOf(sql, mysqlRules);
    if (!sql.includes(qualifier)) return terms;
    // A view can name what has been dropped since, and is not among the objects.
    const isUnambiguous = format >= 2 &&
      sql.split(qualifier).slice(1).every((rest) => rest.startsWith("."));
    return unqualified(terms, qualifier, (name) => isUnambiguous || objects.has(name));
  };
}

function unqualified(
  terms: readonly Term[],
  qualifier: string,
  isObject: (name: string) => boolean,
): Term[] {
  const qualifies = (at: number): boolean =>
    terms[at]?.text === qualifier && terms[at - 1]?.text !== "." && terms[at + 1]?.text === "." &&
    (terms[at + 3]?.text === "." || isObject(unquote(terms[at + 2]?.text ?? "")));
  return terms.flatMap((term, at) => {
    if (term.inside) return { ...term, inside: unqualified(term.inside, qualifier, isObject) };
    if (qualifies(at) || qualifies(at - 1)) return [];
    return qualifies(at - 2) ? { ...term, gap: terms[at - 2].gap } : term;
  });
}
