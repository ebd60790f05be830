/** Grants to users and roles, as lines of the definitions of what they are on. */
import { compareText } from "../../../base/text.ts";
import type { Row } from "../../../history/ledger.ts";
import type { SchemaObject } from "../../../schema/objects.ts";
import { lines, phrase } from "../../definition.ts";
import { type Query, unlessRefused } from "../../query.ts";
import { isThisDatabase, rowsOf } from "./database.ts";

export async function withGrants(
  query: Query,
  objects: readonly SchemaObject[],
  format: number,
): Promise<SchemaObject[]> {
  const rows = [
    ...await rowsOf(query, "TABLE_PRIVILEGES", "TABLE_SCHEMA"),
    ...await rowsOf(query, "COLUMN_PRIVILEGES", "TABLE_SCHEMA"),
  ];
  const onTables = Map.groupBy(rows, (row) => JSON.stringify([row.TABLE_NAME, row.COLUMN_NAME]));
  const onRoutines = Map.groupBy(
    format >= 2 ? await routineGrants(query) : [],
    (row) => `${row.ROUTINE_TYPE} ${row.ROUTINE_NAME}`.toLowerCase(),
  );
  const grantsOn = ({ kind, name, parent }: SchemaObject): Row[] | undefined =>
    ["table", "view", "sequence", "column"].includes(kind)
      ? onTables.get(JSON.stringify(kind === "column" ? [parent, name] : [name, null]))
      : onRoutines.get(`${kind} ${name}`.toLowerCase());
  return objects.map((object) => {
    const grants = (grantsOn(object) ?? []).map(grantOf).sort(compareText);
    return { ...object, definition: lines(object.definition, ...grants) };
  });
}

/** `information_schema` has no view of these. A user who may not read the table sees none. */
async function routineGrants(query: Query): Promise<Row[]> {
  const rows = await unlessRefused(query(`
    SELECT Routine_type AS ROUTINE_TYPE, Routine_name AS ROUTINE_NAME, Proc_priv AS privileges,
      CONCAT(QUOTE(User), '@', QUOTE(Host)) AS GRANTEE
    FROM mysql.procs_priv WHERE ${isThisDatabase("Db")}`));
  return (rows ?? []).flatMap((row) => {
    const privileges = (row.privileges ?? "").toUpperCase().split(",");
    const IS_GRANTABLE = privileges.includes("GRANT") ? "YES" : "NO";
    return privileges.filter((privilege) => privilege !== "GRANT" && privilege !== "")
      .map((PRIVILEGE_TYPE) => ({ ...row, PRIVILEGE_TYPE, IS_GRANTABLE }));
  });
}

function grantOf(row: Row): string {
  const option = row.IS_GRANTABLE === "YES" && "WITH GRANT OPTION";
  return phrase("GRANT", row.PRIVILEGE_TYPE, "TO", row.GRANTEE, option);
}
