import type { EngineName } from "../base/engine_name.ts";
import type { Database, Open, OpenOptions } from "./database.ts";

/** Loaded on demand: a driver takes longer to load than most runs take to finish. */
const ENGINES: Readonly<Record<EngineName, () => Promise<{ open: Open }>>> = {
  sqlite3: () => import("./sqlite/database.ts"),
  postgresql: () => import("./postgresql/database.ts"),
  mysql: () => import("./mysql/database.ts"),
};

export async function openDatabase(
  engine: EngineName,
  connection: string,
  options: OpenOptions,
): Promise<Database> {
  const { open } = await ENGINES[engine]();
  return await open(connection, options);
}

/** A connection to a new, empty database, if the engine can make one out of nothing. */
export function scratchFor(engine: EngineName): string | undefined {
  return engine === "sqlite3" ? ":memory:" : undefined;
}
