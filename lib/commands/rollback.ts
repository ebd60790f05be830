import { FileError, type Finding, UsageError } from "../base/errors.ts";
import type { Completed } from "../base/events.ts";
import { count, printable } from "../base/text.ts";
import { isIrreversible, type Migration } from "../files/folder.ts";
import type { Entry } from "../history/entry.ts";
import { forgetRows, markUndone } from "../history/ledger.ts";
import { findByName } from "../history/names.ts";
import { disagreements, hasFile } from "../history/plan.ts";
import { listedElsewhere, refuseUnadopted } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders, warnIfMissing } from "../project/likely_mistakes.ts";
import type { RunOptions } from "../project/options.ts";
import { openProject, runsOnChange, warn } from "../project/project.ts";
import { type Job, undoing } from "../run/job.ts";
import { refuseRenamed, renamesOf } from "../run/renames.ts";
import { type Planned, refuseUnfinished, runJobs } from "../run/run.ts";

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
}

/** What {@linkcode rollback} did. */
export interface RollbackResult {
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
  refuseUnfinished(entries, "up");
  const chosen = choose(entries, options);
  refuseRenamed(renamesOf(project, options).filter(({ from }) => chosen.includes(from)));
  const warnings = warn(
    [
      ...disagreements(chosen).filter(({ kind }) => kind === "changed"),
      ...unusedPlaceholders(folder, options),
    ],
    options,
  );

  // An undo may drop what an on-change repeatable made, so that must run again.
  const staleRepeatables = entries.filter(hasFile)
    .filter(({ migration }) => migration.kind === "repeatable" && runsOnChange(migration.up))
    .flatMap(({ rows }) => forgetRows(rows));
  // With our ledger empty again, the next run would take any other for the truth.
  const emptiesLedger = chosen.length > 0 &&
    chosen.length === choose(entries, { all: true }).length;
  const listed = await listedElsewhere(project, emptiesLedger);
  const jobs = chosen.map((entry, index) =>
    undoing(entry, [
      ...index === 0 ? staleRepeatables : [],
      ...listed.has(entry.name) ? [markUndone(entry.name)] : [],
    ])
  );
  if (!options.allowIrreversible) refuseIrreversible(chosen, jobs);

  const needsProgress = chosen.some(({ name }) => listed.has(name));
  const { completed, planned } = await runJobs(jobs, database, { ...options, needsProgress });
  const forgotten = jobs.filter(({ script }) => !script).map(({ name }) => name);
  return { undone: completed, planned, forgotten, warnings };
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
  const newestFirst = entries
    .filter(({ applied, migration }) => applied && (migration ?? applied).kind === "versioned")
    .sort((a, b) => (b.applied?.id ?? 0) - (a.applied?.id ?? 0));
  if (to === undefined) return all ? newestFirst : newestFirst.slice(0, steps);
  const kept = findByName(entries, to);
  if (newestFirst.includes(kept)) return newestFirst.slice(0, newestFirst.indexOf(kept));
  throw new UsageError(`${kept.name} is not an applied, versioned migration.`, {
    hint: "--to names the newest migration that is to stay. `mutastructura status` lists them.",
  });
}

function refuseIrreversible(entries: readonly Entry<Migration>[], jobs: readonly Job[]): void {
  const obstacles = entries.flatMap(({ name, migration }, index) => {
    if (!migration) return [`${name} is missing from the folder.`];
    if (isIrreversible(migration)) return [`${name} is marked irreversible.`];
    if (jobs[index].script) return [];
    const { layout } = migration.up.source;
    const stem = name.replace(/(\/[^/]*|\.up)?\.sql$/i, "");
    const lacking = layout.markers ? "down part" : `undo file (${layout.pathOf(stem, "undo")})`;
    return [`${name} has no ${lacking}.`];
  });
  if (obstacles.length === 0) return;
  throw new FileError(`${count(obstacles.length, "migration")} cannot be undone.`, {
    detail: obstacles.map(printable).join("\n"),
    state: "Nothing was run.",
    hint:
      "Write what is missing. Or pass --allow-irreversible, which runs the undo parts that exist and only forgets the rest.",
  });
}
