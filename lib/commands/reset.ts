import { MutastructuraError } from "../base/errors.ts";
import type { Completed } from "../base/events.ts";
import { sentences } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import { readMigrations } from "../files/folder.ts";
import { connect, encodingFor } from "../project/connect.ts";
import { type CleanOptions, type CleanResult, empty } from "../project/emptying.ts";
import { filesUpTo, isDue, planFolder } from "../project/project.ts";
import { refuseIfProtected } from "../project/protection.ts";
import { withCallbacks } from "../run/callbacks.ts";
import { applying } from "../run/job.ts";
import { runJobs } from "../run/run.ts";
import { DIALECTS } from "../sql/dialects.ts";
import { migrate, type MigrateOptions } from "./migrate.ts";

/** The options of {@linkcode reset}. */
export interface ResetOptions
  extends CleanOptions, Omit<MigrateOptions, "strict" | "outOfOrder" | "allowNewer"> {}

/** What {@linkcode reset} did, or in a dry run would drop. */
export interface ResetResult extends CleanResult {
  /** The migrations that were applied afterwards, in order. */
  readonly applied: readonly Completed[];
}

/** Drops everything in the database, and applies the migrations from the first on. */
export async function reset(options: ResetOptions): Promise<ResetResult> {
  refuseIfProtected("reset", options);
  const cleaned = await checkAndEmpty(options);
  if (options.dryRun) return { ...cleaned, applied: [] };
  try {
    const { applied, warnings } = await migrate(options);
    return { ...cleaned, applied, warnings: [...cleaned.warnings, ...warnings] };
  } catch (error) {
    if (error instanceof MutastructuraError) {
      error.details.state = sentences(`${cleaned.cleaned} has been emptied.`, error.details.state);
    }
    throw error;
  }
}

async function checkAndEmpty(options: ResetOptions): Promise<CleanResult> {
  const writes = !options.dryRun;
  const creation = { create: options.create && writes, mayCreate: writes };
  await using database = await connect(options, { writes, ...creation });
  await checkFiles(database, options);
  return await empty("reset", database, options);
}

/** Nothing is dropped for a folder that `migrate` would then refuse. */
async function checkFiles(database: Database, options: ResetOptions): Promise<void> {
  const settings = { ...options, encoding: encodingFor(options) };
  const folder = await readMigrations(settings, DIALECTS[database.engine]);
  const planned = planFolder(folder, { rows: [], steps: [] });
  const jobs = filesUpTo(options.target, planned.entries).filter(isDue).map((file) =>
    applying(file, true)
  );
  await runJobs(withCallbacks(jobs, "up", planned), database, {
    ...options,
    dryRun: true,
    verbose: false,
    onEvent: undefined,
  });
}
