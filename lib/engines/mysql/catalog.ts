import type { Row } from "../../history/ledger.ts";
import { CURRENT_FORMAT } from "../../schema/formats.ts";
import type { SchemaObject } from "../../schema/objects.ts";
import { lines, textOf } from "../definition.ts";
import type { Query, TableName } from "../query.ts";
import {
  libraryRows,
  prepareSession,
  quoteName,
  type Reader,
  readerFor,
  rowsOf,
  showTablesWhole,
} from "./catalog/database.ts";
import { withGrants } from "./catalog/grants.ts";
import { readLanguage, readViewHead } from "./catalog/heads.ts";
import { eventOf, libraryOf, routineOf, triggerOf, viewOf } from "./catalog/programs.ts";
import { type Collations, readTable } from "./catalog/table.ts";

export async function readSchema(
  query: Query,
  { privileges, format = CURRENT_FORMAT.mysql, omit }: {
    privileges: boolean;
    format?: number;
    omit: readonly TableName[];
  },
): Promise<SchemaObject[]> {
  const database = await prepareSession(query);
  if (format >= 2) await showTablesWhole(query);
  const tables = await rowsOf(query, "TABLES", "TABLE_SCHEMA", "TABLE_NAME, TABLE_TYPE");
  const routines = await rowsOf(query, "ROUTINES", "ROUTINE_SCHEMA");
  const parameters = Map.groupBy(
    await rowsOf(query, "PARAMETERS", "SPECIFIC_SCHEMA"),
    routineKeyOf,
  );
  const libraries = format >= 2 ? await libraryRows(query) : [];
  const names = [...tables, ...routines, ...libraries]
    .map((row) => row.TABLE_NAME ?? row.ROUTINE_NAME ?? row.LIBRARY_NAME ?? "");
  const read = readerFor(database, new Set(names), format);

  const objects = [...await readTables(query, tables, read, format), ...libraries.map(libraryOf)];
  const addProgram = (row: Row, object: SchemaObject): void => {
    const definer = privileges ? `DEFINER ${row.DEFINER}` : null;
    objects.push({ ...object, definition: lines(object.definition, definer) });
  };
  for (const row of await rowsOf(query, "VIEWS", "TABLE_SCHEMA")) {
    addProgram(row, viewOf(row, format >= 2 ? await readViewHead(query, row, read) : null, read));
  }
  const triggers = await rowsOf(query, "TRIGGERS", "TRIGGER_SCHEMA");
  for (const rows of Map.groupBy(triggers, (row) => row.EVENT_OBJECT_TABLE).values()) {
    for (const row of rows) addProgram(row, triggerOf(row, rows, format));
  }
  for (const row of routines) {
    const language = format >= 2 ? await readLanguage(query, row, read) : null;
    addProgram(row, routineOf(row, parameters.get(routineKeyOf(row)) ?? [], language, format));
  }
  for (const row of await rowsOf(query, "EVENTS", "EVENT_SCHEMA")) {
    addProgram(row, eventOf(row, format));
  }

  const kept = await withoutTables(query, objects, database, omit);
  return privileges ? await withGrants(query, kept, format) : kept;
}

function routineKeyOf(row: Row): string {
  return `${row.ROUTINE_TYPE} ${row.SPECIFIC_NAME}`;
}

async function readTables(
  query: Query,
  tables: Row[],
  read: Reader,
  format: number,
): Promise<SchemaObject[]> {
  const collations = await readCollations(query);
  const objects: SchemaObject[] = [];
  for (const { TABLE_NAME, TABLE_TYPE: type } of tables) {
    const name = TABLE_NAME ?? "";
    if (type === "SEQUENCE") {
      const [row] = await query(`SHOW CREATE SEQUENCE ${quoteName(name)}`);
      const definition = textOf(read(row["Create Table"] ?? "").slice(3));
      objects.push({ kind: "sequence", name, definition });
    } else if (type === "BASE TABLE" || type === "SYSTEM VERSIONED") {
      const [row] = await query(`SHOW CREATE TABLE ${quoteName(name)}`);
      const statement = read(row["Create Table"] ?? "");
      objects.push(...readTable(name, statement, collations.get(name) ?? new Map(), format));
    }
  }
  return objects;
}

async function readCollations(query: Query): Promise<Map<string | null, Collations>> {
  const fields = "TABLE_NAME, COLUMN_NAME, COLLATION_NAME";
  const rows = await rowsOf(query, "COLUMNS", "TABLE_SCHEMA", fields);
  const tables = new Map<string | null, Map<string, string>>();
  for (const { TABLE_NAME: table, COLUMN_NAME: column, COLLATION_NAME: collation } of rows) {
    if (column && collation) {
      tables.set(table, (tables.get(table) ?? new Map()).set(column, collation));
    }
  }
  return tables;
}

async function withoutTables(
  query: Query,
  objects: readonly SchemaObject[],
  database: string,
  tables: readonly TableName[],
): Promise<SchemaObject[]> {
  const [{ folds }] = await query("SELECT @@lower_case_table_names AS folds");
  const same = (a: string, b = ""): boolean =>
    folds === "0" ? a === b : a.toLowerCase() === b.toLowerCase();
  const here = tables.filter(({ schema = database }) => same(database, schema));
  return objects.filter(({ kind, name, parent }) =>
    !here.some((table) => same(table.name, kind === "table" ? name : parent))
  );
}
