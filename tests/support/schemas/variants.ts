import type { TestDatabase } from "../databases.ts";
import { type Feature, lacks } from "../features.ts";
import { MYSQL_VARIANTS } from "./mysql_variants.ts";
import { POSTGRESQL_VARIANTS } from "./postgresql_variants.ts";
import { SAMPLES } from "./samples.ts";

/** One way in which two schemas can differ. No two variants share an object. */
export interface Variant {
  name: string;
  needs?: Feature[];
  before: string;
  change: string;
  /** All that `drift` must report of the change. */
  reports: string[];
}

export const VARIANTS = { postgresql: POSTGRESQL_VARIANTS, mysql: MYSQL_VARIANTS };

/** Builds the sample, and each variant that the server has, as it is after its change. */
export async function buildEverything(db: TestDatabase): Promise<void> {
  if (db.engine === "sqlite3") return await db.exec(SAMPLES.sqlite3.schema);
  // The default differs from one build of a server to the next.
  if (db.engine === "mysql") await db.exec(`ALTER DATABASE COLLATE utf8mb4_bin; USE ${db.name}`);
  await db.exec(SAMPLES[db.engine].schema);
  for (const { needs = [], before, change } of VARIANTS[db.engine]) {
    if (needs.some((feature) => lacks(db.engine, feature))) continue;
    await db.exec(before);
    await db.exec(change);
  }
}
