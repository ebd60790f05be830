import { type Finding, UsageError } from "../base/errors.ts";
import type { Completed } from "../base/events.ts";
import { isUndoCallback } from "../files/callbacks.ts";
import type { Migration } from "../files/folder.ts";
import type { Entry } from "../history/entry.ts";
import { findByName, namesOf } from "../history/names.ts";
import { disagreements } from "../history/plan.ts";
import { refuseUnadopted } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders, warnIfMissing } from "../project/likely_mistakes.ts";
import type { RunOptions } from "../project/options.ts";
import { openProject, warn } from "../project/project.ts";
import { askFirst, type Confirm } from "../project/protection.ts";
import { withCallbacks } from "../run/callbacks.ts";
import { refuseRenamed, renamesOf } from "../run/renames.ts";
import { type Planned, refuseUnfinished, runJobs } from "../run/run.ts";
import { newestFirst, refuseIrreversible, undoJobs } from "../run/undo.ts";

const PAST_IRREVERSIBLE = "Write what is missing. Or pass --allow-irreversible, " +
  "which runs the undo parts that exist and only forgets the rest.";

/** The options of {@linkcode rollback}. At most one of `steps`, `to` and `all` may be given. */
export interface RollbackOptions extends RunOptions {
  /** How many migrations to undo. Default: 1. */
  readonly steps?: number;
  /** Undoes everything that was applied after this migration, which itself stays. */
  readonly to?: string;
  /** Undoes every migration. */
  readonly all?: boolean;
  /** Goes past irreversible migrations. One with no undo part only loses its row in the ledger. */
  readonly allowIrreversible?: boolean;
  /** Asked only if the database is `protected`, and told the migrations that are to be undone. */
  readonly confirm?: Confirm;
}

/** What {@linkcode rollback} did. */
export interface RollbackResult {
  /** The database's name and place, with no password. */
  readonly database: string;
  /** The migrations that this run took out of the ledger, newest first. */
  readonly undone: readonly Completed[];
  /** In a dry run, those that it would have taken out. */
  readonly planned: readonly Planned[];
  /** Those among them that have no undo part, so that their changes stay in the database. */
  readonly forgotten: readonly string[];
  /** What was wrong but did not stop the run. */
  readonly warnings: readonly Finding[];
}

/** Undoes migrations, the most recently applied first. */
export async function rollback(options: RollbackOptions): Promise<RollbackResult> {
  checkExtent(options);
  const { dryRun } = options;
  await using project = await openProject(options, { locked: !dryRun, mustExist: !dryRun });
  const { folder, entries, database } = project;
  warnIfMissing(database, options);
  await refuseUnadopted(project);
  refuseUnfinished(entries.filter(({ migration }) => !isUndoCallback(migration)), "up");
  const chosen = choose(entries, options);
  refuseRenamed(renamesOf(project, options).filter(({ from }) => chosen.includes(from)));
  const warnings = warn(
    [
      ...disagreements(chosen).filter(({ kind }) => kind === "changed"),
      ...unusedPlaceholders(folder, options),
    ],
    options,
  );

  const jobs = await undoJobs(project, chosen);
  if (!options.allowIrreversible) refuseIrreversible(chosen, jobs, PAST_IRREVERSIBLE);
  if (options.protected && !dryRun && chosen.length > 0) {
    await askFirst("rollback", database, namesOf(chosen), options.confirm);
  }
  const { completed, planned } = await runJobs(
    withCallbacks(jobs, "down", project),
    database,
    options,
  );
  const forgotten = jobs.filter(({ script }) => !script).map(({ name }) => name);
  return { database: database.label, undone: completed, planned, forgotten, warnings };
}

function checkExtent({ steps, to, all }: RollbackOptions): void {
  if ([steps !== undefined, to !== undefined, all].filter(Boolean).length > 1) {
    throw new UsageError("--steps, --to and --all exclude each other.", {
      hint: "Give one of them.",
    });
  }
  if (steps !== undefined && !(Number.isInteger(steps) && steps > 0)) {
    throw new UsageError("--steps must be a whole number, 1 or more.", {
      hint: "For example: --steps 2.",
    });
  }
}

function choose(
  entries: readonly Entry<Migration>[],
  { steps = 1, to, all }: Pick<RollbackOptions, "steps" | "to" | "all">,
): Entry<Migration>[] {
  const applied = newestFirst(entries);
  if (to === undefined) return all ? applied : applied.slice(0, steps);
  const kept = findByName(entries, to);
  if (applied.includes(kept)) return applied.slice(0, applied.indexOf(kept));
  throw new UsageError(`${kept.name} is not an applied, versioned migration.`, {
    hint: "--to names the newest migration that is to stay. `mutastructura status` lists them.",
  });
}
