import { FileError, type Finding, UsageError } from "../base/errors.ts";
import type { Migration } from "../files/folder.ts";
import type { Entry } from "../history/entry.ts";
import { forgetInputs, recordInputs } from "../history/inputs.ts";
import { forgetProgress, forgetRows, type LedgerChange, type StepRow } from "../history/ledger.ts";
import { findByName } from "../history/names.ts";
import type { Rename } from "../history/renames.ts";
import { warnIfMissing } from "../project/likely_mistakes.ts";
import type { ChangeOptions } from "../project/options.ts";
import { openProject, type Project, warn } from "../project/project.ts";
import { surrounded } from "../run/callbacks.ts";
import { rulesOf } from "../run/job.ts";
import { asDone, type Extent } from "../run/progress.ts";
import { unfinishedStep } from "../run/unfinished_step.ts";
import { renamesOf } from "../run/renames.ts";

/** The options of {@linkcode repair}. With `statement` or `restart`, it does nothing else. */
export interface RepairOptions extends ChangeOptions {
  /** Also drops the rows of files that are missing. A renamed file then counts as a new one. */
  readonly prune?: boolean;
  /** Settles the statement that is in doubt: `done` goes on after it, `redo` has it run again. */
  readonly statement?: string;
  /** Forgets how far this partial migration has come, so that it starts from the top. */
  readonly restart?: string;
}

/** One change that {@linkcode repair} made to the ledger. */
export interface Repair {
  /** The migration. */
  readonly name: string;
  /** What was done to it. */
  readonly action: "accepted" | "renamed" | "pruned" | "done" | "redo" | "restarted";
  /** The name under which the ledger had a renamed file. */
  readonly formerName?: string;
  /** The checksum that the ledger had. */
  readonly from?: string;
  /** The checksum that it has now. */
  readonly to?: string;
  /** The line of the statement that was in doubt. */
  readonly line?: number;
}

/** What {@linkcode repair} did, or in a dry run would do. */
export interface RepairResult {
  /** The changes. */
  readonly repairs: readonly Repair[];
  /** The missing files whose rows were kept, for want of `prune`. */
  readonly missing: readonly string[];
}

type PlannedRepair = readonly [Repair, LedgerChange[]];

/** Brings the ledger in line with the folder, or with what the user knows. It runs no migration. */
export async function repair(options: RepairOptions): Promise<RepairResult> {
  const { statement, restart, prune, dryRun } = options;
  if (statement !== undefined && statement !== "done" && statement !== "redo") {
    throw new UsageError(`A statement cannot be settled as "${statement}".`, {
      hint: "Use done or redo.",
    });
  }
  await using project = await openProject(options, { locked: !dryRun });
  const { entries, database } = project;
  warnIfMissing(database, options);
  const renames = renamesOf(project, options);
  const followed = statement || restart || prune ? [] : renames;
  const moved = new Set(followed.map(({ from }) => from));
  const staying = entries.filter((entry) => !moved.has(entry));
  const missing = staying.filter(({ state }) => state === "missing");
  const planned: PlannedRepair[] = [
    ...statement ? entries.flatMap((entry) => settle(entry, statement, project, options)) : [],
    ...restart === undefined ? [] : [restarting(findByName(entries, restart))],
    ...statement || restart
      ? []
      : [...followed.map((rename) => following(rename, entries)), ...staying.flatMap(accepting)],
    ...prune ? missing.map(pruning) : [],
  ];
  const changes = planned.flatMap(([, changes]) => changes);
  if (!dryRun && changes.some(({ kind }) => kind === "add-step")) {
    await database.ledger.create(true);
  }
  if (!dryRun) await database.ledger.write(changes);
  if (prune) warn(renames.filter(({ to }) => to.kind === "versioned").map(unfollowed), options);
  return {
    repairs: planned.map(([repair]) => repair),
    missing: prune ? [] : missing.map(({ name }) => name),
  };
}

function following({ from, to }: Rename, entries: readonly Entry[]): PlannedRepair {
  const { name, checksum } = to;
  const { rows, steps, inputs, applied } = from;
  const failures = entries.find((entry) => entry.name === name && !entry.applied)?.rows ?? [];
  const edit = applied && !to.matches(applied.checksum) ? applied : undefined;
  const checksums = edit && { from: edit.checksum, to: checksum };
  return [{ name, action: "renamed", formerName: from.name, ...checksums }, [
    ...forgetRows(failures),
    ...rows.map(({ id }): LedgerChange => ({ kind: "rename", id, migration: to })),
    ...edit ? [{ kind: "accept", id: edit.id, checksum } as const] : [],
    ...forgetProgress(steps),
    ...forgetInputs(inputs),
    ...[...steps, ...inputs].map((step): LedgerChange => ({
      kind: "add-step",
      step: { ...step, name },
    })),
  ]];
}

function unfollowed({ from, to: { name } }: Rename): Finding {
  return {
    kind: "runs-again",
    name,
    message:
      `${name} looks like ${from.name} renamed. After --prune it counts as new, and migrate runs it.`,
    hint: `If it must not run again, record it with \`mutastructura baseline ${name}\`. ` +
      "Without --prune, repair follows a rename.",
  };
}

function accepting({ name, state, applied, migration, inputs }: Entry): PlannedRepair[] {
  if (state !== "changed" || !applied || !migration) return [];
  const { checksum } = migration;
  return [[
    { name, action: "accepted", from: applied.checksum, to: checksum },
    [{ kind: "accept", id: applied.id, checksum }, ...recordInputs(migration, inputs)],
  ]];
}

function pruning({ name, rows, steps, inputs }: Entry): PlannedRepair {
  const changes = [...forgetRows(rows), ...forgetProgress(steps), ...forgetInputs(inputs)];
  return [{ name, action: "pruned" }, changes];
}

function restarting({ name, steps }: Entry): PlannedRepair {
  if (steps.length > 0) return [{ name, action: "restarted" }, forgetProgress(steps)];
  throw new UsageError(`${name} is not partial.`, {
    hint: "`mutastructura status` shows which migration is.",
  });
}

function settle(
  entry: Entry<Migration>,
  action: "done" | "redo",
  project: Project,
  options: RepairOptions,
): PlannedRepair[] {
  const doubt = entry.steps.find(({ state }) => state === "running");
  if (!doubt) return [];
  const { name, line, step } = doubt;
  const change: LedgerChange = action === "redo" ? { kind: "forget-steps", name, from: step } : {
    kind: "update-step",
    // Its state was stored beforehand, and what a person has finished may differ.
    step: asDone({ ...doubt, ...extentOf(doubt, entry, project, options), connection: undefined }),
  };
  return [[{ name, action, line }, [change]]];
}

function extentOf(
  doubt: StepRow,
  { migration, steps }: Entry<Migration>,
  { database, folder }: Project,
  options: RepairOptions,
): Extent {
  if (doubt.statements > 0) return doubt;
  const script = doubt.direction === "up" ? migration?.up : migration?.down;
  if (!script) {
    throw new FileError(`The file of ${doubt.name} is missing.`, { hint: "Restore it first." });
  }
  return unfinishedStep(
    { script: surrounded(script, folder), steps },
    doubt,
    rulesOf(options, database),
    database.quoting,
  );
}
