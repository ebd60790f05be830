/** Undoes the newest migration and applies it again, once or for each save. */
import { FileError, type Finding, MutastructuraError, SourceError } from "../base/errors.ts";
import type { Completed } from "../base/events.ts";
import { sentences } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
import { runsOnChange } from "../files/inputs.ts";
import type { Stamps } from "../files/saves.ts";
import type { Script } from "../files/script.ts";
import type { Entry } from "../history/entry.ts";
import { disagreements, type FileEntry, hasFile } from "../history/plan.ts";
import { refuseUnadopted, undoneNames } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders, warnIfMissing } from "../project/likely_mistakes.ts";
import { holdBack, newerIn } from "../project/newer.ts";
import type { RunOptions } from "../project/options.ts";
import {
  isDue,
  isUnwritten,
  openProject,
  planFolder,
  type Project,
  warn,
} from "../project/project.ts";
import { refuseIfProtected } from "../project/protection.ts";
import { withCallbacks } from "./callbacks.ts";
import { applying, type Job } from "./job.ts";
import { refuseRenamed, renamesOf } from "./renames.ts";
import { type Planned, refuseUnfinished, runJobs } from "./run.ts";
import { newestFirst, refuseIrreversible, undoJobs } from "./undo.ts";

const WITHOUT_UNDO = "Write the undo, or start afresh with `mutastructura reset`.";

/** What {@linkcode redo} did. */
export interface RedoResult {
  /** The database's name and place, with no password. */
  readonly database: string;
  /** The newest migration, unless that was not applied. */
  readonly undone: readonly Completed[];
  /** That migration, and the repeatables that were due. */
  readonly applied: readonly Completed[];
  /** In a dry run, what would have been undone and applied. */
  readonly planned: { readonly undo: readonly Planned[]; readonly apply: readonly Planned[] };
  /** What was wrong but did not stop the run. */
  readonly warnings: readonly Finding[];
}

export class Redoing {
  /** What the last round has found the migrations to include. */
  included: Stamps = new Map();
  /** The newest migration as we last applied it. An edited undo may not fit that any more. */
  #applied: Migration | undefined;
  #itsUndo: string | undefined;
  #isFirstRound = true;

  constructor(private readonly options: RunOptions) {
    refuseIfProtected("redo", options);
  }

  async run(): Promise<RedoResult> {
    const { options } = this;
    await using project = await openProject(options, { locked: !options.dryRun });
    const { folder, entries, database, ledger } = project;
    this.included = folder.included;
    if (options.dryRun) warnIfMissing(database, options);
    await refuseUnadopted(project);
    refuseRenamed(renamesOf(project, options));
    const newest = this.#choose(project);
    refuseUnfinished(entries.filter((entry) => entry !== newest), "down");
    const undo = newest ? await this.#undoOf(newest, project) : [];
    const { due, warnings: held } = holdBack(
      newest ? dueAfterUndo(newest, project) : entries.filter(hasFile).filter(isDue),
      newerIn(project, [], {}),
    );
    const warnings = warn([
      ...folder.warnings,
      ...disagreements(entries.filter((entry) => entry !== newest && !isUnwritten(entry))),
      ...held,
      ...unusedPlaceholders(folder, options),
    ], options);

    const down = withCallbacks(undo, "down", project);
    const up = due.map((entry) => applying(entry, ledger.keepsRepeatables));
    const jobs = [...down, ...withCallbacks(up, "up", project)];
    const { completed, planned } = await runJobs(jobs, database, options)
      .catch((error) => Promise.reject(explained(error, newest, entries)));
    this.#applied = due.findLast(({ migration }) => migration.kind === "versioned")?.migration ??
      this.#applied;
    this.#itsUndo = checksumsOfUndo(this.#applied);
    const undos = undo.length;
    return {
      database: database.label,
      undone: completed.slice(0, undos),
      applied: completed.slice(undos),
      planned: { undo: planned.slice(0, down.length), apply: planned.slice(down.length) },
      warnings,
    };
  }

  #choose(project: Project): Entry<Migration> | undefined {
    const isAskedFor = this.#isFirstRound;
    this.#isFirstRound = false;
    const newest = newestToUndo(project);
    if (newest?.state !== "applied") return newest;
    // The save was of a seed, or was a change of branch, and must not cost this one's rows.
    if (!isAskedFor && !this.#hasNewUndo(newest)) return undefined;
    const edited = project.entries.findLast(({ state }) => state === "changed");
    if (edited) throw notTheNewest(edited, newest);
    return newest;
  }

