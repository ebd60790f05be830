/** The connected database, whose name must not reach a snapshot. */
import { DatabaseError } from "../../../base/errors.ts";
import type { Row } from "../../../history/ledger.ts";
import { mysqlRules } from "../../../sql/mysql/rules.ts";
import { unquote } from "../../../sql/tokens.ts";
import { type Term, termsOf } from "../../definition.ts";
import type { Query } from "../../query.ts";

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

/** The rows of an `information_schema` view that describe the connected database. */
export function rowsOf(query: Query, view: string, column: string, fields = "*"): Promise<Row[]> {
  // Some of these views ignore case, even on a server where `App` and `app` are two databases.
  return query(`
    SELECT ${fields} FROM information_schema.${view}
    WHERE ${column} = DATABASE() AND (@@lower_case_table_names <> 0
      OR CAST(${column} AS BINARY) = CAST(DATABASE() AS BINARY))`);
}

/** Reads text that the server wrote, and takes the database's name off what it qualified. */
export type Reader = (sql: string) => Term[];

/** `objects` tells `app`.`users`, a table, from `app`.`id`, a column of a table called `app`. */
export function readerFor(database: string, objects: ReadonlySet<string>): Reader {
  const qualifier = quoteName(database);
  const qualifies = (terms: readonly Term[], at: number): boolean =>
    terms[at]?.text === qualifier && terms[at - 1]?.text !== "." && terms[at + 1]?.text === "." &&
    (terms[at + 3]?.text === "." || objects.has(unquote(terms[at + 2]?.text ?? "")));
  const unqualified = (terms: readonly Term[]): Term[] =>
    terms.flatMap((term, at) => {
      if (term.inside) return { ...term, inside: unqualified(term.inside) };
      if (qualifies(terms, at) || qualifies(terms, at - 1)) return [];
      return qualifies(terms, at - 2) ? { ...term, gap: terms[at - 2].gap } : term;
    });
  return (sql) => {
    const terms = termsOf(sql, mysqlRules);
    return sql.includes(qualifier) ? unqualified(terms) : terms;
  };
}
