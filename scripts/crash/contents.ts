/** What a database holds, read without any of the product's code. */
import { type Client, connect, sqliteClient } from "../../tests/support/clients.ts";
import type { Engine, TestDatabase } from "../../tests/support/databases.ts";

const COLUMNS = "SELECT table_name, column_name, data_type FROM information_schema.columns";
const SCHEMA: Record<Engine, string[]> = {
  sqlite3: ["SELECT name, sql FROM sqlite_schema", "PRAGMA integrity_check"],
  postgresql: [
    `${COLUMNS} WHERE table_schema = 'public'`,
    "SELECT pg_get_indexdef(indexrelid), indisvalid FROM pg_index WHERE indrelid::regclass::text !~ '^pg_'",
  ],
  mysql: [
    `${COLUMNS} WHERE table_schema = DATABASE()`,
    "SELECT routine_name FROM information_schema.routines WHERE routine_schema = DATABASE()",
  ],
};

/** A new connection, since the server may have been killed after the last one was made. */
export function clientOf({ engine, connection }: TestDatabase): Promise<Client> {
  return engine === "sqlite3"
    ? Promise.resolve(sqliteClient(connection))
    : connect(engine, connection);
}

/** The schema, the ledger and every row, as sorted lines. */
export async function contentsOf(db: TestDatabase, tables: readonly string[]): Promise<string[]> {
  await using client = await clientOf(db);
  const lines: string[] = [];
  const read = async (label: string, sql: string): Promise<void> => {
    for (const row of await client.rows(sql)) lines.push(`${label}: ${row.join(" ")}`);
  };
  for (const sql of SCHEMA[db.engine]) await read("schema", sql);
  for (const table of tables) {
    const columns = table === "migrations_history" ? "name, checksum" : "*";
    await read(table, `SELECT ${columns} FROM ${table}`);
  }
  return lines.sort();
}
