/**
 * Reads a table from its CREATE text, the only place where SQLite keeps checks, collations and
 * generated columns. A constraint reads the same whether it was written on a column or apart.
 */
import type { SchemaObject } from "../../../schema/objects.ts";
import { unquote } from "../../../sql/tokens.ts";
import {
  itemsOf,
  nameAfterColumns,
  phrase,
  splitBefore,
  type Term,
  textOf,
  wordOf,
} from "../../definition.ts";
import { fold, nameOf, type Scope, spaced, spell, spellName, spellString } from "./spelling.ts";

/** A constraint or a column's attribute, such as `NOT NULL` or `CHECK (…)`. */
interface Clause {
  readonly keyword: string;
  readonly terms: readonly Term[];
  readonly name?: string;
}

const TABLE_CONSTRAINT = /^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/;
const COLUMN_CONSTRAINT = /^(NOT|NULL|DEFAULT|COLLATE|REFERENCES|GENERATED|AS)$/;
/** After these, a word that would start a clause only continues one. */
const CONTINUED = /^(CONSTRAINT|NOT|SET|DEFAULT|COLLATE|REFERENCES|ALWAYS)$/;

/** The column names in a table's or a virtual table's CREATE statement, folded. */
export function columnNamesIn(statement: readonly Term[]): string[] {
  return itemsOf(statement.find((term) => term.inside)?.inside).filter(isColumn)
    .map(([name]) => nameOf(name));
}

export function scopeOf(table: string, statement: readonly Term[]): Scope {
  const names = new Set([fold(table), "rowid", "oid", "_rowid_", ...columnNamesIn(statement)]);
  return (name) => names.has(name);
}

export function readTable(table: string, statement: readonly Term[]): SchemaObject[] {
  const bodyAt = statement.findIndex((term) => term.inside);
  const options = itemsOf(statement.slice(bodyAt + 1)).map(keywords).sort().join(", ");
  const scope = scopeOf(table, statement);
  const members = itemsOf(statement[bodyAt].inside).flatMap((item) =>
    isColumn(item)
      ? readColumn(item, scope)
      : clausesOf(item).flatMap((clause) => readConstraint(clause, scope))
  );
  return [
    { kind: "table", name: table, definition: options },
    ...members.map((member) => ({ ...member, parent: table })),
  ];
}

function isColumn(item: readonly Term[]): boolean {
  return item.length > 0 && !TABLE_CONSTRAINT.test(wordOf(item[0]));
}

function startsClause(terms: readonly Term[], at: number): boolean {
  const [before, word, after] = [at - 1, at, at + 1].map((index) => wordOf(terms[index]));
  if (CONTINUED.test(before) || after === "DEFERRABLE") return false;
  if (word === "REFERENCES") return wordOf(terms[at - 3]) !== "FOREIGN";
  return TABLE_CONSTRAINT.test(word) || COLUMN_CONSTRAINT.test(word);
}

function clausesOf(terms: readonly Term[]): Clause[] {
  return splitBefore(terms, (_, at) => startsClause(terms, at)).map((terms, at, all) => {
    const [keyword, name] = all[at - 1] ?? [];
    const isNamed = wordOf(keyword) === "CONSTRAINT";
    return { keyword: wordOf(terms[0]), terms, name: isNamed ? unquote(name.text) : undefined };
  });
}

function readColumn([name, ...rest]: readonly Term[], scope: Scope): SchemaObject[] {
  const clauses = clausesOf(rest);
  const attribute = (keyword: RegExp, read: (terms: readonly Term[]) => string): string => {
    const clause = clauses.findLast((clause) => keyword.test(clause.keyword));
    return clause ? read(clause.terms) : "";
  };
  const definition = phrase(
    clauses.length > 0 && !startsClause(rest, 0) && keywords(clauses[0].terms),
    attribute(/^NOT$/, (terms) => phrase("NOT NULL", onConflict(terms))),
    attribute(/^DEFAULT$/, (terms) => defaultOf(terms.slice(1))),
    attribute(/^COLLATE$/, ([, collation]) => collate(nameOf(collation))),
    attribute(/^(GENERATED|AS)$/, (terms) => generation(terms, scope)),
  );
  return [
    { kind: "column", name: unquote(name.text), definition },
    ...clauses.flatMap((clause) => readConstraint(clause, scope, name)),
  ];
}

function collate(collation: string): string {
  return collation === "binary" ? "" : `COLLATE ${spellName(collation)}`;
}

