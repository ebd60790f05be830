import { DatabaseError } from "../../base/errors.ts";
import type { Query } from "../query.ts";
import { libraryRows, prepareSession, quoteName, rowsOf } from "./catalog/database.ts";

const BATCH = 100;

/** Access is denied to a database, a table or a routine. */
const DENIED = /^(1044|1142|1370)\b/;
/**
 * The catalogs list only what the user has some right on. Each of these statements needs a right on
 * the whole database, by whatever grant or role, since `?` is the name of nothing.
 */
const PROBES: Readonly<Record<string, readonly string[]>> = {
  "Tables and views": ["DROP TABLE ?", "SELECT 1 FROM ?"],
  "Routines": ["DROP PROCEDURE ?", "CALL ?()"],
  "Events": ["DROP EVENT ?"],
};

/** Drops every object, but not the database: its user may have no right to create it again. */
export async function dropEverything(query: Query, keptTable?: string): Promise<string[]> {
  await prepareSession(query);
  await query("SET SESSION foreign_key_checks = 0");
  const unseen = await unseenKinds(query);
  // Events go first, since one could still create something.
  for (const { EVENT_NAME: name } of await rowsOf(query, "EVENTS", "EVENT_SCHEMA")) {
    await query(`DROP EVENT IF EXISTS ${quoteName(name ?? "")}`);
  }
  await dropTablesAndViews(query, keptTable);
  await dropRoutines(query);
  for (const { LIBRARY_NAME: name } of await libraryRows(query)) {
    await query(`DROP LIBRARY IF EXISTS ${quoteName(name ?? "")}`);
  }
  return unseen;
}

async function unseenKinds(query: Query): Promise<string[]> {
  const nothing = quoteName(crypto.randomUUID());
  const sentences: string[] = [];
  for (const [kinds, probes] of Object.entries(PROBES)) {
    let isSeen = false;
    for (const probe of probes) isSeen ||= await isAllowed(query, probe.replace("?", nothing));
    if (!isSeen) sentences.push(`${kinds} may be left: this user has no right to see them all.`);
  }
  return sentences;
}

async function isAllowed(query: Query, sql: string): Promise<boolean> {
  try {
    await query(sql);
    return true;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    return !DENIED.test(error.details.engineCode ?? "");
  }
}

/** Triggers go with their tables, and MariaDB's sequences pass for tables. */
async function dropTablesAndViews(query: Query, kept?: string): Promise<void> {
  const rows = (await rowsOf(query, "TABLES", "TABLE_SCHEMA", "TABLE_NAME, TABLE_TYPE"))
    .filter((row) => row.TABLE_NAME !== kept);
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
