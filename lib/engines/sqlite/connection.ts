import { DatabaseSync } from "node:sqlite";
import type { Row } from "../../history/ledger.ts";
import { addMathFunctions } from "./math.ts";

export const BUSY_TIMEOUT_MS = 30_000;

export interface Setup {
  readonly pragmas?: readonly string[];
  /** The paths of libraries. SQL itself can never load one. */
  readonly extensions?: readonly string[];
  readonly isReadOnly?: boolean;
}

/** Opens a file with the settings of the `sqlite3` client, which are not the runtime's defaults. */
export function connect(
  path: string,
  timeout: number,
  { pragmas = [], extensions = [], isReadOnly = false }: Setup = {},
): DatabaseSync {
  const options = {
    enableForeignKeyConstraints: false,
    enableDoubleQuotedStringLiterals: true,
    defensive: false,
    allowExtension: extensions.length > 0,
    readOnly: isReadOnly,
    timeout,
  };
  const database = new DatabaseSync(path, options);
  try {
    addMathFunctions(database);
    for (const extension of extensions) database.loadExtension(extension);
    for (const pragma of pragmas) database.exec(pragma);
  } catch (error) {
    database.close();
    throw error;
  }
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