function defaultOf(value: readonly Term[]): string {
  const { inside, text } = value[0];
  if (inside?.length === 1 || (inside?.length === 2 && /^[+-]$/.test(inside[0].text))) {
    return defaultOf(inside);
  }
  if (wordOf(value[0]) === "NULL") return "";
  // Here a name, quoted or bare, can only be a string.
  const isString = value.length === 1 && !/^([\d.(]|(true|false)$|current_(date|time))/i.test(text);
  return `DEFAULT ${isString ? spellString(unquote(text)) : spell(value, () => false)}`;
}

function generation(terms: readonly Term[], scope: Scope): string {
  const storage = wordOf(terms.at(-1)) === "STORED" ? "STORED" : "VIRTUAL";
  return `GENERATED ALWAYS AS ${spell(terms.filter((term) => term.inside), scope)} ${storage}`;
}

function readConstraint(clause: Clause, scope: Scope, column?: Term): SchemaObject[] {
  const { keyword, terms } = clause;
  const list = terms.find((term) => term.inside)?.inside ?? [];
  const keys = column
    ? [[column, ...terms.filter((term) => wordOf(term) === "DESC")]]
    : itemsOf(list.filter((term) => wordOf(term) !== "AUTOINCREMENT"));
  const keyNames = (): string[] => keys.map(([name]) => nameOf(name));
  const keyList = (): string => `(${keys.map((key) => spellKey(key, scope)).join(", ")})`;
  const constraint = (kind: string, columns: string[], definition: string): SchemaObject[] => [
    { kind, name: clause.name ?? nameAfterColumns(columns), definition },
  ];

  switch (keyword) {
    case "PRIMARY": {
      const counts = [...terms, ...list].some((term) => wordOf(term) === "AUTOINCREMENT");
      const definition = phrase(keyList(), onConflict(terms), counts && "AUTOINCREMENT");
      return constraint("primary key", keyNames(), definition);
    }
    case "UNIQUE":
      return constraint("unique key", keyNames(), phrase(keyList(), onConflict(terms)));
    case "FOREIGN":
    case "REFERENCES":
      return constraint("foreign key", keyNames(), `${keyList()} ${reference(terms)}`);
    case "CHECK":
      return constraint("check", columnsIn(list, scope), `(${spell(list, scope)})`);
    default:
      return [];
  }
}

/** A column or expression of a key or an index, where a lone string also names a column. */
export function spellKey(key: readonly Term[], scope: Scope): string {
  const [first, ...rest] = key.filter((term) => wordOf(term) !== "ASC");
  const isName = first.text[0] === "'" && /^(COLLATE|DESC|)$/.test(wordOf(rest[0]));
  return spell([isName ? { ...first, text: spellName(nameOf(first)) } : first, ...rest], scope);
}

function reference(terms: readonly Term[]): string {
  const [table, ...rest] = terms.slice(
    terms.findIndex((term) => wordOf(term) === "REFERENCES") + 1,
  );
  const columns = itemsOf(rest[0]?.inside).map(([name]) => spellName(nameOf(name)));
  const options = rest.map(wordOf).join(" ");
  const action = (event: string): string | undefined =>
    new RegExp(`ON ${event} (CASCADE|RESTRICT|SET \\w+)`).exec(options)?.[0];
  return phrase(
    `REFERENCES ${spellName(nameOf(table))}`,
    columns.length > 0 && `(${columns.join(", ")})`,
    action("DELETE"),
    action("UPDATE"),
    /(?<!NOT )DEFERRABLE INITIALLY DEFERRED/.exec(options)?.[0],
  );
}

function onConflict(terms: readonly Term[]): string | undefined {
  return /ON CONFLICT (?!ABORT)\w+/.exec(terms.map(wordOf).join(" "))?.[0];
}

function columnsIn(expression: readonly Term[], scope: Scope): string[] {
  const names = expression.flatMap((term, at) => {
    if (term.inside) return columnsIn(term.inside, scope);
    const isName = term.text[0] !== "'" && wordOf(expression[at + 1]) !== ".";
    return isName && scope(nameOf(term)) ? nameOf(term) : [];
  });
  return [...new Set(names)];
}

/** A type or an option. */
function keywords(terms: readonly Term[]): string {
  const spelled = (terms: readonly Term[]): Term[] =>
    spaced(terms.map(({ text, gap, inside }) => (
      { text: unquote(text).toUpperCase(), gap, inside: inside && spelled(inside) }
    )));
  return textOf(spelled(terms));
}
