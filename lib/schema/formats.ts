/**
 * A format's number fixes what the catalogs see and how they spell it. `drift` reads the database
 * in its snapshot's format, so whatever a catalog learns must be left out of all released formats.
 */
import type { EngineName } from "../base/engine_name.ts";

/** The format in which each engine's catalogs last changed. New snapshots are written in it. */
export const CURRENT_FORMAT: Readonly<Record<EngineName, number>> = {
  sqlite3: 1,
  postgresql: 2,
  mysql: 2,
};

export const NEWEST_FORMAT: number = Math.max(...Object.values(CURRENT_FORMAT));