  #hasNewUndo({ name, migration }: Entry<Migration>): boolean {
    return this.#applied?.name === name && this.#itsUndo !== checksumsOfUndo(migration);
  }

  async #undoOf(
    newest: Entry<Migration>,
    project: Project,
  ): Promise<Job[]> {
    const chosen = [this.#withFittingUndo(newest, project)];
    // Should applying fail, the next `redo` must not take the changed one before it for the newest.
    const isMarked = newestFirst(project.entries)[1]?.state === "changed" &&
      !undoneNames(project).has(newest.name);
    const undo = await undoJobs(project, chosen, isMarked ? [newest.name] : []);
    refuseIrreversible(chosen, undo, WITHOUT_UNDO);
    if (statementsIn(undo[0].script, project).take(1).toArray().length > 0) return undo;
    throw new FileError(`The undo of ${newest.name} has no statement.`, {
      state: "Nothing was run.",
      hint: `${WITHOUT_UNDO} If there is nothing to undo, \`SELECT 1;\` says so.`,
    });
  }

  /** The earlier undo is tried once, in case it was the one at fault. */
  #withFittingUndo(newest: Entry<Migration>, project: Project): Entry<Migration> {
    const earlier = this.#applied;
    if (!newest.migration || newest.steps.length > 0) return newest;
    if (earlier?.name !== newest.name || earlier.checksum !== newest.applied?.checksum) {
      return newest;
    }
    const textOf = (script?: Script): string => statementsIn(script, project).toArray().join(";");
    if (textOf(earlier.up) === textOf(newest.migration.up) || textOf(earlier.down) === "") {
      return newest;
    }
    this.#applied = undefined;
    return { ...newest, migration: { ...newest.migration, down: earlier.down } };
  }
}

/** Nothing if the newest is not applied: it has never run, or an earlier `redo` failed in it. */
function newestToUndo(project: Project): Entry<Migration> | undefined {
  const [newest] = newestFirst(project.entries);
  if (newest?.steps.length > 0) return newest;
  const waiting = project.entries.filter(isWaiting);
  const undone = undoneNames(project);
  const isBeingEdited = newest?.state === "changed" &&
    !waiting.some(({ name, state }) => state === "partial" || undone.has(name));
  return waiting.length === 0 || isBeingEdited ? newest : undefined;
}

function isWaiting({ state, migration }: Entry): boolean {
  return migration?.kind === "versioned" && (state === "pending" || state === "partial");
}

function notTheNewest(edited: Entry, newest: Entry): FileError {
  return new FileError(`${edited.name} has changed, but ${newest.name} was applied after it.`, {
    state: "Nothing was run.",
    hint: "To apply the edit, `mutastructura reset`, or roll back past that file and migrate. " +
      "If it is harmless, accept it with `mutastructura repair`.",
  });
}

/** The migration itself, and the repeatables that come before any other that is pending. */
function dueAfterUndo(
  undone: Entry<Migration>,
  { folder, ledger }: Project,
): FileEntry<Migration>[] {
  const { entries } = planFolder(folder, {
    rows: ledger.rows.filter((row) => !undone.rows.includes(row)),
    steps: ledger.steps.filter((step) => !undone.steps.includes(step)),
  });
  let isBlocked = false;
  // The undo drops the rows of on-change repeatables, so those are due as well.
  return entries.filter(hasFile).filter((entry) => {
    if (entry.name === undone.name) return isDue(entry);
    isBlocked ||= entry.state === "pending";
    return entry.migration.kind === "repeatable" && !isBlocked && !isUnwritten(entry);
  }).map((entry) => runsOnChange(entry.migration.up) ? { ...entry, rows: [] } : entry);
}

/** The first call opens the files that it includes, which from then on stay as they were. */
function checksumsOfUndo({ down }: Partial<Migration> = {}): string | undefined {
  return down && [down.source, ...down.included.sources].map(({ file }) => file.checksum).join();
}

function* statementsIn(script: Script | undefined, { database }: Project): Generator<string> {
  try {
    for (const { text } of script?.statements({ quoting: () => database.quoting }) ?? []) {
      yield text;
    }
  } catch (error) {
    // The check before the run reports it.
    if (!(error instanceof SourceError)) throw error;
    yield error.message;
  }
}

function explained(
  error: unknown,
  newest: Entry | undefined,
  entries: readonly Entry[],
): unknown {
  if (!(error instanceof MutastructuraError)) return error;
  const { details } = error;
  if (!newest) {
    const isPartial = entries.some(({ state }) => state === "partial");
    if (isPartial) details.hint = sentences(details.hint, "`mutastructura reset` starts afresh.");
    return error;
  }
  if (details.failed !== newest.name) return error;
  if (details.completed?.length) {
    details.state = sentences(`${newest.name} has been undone.`, details.state);
    details.completed = [];
  } else if (newest.state === "changed") {
    const fit = "The undo must fit the file as it was applied; `mutastructura reset` needs none.";
    details.hint = sentences(details.hint, fit);
  }
  return error;
}
