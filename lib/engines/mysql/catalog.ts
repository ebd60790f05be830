import { compareText } from "../../base/text.ts";
import type { Row } from "../../history/ledger.ts";
import type { SchemaObject } from "../../schema/objects.ts";
import { lines, phrase, textOf } from "../definition.ts";
import type { Query, TableName } from "../query.ts";
import { prepareSession, quoteName, type Reader, readerFor, rowsOf } from "./catalog/database.ts";
import { eventOf, routineOf, triggerOf, viewOf } from "./catalog/programs.ts";
import { type Collations, readTable } from "./catalog/table.ts";

export async function readSchema(
  query: Query,
  { privileges, omit }: { privileges: boolean; omit: readonly TableName[] },
): Promise<SchemaObject[]> {
  const database = await prepareSession(query);
  const tables = await rowsOf(query, "TABLES", "TABLE_SCHEMA", "TABLE_NAME, TABLE_TYPE");
  const routines = await rowsOf(query, "ROUTINES", "ROUTINE_SCHEMA");
  const parameters = Map.groupBy(
    await rowsOf(query, "PARAMETERS", "SPECIFIC_SCHEMA"),
    routineKeyOf,
  );
  const names = [...tables, ...routines].map((row) => row.TABLE_NAME ?? row.ROUTINE_NAME ?? "");
  const read = readerFor(database, new Set(names));

  const programs = (rows: Row[], objectOf: (row: Row) => SchemaObject): SchemaObject[] =>
    rows.map((row) => withLines(objectOf(row), privileges ? [`DEFINER ${row.DEFINER}`] : []));
  const objects = [
    ...await readTables(query, tables, read),
    ...programs(await rowsOf(query, "VIEWS", "TABLE_SCHEMA"), (row) => viewOf(row, read)),
    ...programs(await rowsOf(query, "TRIGGERS", "TRIGGER_SCHEMA"), triggerOf),
    ...programs(routines, (row) => routineOf(row, parameters.get(routineKeyOf(row)) ?? [])),
    ...programs(await rowsOf(query, "EVENTS", "EVENT_SCHEMA"), eventOf),
  ];
  const kept = await withoutTables(query, objects, database, omit);
  return privileges ? await withGrants(query, kept) : kept;
}

function routineKeyOf(row: Row): string {
  return `${row.ROUTINE_TYPE} ${row.SPECIFIC_NAME}`;
}

async function readTables(query: Query, tables: Row[], read: Reader): Promise<SchemaObject[]> {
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
      objects.push(...readTable(name, statement, collations.get(name) ?? new Map()));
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

async function withGrants(query: Query, objects: SchemaObject[]): Promise<SchemaObject[]> {
  const rows = [
    ...await rowsOf(query, "TABLE_PRIVILEGES", "TABLE_SCHEMA"),
    ...await rowsOf(query, "COLUMN_PRIVILEGES", "TABLE_SCHEMA"),
  ];
  const grants = Map.groupBy(rows, (row) => JSON.stringify([row.TABLE_NAME, row.COLUMN_NAME]));
  return objects.map((object) => {
    const { kind, name, parent } = object;
    if (!["table", "view", "sequence", "column"].includes(kind)) return object;
    const key = JSON.stringify(kind === "column" ? [parent, name] : [name, null]);
    return withLines(object, (grants.get(key) ?? []).map(grantOf).sort(compareText));
  });
}

function grantOf(row: Row): string {
  const option = row.IS_GRANTABLE === "YES" && "WITH GRANT OPTION";
  return phrase("GRANT", row.PRIVILEGE_TYPE, "TO", row.GRANTEE, option);
}

function withLines(object: SchemaObject, more: readonly string[]): SchemaObject {
  return { ...object, definition: lines(object.definition, ...more) };
}
