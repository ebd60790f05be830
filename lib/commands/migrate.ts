import { type Finding, FindingsError } from "../base/errors.ts";
import type { Completed } from "../base/events.ts";
import { count } from "../base/text.ts";
import { disagreements, hasFile } from "../history/plan.ts";
import { refuseUnadopted } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders, warnIfMissing } from "../project/likely_mistakes.ts";
import { holdBack, newerIn, type NewerOptions } from "../project/newer.ts";
import type { RunOptions } from "../project/options.ts";
import { filesUpTo, isDue, isUnwritten, openProject, warn } from "../project/project.ts";
import { recordUnknownValues } from "../project/record.ts";
import { withCallbacks } from "../run/callbacks.ts";
import { applying } from "../run/job.ts";
import { refuseRenamed, renamesOf } from "../run/renames.ts";
import { type Planned, refuseUnfinished, runJobs } from "../run/run.ts";

/** The options of {@linkcode migrate}. */
export interface MigrateOptions extends RunOptions, NewerOptions {
  /** The last migration to apply. A unique prefix will do. */
  readonly target?: string;
  /** A changed, missing or late file stops the run, with a {@linkcode FindingsError}. */
  readonly strict?: boolean;
  /** Lets a late file through under `strict`. */
  readonly outOfOrder?: boolean;
  /** Creates the database if it is missing. */
  readonly create?: boolean;
}

/** What {@linkcode migrate} did. */
export interface MigrateResult {
  /** The database's name and place, with no password. */
  readonly database: string;
  /** The migrations that this run applied, in order. */
  readonly applied: readonly Completed[];
  /** In a dry run, those that it would have applied. */
  readonly planned: readonly Planned[];
  /** How many versioned migrations were applied before this run. */
  readonly alreadyApplied: number;
  /** How many lie beyond the target, and are still pending. */
  readonly beyondTarget: number;
  /** What was wrong but did not stop the run. */
  readonly warnings: readonly Finding[];
}

/** Applies the pending migrations, in order and once each. */
export async function migrate(options: MigrateOptions): Promise<MigrateResult> {
  const { dryRun, target } = options;
  await using project = await openProject(options, {
    locked: !dryRun && "if-allowed",
    create: options.create && !dryRun,
    mayCreate: !dryRun,
  });
  const { folder, entries, ledger, database } = project;
  const files = entries.filter(hasFile);
  const wanted = filesUpTo(target, entries);
  const renames = renamesOf(project, options);
  const newer = newerIn(project, renames, options);
  const { due, warnings: held } = holdBack(wanted.filter(isDue), newer);
  if (project.lockRefusal && due.length > 0) throw project.lockRefusal;
  if (dryRun) warnIfMissing(database, options);

  const disagreeing = disagreements(entries.filter((entry) => !isUnwritten(entry)), renames)
    .filter(({ name }) => !newer.accepted.has(name));
  const stopping = disagreeing.filter(({ kind }) =>
    !(kind === "out-of-order" && options.outOfOrder)
  );
  if (options.strict && stopping.length > 0) {
    throw new FindingsError(
      `--strict stopped the run: ${count(stopping.length, "finding")}. Nothing was run.`,
      stopping,
    );
  }
  refuseRenamed(
    renames.filter(({ to }) => to.kind === "versioned" && due.some(({ name }) => name === to.name)),
  );
  const warnings = warn(
    [
      ...folder.warnings,
      ...disagreeing,
      ...held,
      ...unusedPlaceholders(folder, options),
    ],
    options,
  );
  const notEmpty = await refuseUnadopted(project);
  if (notEmpty && due.length > 0) options.onEvent?.(notEmpty);
  refuseUnfinished(entries.filter(({ name }) => !newer.accepted.has(name)), "down");

  if (!dryRun && !project.lockRefusal && newer.later.length === 0) {
    await recordUnknownValues(project);
  }
  const own = due.map((entry) => applying(entry, ledger.keepsRepeatables));
  // An older release's callbacks are held back like its repeatables.
  const isIdle = own.length === 0 && (project.lockRefusal || newer.later.length > 0);
  const jobs = isIdle ? [] : withCallbacks(own, "up", project);
  const { completed, planned } = await runJobs(jobs, database, options);
  return {
    database: database.label,
    applied: completed,
    planned,
    alreadyApplied: files.filter(({ state }) => state === "applied" || state === "changed").length,
    beyondTarget: files.slice(wanted.length).filter(({ state }) => state === "pending").length,
    warnings,
  };
}
