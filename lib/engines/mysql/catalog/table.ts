/**
 * Reads a table from `SHOW CREATE TABLE`. That text has every feature of either server, where the
 * columns of `information_schema` differ between them and leave some out.
 */
import type { SchemaObject } from "../../../schema/objects.ts";
import { unquote } from "../../../sql/tokens.ts";
import { itemsOf, nameAfterColumns, phrase, type Term, textOf, wordOf } from "../../definition.ts";

/** The collation of each text column, by the column's name. */
export type Collations = ReadonlyMap<string, string>;

export function readTable(
  table: string,
  statement: readonly Term[],
  collations: Collations,
  format: number,
): SchemaObject[] {
  const bodyAt = statement.findIndex((term) => term.inside);
  const options = textOf(withoutState(statement.slice(bodyAt + 1)));
  const members = itemsOf(statement[bodyAt].inside).map((item) => {
    if (isName(item[0])) return readColumn(item, collations);
    return wordOf(item[0]) === "CONSTRAINT" ? readConstraint(table, item) : readKey(item, format);
  });
  return [
    { kind: "table", name: table, definition: options },
    ...members.map((member) => ({ ...member, parent: table })),
  ];
}

/** Drops `AUTO_INCREMENT=7`, and the `STARTS TIMESTAMP'…'` that is the day of creation. */
function withoutState(options: readonly Term[]): Term[] {
  const startsState = (at: number): boolean =>
    /^(AUTO_INCREMENT|STARTS)$/.test(wordOf(options[at]));
  return options.filter((_, at) => ![at, at - 1, at - 2].some(startsState));
}

/** The server prints a collation only where it is not the table's, so here it always is printed. */
function readColumn([column, ...terms]: readonly Term[], collations: Collations): SchemaObject {
  const name = unquote(column.text);
  const clauseAt = (at: number): string => `${wordOf(terms[at])} ${wordOf(terms[at + 1])}`;
  const rest = terms.filter((_, at) =>
    ![at, at - 1, at - 2].some((start) => clauseAt(start) === "CHARACTER SET") &&
    ![at, at - 1].some((start) => wordOf(terms[start]) === "COLLATE")
  );
  const typeLength = rest[1]?.inside ? 2 : 1;
  const collation = collations.get(name);
  const definition = collation === undefined ? textOf(terms) : phrase(
    textOf(rest.slice(0, typeLength)),
    `COLLATE ${collation}`,
    textOf(rest.slice(typeLength)),
  );
  return { kind: "column", name, definition };
}

function readConstraint(table: string, [, given, ...terms]: readonly Term[]): SchemaObject {
  const isCheck = wordOf(terms[0]) === "CHECK";
  const rest = terms.slice(isCheck ? 1 : 2);
  const name = unquote(given.text);
  // The server numbers the constraints that were given no name, as they come.
  const isNumbered = ["", "CONSTRAINT_", `${table}_chk_`, `${table}_ibfk_`]
    .includes(/^(.*?)\d+$/s.exec(name)?.[1] ?? name);
  return {
    kind: isCheck ? "check" : "foreign key",
    name: isNumbered ? nameAfterColumns(namesIn(rest.slice(0, 1))) : name,
    definition: textOf(rest),
  };
}

function readKey(item: readonly Term[], format: number): SchemaObject {
  const type = wordOf(item[0]);
  if (type === "PRIMARY") {
    return { kind: "primary key", name: "PRIMARY", definition: textOf(item.slice(2)) };
  }
  if (type === "PERIOD") {
    return { kind: "period", name: unquote(item[2].text), definition: textOf(item.slice(3)) };
  }
  const nameAt = item.findIndex(isName);
  const name = unquote(item[nameAt].text);
  const rest = item.slice(nameAt + 1);
  // An index without a name gets its first column's, and a number if that is taken.
  const [firstColumn] = namesIn(rest);
  const stem = name.replace(/_\d+$/, "");
  const isMadeUp = stem === firstColumn || (format >= 2 && stem === "functional_index");
  return {
    kind: type === "UNIQUE" ? "unique key" : "index",
    name: isMadeUp ? stem : name,
    definition: phrase(type !== "UNIQUE" && type !== "KEY" && type, textOf(rest)),
  };
}

function isName(term: Term): boolean {
  return term.text.startsWith("`");
}

function namesIn(terms: readonly Term[]): string[] {
  const names = terms.flatMap((term) =>
    term.inside ? namesIn(term.inside) : isName(term) ? unquote(term.text) : []
  );
  return [...new Set(names)];
}
