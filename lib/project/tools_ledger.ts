/** The table in which a folder's own tool would keep its ledger. */
import type { Database } from "../engines/database.ts";
import type { TableName } from "../engines/query.ts";
import { LAYOUTS } from "../files/layouts/all.ts";
import type { Layout } from "../files/layouts/layout.ts";
import type { StandIn } from "../files/layouts/stand_in.ts";
import { parseTable } from "./connect.ts";

export interface ToolsLedger {
  readonly table: TableName;
  readonly standIn: StandIn;
}

/** There are two where the folder may be another tool's, as golang-migrate's may be sqlx's. */
export function toolsLedgersOf(layout: Layout, { engine, ledger }: Database): ToolsLedger[] {
  return LAYOUTS.flatMap(({ name, ledger: format }) => {
    const standIn = format?.standIn;
    if (!standIn || ![name, ...format.otherLayouts ?? []].includes(layout.name)) return [];
    const table = parseTable(standIn.table?.(engine) ?? format.tables[0]);
    // Elsewhere than on PostgreSQL, a schema would be another database.
    const isUsable = table.name !== ledger.place.name && (engine === "postgresql" || !table.schema);
    return isUsable ? [{ table, standIn }] : [];
  });
}

/** Where a table of the files may be that they name with no schema. */
export function homeSchemasOf({ engine, name, ledger }: Database): string[] {
  return [ledger.workingSchema ?? ledger.place.schema, engine === "postgresql" ? "public" : name];
}

/** Like our own ledger, these are no part of what the migrations build. */
export function toolsTablesOf(layout: Layout, database: Database): TableName[] {
  return toolsLedgersOf(layout, database).flatMap(({ table }) =>
    table.schema ? [table] : homeSchemasOf(database).map((schema) => ({ ...table, schema }))
  );
}
