import type { Query } from "../database.ts";
import { prepareSession, quoteName, rowsOf } from "./catalog/database.ts";

const BATCH = 100;

/** Drops every object, but not the database: its user may have no right to create it again. */
export async function dropEverything(query: Query): Promise<string[]> {
  await prepareSession(query);
  await query("SET SESSION foreign_key_checks = 0");
  // Events go first, since one could still create something.
  for (const { EVENT_NAME: name } of await rowsOf(query, "EVENTS", "EVENT_SCHEMA")) {
    await query(`DROP EVENT IF EXISTS ${quoteName(name ?? "")}`);
  }
  await dropTablesAndViews(query);
  await dropRoutines(query);
  return [];
}

/** Triggers go with their tables, and MariaDB's sequences pass for tables. */
async function dropTablesAndViews(query: Query): Promise<void> {
  const rows = await rowsOf(query, "TABLES", "TABLE_SCHEMA", "TABLE_NAME, TABLE_TYPE");
  const types = Map.groupBy(rows, (row) => row.TABLE_TYPE === "VIEW" ? "VIEW" : "TABLE");
  for (const [type, objects] of types) {
    for (let at = 0; at < objects.length; at += BATCH) {
      const names = objects.slice(at, at + BATCH).map((row) => quoteName(row.TABLE_NAME ?? ""));
      await query(`DROP ${type} IF EXISTS ${names.join(", ")}`);
    }
  }
}

async function dropRoutines(query: Query): Promise<void> {
  const rows = await rowsOf(query, "ROUTINES", "ROUTINE_SCHEMA", "ROUTINE_NAME, ROUTINE_TYPE");
  // Before version 11.4, MariaDB knows the word PACKAGE only in this mode.
  if (rows.some((row) => row.ROUTINE_TYPE === "PACKAGE")) await query("SET sql_mode = 'ORACLE'");
  for (const { ROUTINE_NAME: name, ROUTINE_TYPE: type } of rows) {
    await query(`DROP ${type} IF EXISTS ${quoteName(name ?? "")}`);
  }
}
