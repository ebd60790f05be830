import type { SchemaObject } from "../../schema/objects.ts";
import { sqliteRules } from "../../sql/sqlite/rules.ts";
import {
  itemsOf,
  layOutQuery,
  phrase,
  splitBefore,
  type Term,
  termsOf,
  textOf,
  wordOf,
} from "../definition.ts";
import type { Query, TableName } from "../query.ts";
import { fold, nameOf, respell, type Scope, spaced, spell } from "./catalog/spelling.ts";
import { columnNamesIn, readTable, scopeOf, spellKey } from "./catalog/table.ts";

/** A row of `sqlite_schema`. */
interface Entry {
  readonly kind: string;
  readonly name: string;
  /** The table or view that it is or belongs to, folded. */
  readonly table: string;
  readonly statement: readonly Term[];
}

/** The numbers in the file's header that belong to the application. */
export const HEADER_PRAGMAS = ["application_id", "user_version"];

/** SQLite has no privileges to read. */
export async function readSchema(
  query: Query,
  { omit }: { privileges: boolean; omit: readonly TableName[] },
): Promise<SchemaObject[]> {
  const omitted = new Set(omit.map(({ name }) => fold(name)));
  const entries = (await readEntries(query)).filter(({ table }) => !omitted.has(table));
  const parents = new Map(
    entries.filter(({ kind }) => /table|view/.test(kind)).map((entry) => [entry.table, entry]),
  );
  const names = new Set(entries.flatMap(declaredNames));
  const everywhere: Scope = (name) => names.has(name);
  const objects = entries.flatMap((entry) =>
    readEntry(entry, parents.get(entry.table) ?? entry, everywhere)
  );
  return [...objects, ...await readHeader(query)];
}

async function readEntries(query: Query): Promise<Entry[]> {
  // A virtual table keeps its data in shadow tables, which are its module's own business.
  const rows = await query(`
    SELECT iif(type = 'table' AND rootpage = 0, 'virtual table', type) AS kind, name, tbl_name, sql
    FROM main.sqlite_schema
    WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite!_%' ESCAPE '!'
      AND (type <> 'table' OR name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow'))`);
  return rows.map((row) => ({
    kind: row.kind ?? "",
    name: row.name ?? "",
    table: fold(row.tbl_name ?? ""),
    statement: termsOf(row.sql ?? "", sqliteRules),
  }));
}

async function readHeader(query: Query): Promise<SchemaObject[]> {
  const objects: SchemaObject[] = [];
  for (const name of HEADER_PRAGMAS) {
    const [{ [name]: value }] = await query(`PRAGMA main.${name}`);
    if (value && value !== "0") objects.push({ kind: "pragma", name, definition: value });
  }
  return objects;
}

/** The names that an entry gives to the views and triggers of the schema. */
function declaredNames({ kind, table, statement }: Entry): string[] {
  const aliases = (terms: readonly Term[]): string[] =>
    terms.flatMap((term, at) =>
      term.inside ? aliases(term.inside) : wordOf(terms[at - 1]) === "AS" ? nameOf(term) : []
    );
  if (kind === "index") return [];
  if (kind === "trigger") return aliases(statement);
  if (kind !== "view") return [table, "rowid", ...columnNamesIn(statement)];
  return [table, ...columnNamesIn(statement.slice(0, 4)), ...aliases(statement)];
}

function readEntry(entry: Entry, parent: Entry, everywhere: Scope): SchemaObject[] {
  const { kind, name, statement } = entry;
  // SQLite itself writes the `CREATE TRIGGER` and the like, so the name's place is known.
  const afterName = statement.slice(kind === "virtual table" ? 4 : 3);
  switch (kind) {
    case "table":
      return readTable(name, statement);
    case "index": {
      const definition = indexDefinition(statement, scopeOf(parent.name, parent.statement));
      return [{ kind, name, parent: parent.name, definition }];
    }
    case "trigger": {
      const definition = triggerDefinition(respell(afterName, everywhere));
      return [{ kind, name, parent: parent.name, definition }];
    }
    case "view": {
      const terms = respell(afterName, everywhere);
      return [{ kind, name, definition: layOutQuery(terms.slice(terms[0].inside ? 0 : 1)) }];
    }
    default:
      return [{ kind, name, definition: moduleDefinition(afterName) }];
  }
}

function indexDefinition(statement: readonly Term[], scope: Scope): string {
  const keysAt = statement.findIndex((term) => term.inside);
  const keys = itemsOf(statement[keysAt].inside).map((key) => spellKey(key, scope));
  return phrase(
    wordOf(statement[1]) === "UNIQUE" && "UNIQUE",
    `(${keys.join(", ")})`,
    spell(statement.slice(keysAt + 1), scope),
  );
}

function triggerDefinition(terms: readonly Term[]): string {
  const bodyAt = terms.findIndex((term, at) =>
    wordOf(term) === "BEGIN" &&
    /^(SELECT|INSERT|REPLACE|UPDATE|DELETE|WITH|VALUES)$/.test(wordOf(terms[at + 1]))
  );
  const body = terms.slice(bodyAt + 1, -1);
  const statements = splitBefore(body, (_, at) => body[at - 1].text === ";");
  // Every SQLite trigger is for each row, whether or not it says so.
  const head = textOf(terms.slice(0, bodyAt)).replace(" for each row", "");
  return [head, "BEGIN", ...statements.map((terms) => `  ${textOf(terms)}`), "END"].join("\n");
}

/** Only the module knows what its arguments mean, so they keep their case and quotes. */
function moduleDefinition([, module, list]: readonly Term[]): string {
  const parameters = itemsOf(list?.inside).map((item) => textOf(spaced(item)));
  return `USING ${nameOf(module)}(${parameters.join(", ")})`;
}
