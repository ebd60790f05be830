import { DatabaseSync } from "node:sqlite";
import type { Row } from "../../history/ledger.ts";
import { addMathFunctions } from "./math.ts";

export const BUSY_TIMEOUT_MS = 30_000;

/** Opens a file with the settings of the `sqlite3` client, which are not the runtime's defaults. */
export function connect(
  path: string,
  timeout: number,
  { pragmas = [], isReadOnly = false }: { pragmas?: readonly string[]; isReadOnly?: boolean } = {},
): DatabaseSync {
  const options = {
    enableForeignKeyConstraints: false,
    enableDoubleQuotedStringLiterals: true,
    defensive: false,
    readOnly: isReadOnly,
    timeout,
  };
  const database = new DatabaseSync(path, options);
  try {
    for (const pragma of pragmas) database.exec(pragma);
  } catch (error) {
    database.close();
    throw error;
  }
  addMathFunctions(database);
  return database;
}

export function rowsOf(database: DatabaseSync, sql: string): Row[] {
  const statement = database.prepare(sql);
  statement.setReadBigInts(true);
  const rows: Record<string, unknown>[] = statement.all();
  for (const row of rows) {
    for (const column in row) {
      const value = row[column];
      if (value !== null) row[column] = String(value);
    }
  }
  return rows as Row[];
}
