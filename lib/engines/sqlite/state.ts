/** Reads a connection's state, and gives it to a new connection. */
import type { DatabaseSync } from "node:sqlite";
import type { StateItem } from "../../sql/connection_state.ts";
import { rowsOf } from "./connection.ts";

/** The pragmas that belong to a connection and can be read. `query_only` must be restored last. */
export const SETTINGS: readonly string[] = `analysis_limit automatic_index busy_timeout
  cache_size cache_spill cell_size_check checkpoint_fullfsync count_changes empty_result_callbacks foreign_keys
  full_column_names fullfsync ignore_check_constraints journal_mode journal_size_limit
  legacy_alter_table locking_mode max_page_count mmap_size read_uncommitted recursive_triggers
  reverse_unordered_selects secure_delete short_column_names synchronous temp_store threads
  trusted_schema wal_autocheckpoint writable_schema case_sensitive_like query_only`.split(/\s+/);

const TEMPORARY_OBJECTS = `
  SELECT 'temporary ' || type AS kind, name FROM temp.sqlite_schema
  WHERE name NOT LIKE 'sqlite!_%' ESCAPE '!'`;
const LISTS_OF_TEMPORARY = [
  "sqlite_temp_schema",
  "sqlite_temp_master",
  "temp.sqlite_schema",
  "temp.sqlite_master",
];
const ATTACHMENTS = "SELECT name, file FROM pragma_database_list WHERE seq > 1";

export function readState(database: DatabaseSync): StateItem[] {
  const rowid = valueOf(database, "SELECT last_insert_rowid()");
  return [
    ...SETTINGS.map((name) => ({ kind: "setting", name, value: settingOf(database, name) })),
    { kind: "counter", name: "last_insert_rowid", value: rowid },
    ...rowsOf(database, ATTACHMENTS).flatMap(({ name, file }) =>
      attachment(database, name ?? "", file)
    ),
    ...rowsOf(database, TEMPORARY_OBJECTS).map(({ kind, name }): StateItem => ({
      kind: kind ?? "",
      name: name ?? "",
      dependents: kind === "temporary trigger" ? "triggers" : undefined,
      aliases: LISTS_OF_TEMPORARY,
    })),
  ];
}

/** One that has no file is lost, and so are its tables, which need no prefix to be used. */
function attachment(database: DatabaseSync, name: string, file: string | null): StateItem[] {
  if (file) return [{ kind: "attached database", name, value: file }];
  const tables = database.prepare(
    "SELECT name FROM pragma_table_list WHERE schema = ? AND name NOT LIKE 'sqlite!_%' ESCAPE '!'",
  ).all(name);
  return [name, ...tables.map((table) => String(table.name))]
    .map((name) => ({ kind: "attached database", name }));
}

export function restoreState(database: DatabaseSync, held: readonly StateItem[]): void {
  const valueFor = (kind: string, name: string): string | undefined =>
    held.find((thing) => thing.kind === kind && thing.name === name)?.value;
  for (const { kind, name, value } of held) {
    if (kind === "attached database" && value) database.prepare("ATTACH ? AS ?").run(value, name);
  }
  const rowid = BigInt(valueFor("counter", "last_insert_rowid") ?? 0);
  if (rowid !== 0n) {
    setCounters(database, rowid);
    database.exec("DROP TABLE temp.mutastructura_rowid");
  }
  for (const name of SETTINGS) {
    const value = valueFor("setting", name) ?? "";
    if (/^-?\w+$/.test(value) && value !== settingOf(database, name)) {
      rowsOf(database, `PRAGMA ${name} = ${value}`);
    }
  }
}

/** Sets what `last_insert_rowid()` reports, and `changes()` to 0. */
export function setCounters(database: DatabaseSync, rowid: bigint): void {
  database.exec(`
    CREATE TEMP TABLE IF NOT EXISTS mutastructura_rowid (n);
    REPLACE INTO temp.mutastructura_rowid (rowid) VALUES (${rowid});
    DELETE FROM temp.mutastructura_rowid WHERE 0`);
}

/** Without a journal, a rollback cannot undo what has reached the file. */
export function canRollBack(database: DatabaseSync): boolean {
  return rowsOf(database, "PRAGMA database_list").every(({ name }) =>
    valueOf(database, `PRAGMA "${name?.replaceAll('"', '""')}".journal_mode`) !== "off"
  );
}

function settingOf(database: DatabaseSync, name: string): string {
  const sql = name === "case_sensitive_like" ? "SELECT 'a' NOT LIKE 'A'" : `PRAGMA ${name}`;
  const value = valueOf(database, sql);
  return name === "secure_delete" && value === "2" ? "FAST" : value;
}

export function valueOf(database: DatabaseSync, sql: string): string {
  return Object.values(rowsOf(database, sql)[0] ?? {})[0] ?? "";
}
