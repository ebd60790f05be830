/**
 * The server does not list custom settings such as `app.user`, so it is asked about each name that
 * a file or a routine has in quotes or after `SET`. Once set, one stays defined, as an empty text,
 * until its connection ends.
 */
import type { Query } from "../query.ts";
import { text } from "./connection.ts";

/** It serves both us and the server. */
const NAME = String.raw`(?:'|SET\s+(?:SESSION\s+|LOCAL\s+)?)("?\w+"?(?:\."?\w+"?)+)`;
const USES_SETTINGS = String.raw`set_config|current_setting|set\s+(session\s+|local\s+)?\w+\.`;
const MAX_NAMES = 2000;

/**
 * Selects each `source` of the database's own routines. A `BEGIN ATOMIC` body is stored parsed, in a
 * column that PostgreSQL 13 lacks. Printing it locks its tables, so it must call one of the
 * functions with these ids: `current_setting` and `set_config`.
 */
const ROUTINES = `
  SELECT CASE WHEN prosrc <> '' THEN prosrc
    WHEN pg_catalog.to_jsonb(p) ->> 'prosqlbody' ~ ':funcid (2077|3294|2078) '
    THEN pg_catalog.pg_get_functiondef(oid) END AS source
  FROM pg_catalog.pg_proc p WHERE oid >= 16384
  UNION ALL SELECT 'SET ' || pg_catalog.unnest(proconfig) FROM pg_catalog.pg_proc WHERE oid >= 16384`;

/** Selects each `name` that the database's own routines may use. */
export const NAMES_IN_ROUTINES = `
  SELECT DISTINCT pg_catalog.lower(pg_catalog.replace(found[1], '"', '')) AS name
  FROM (${ROUTINES}) routine, pg_catalog.regexp_matches(source, ${text(NAME)}, 'gi') found
  WHERE source ~* ${text(USES_SETTINGS)}`;

export function usesSettings(sql: string): boolean {
  return new RegExp(USES_SETTINGS, "i").test(sql);
}

export function addNamesIn(sql: string, names: Set<string>): void {
  for (const [, name] of sql.matchAll(new RegExp(NAME, "gi"))) {
    if (names.size >= MAX_NAMES) return;
    names.add(name.replaceAll('"', "").toLowerCase());
  }
}

/** An expression for the JSON list of those that are still defined after a reset. */
export function stillDefined(names: Iterable<string>): string {
  const list = Array.from(names, text);
  return list.length === 0 ? "'[]'" : `pg_catalog.to_json(ARRAY(
    SELECT name FROM pg_catalog.unnest(ARRAY[${list}]) name
    WHERE pg_catalog.current_setting(name, true) = ''))`;
}

/** Whether a routine, a column's default, a view or a policy reads the setting. */
export async function isReadByDatabase(query: Query, name: string): Promise<boolean> {
  const rows = await query(
    `SELECT 1 FROM (
       ${ROUTINES}
       UNION ALL SELECT pg_catalog.pg_get_expr(adbin, adrelid) FROM pg_catalog.pg_attrdef
       UNION ALL SELECT pg_catalog.pg_get_ruledef(oid) FROM pg_catalog.pg_rewrite WHERE oid >= 16384
       UNION ALL SELECT pg_catalog.concat(qual, with_check) FROM pg_catalog.pg_policies) stored
     WHERE source ~* ${text(String.raw`current_setting\s*\(\s*'+${name}'`)} LIMIT 1`,
  );
  return rows.length > 0;
}

/** Whether a file could find the setting empty, where a new connection has none. */
export function mayRead(file: string, name: string, isReadUnseen: boolean): boolean {
  const [before, ...after] = file.toLowerCase().split(name);
  return after.length === 0 ? isReadUnseen : /current_setting\s*\(\s*'+$/.test(before.slice(-100));
}
