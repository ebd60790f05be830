import { messageOf } from "../../base/errors.ts";
import type { Query } from "../query.ts";
import { HEADER_PRAGMAS } from "./catalog.ts";
import { quoteName, spellString } from "./catalog/spelling.ts";

/** Drops every object, all or nothing. Indexes and triggers go with their tables. */
export async function dropEverything(query: Query): Promise<void> {
  await query("PRAGMA foreign_keys = OFF");
  await query("BEGIN IMMEDIATE");
  try {
    for (const view of await namesWhere(query, "type = 'view'")) {
      await query(`DROP VIEW main.${quoteName(view)}`);
    }
    // Virtual tables go first, while their modules can still find the shadow tables.
    for (const table of await namesWhere(query, "type = 'table' AND rootpage = 0")) {
      await dropVirtualTable(query, table);
    }
    for (const table of await namesWhere(query, "type = 'table'")) {
      await query(`DROP TABLE main.${quoteName(table)}`);
    }
    for (const pragma of HEADER_PRAGMAS) await query(`PRAGMA main.${pragma} = 0`);
    await query("COMMIT");
  } catch (error) {
    // SQLite rolls back by itself after some errors.
    await query("ROLLBACK").catch(() => {});
    throw error;
  }
}

async function namesWhere(query: Query, condition: string): Promise<string[]> {
  const rows = await query(`
    SELECT name FROM main.sqlite_schema
    WHERE ${condition} AND name NOT LIKE 'sqlite!_%' ESCAPE '!' ORDER BY rowid DESC`);
  return rows.map(({ name }) => name ?? "");
}

async function dropVirtualTable(query: Query, name: string): Promise<void> {
  try {
    await query(`DROP TABLE main.${quoteName(name)}`);
  } catch (error) {
    if (!messageOf(error).includes("no such module")) throw error;
    // An extension that is not loaded made it. It has no pages, so its entry is all there is of it.
    await query("PRAGMA writable_schema = ON");
    await query(`DELETE FROM main.sqlite_schema WHERE tbl_name = ${spellString(name)}`);
    await query("PRAGMA writable_schema = RESET");
  }
}
