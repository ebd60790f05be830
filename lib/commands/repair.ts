import { FileError, type Finding, TextFault, UsageError } from "../core/errors.ts";
import { forgetProgress, forgetRows, type LedgerChange, type StepRow } from "../core/ledger.ts";
import { findByName } from "../core/names.ts";
import type { Entry } from "../core/plan.ts";
import type { Rename } from "../core/renames.ts";
import { movesOf } from "../core/steps.ts";
import type { Statement } from "../lexer/dialect.ts";
import type { Migration } from "../source/folder.ts";
import type { ChangeOptions } from "./options.ts";
import { openProject, type Project, warn } from "./project.ts";
import { renamesOf } from "./renames.ts";
import { newTally, statementsOf } from "./run/job.ts";
import { rulesOf } from "./run/run.ts";
import { warnIfMissing } from "./slips.ts";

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

type Mending = readonly [Repair, LedgerChange[]];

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
  const mendings: Mending[] = [
    ...statement ? entries.flatMap((entry) => settle(entry, statement, project, options)) : [],
    ...restart === undefined ? [] : [restarting(findByName(entries, restart))],
    ...statement || restart
      ? []
      : [...followed.map((rename) => following(rename, entries)), ...staying.flatMap(accepting)],
    ...prune ? missing.map(pruning) : [],
  ];
  if (!dryRun) await database.ledger.write(mendings.flatMap(([, changes]) => changes));
  if (prune) warn(renames.filter(({ to }) => to.kind === "versioned").map(unfollowed), options);
  return {
    repairs: mendings.map(([repair]) => repair),
    missing: prune ? [] : missing.map(({ name }) => name),
  };
}

function following({ from, to }: Rename, entries: readonly Entry[]): Mending {
  const { name, checksum } = to;
  const { rows, steps, applied } = from;
  const failures = entries.find((entry) => entry.name === name && !entry.applied)?.rows ?? [];
  const edit = applied && !to.matches(applied.checksum) ? applied : undefined;
  const checksums = edit && { from: edit.checksum, to: checksum };
  return [{ name, action: "renamed", formerName: from.name, ...checksums }, [
    ...forgetRows(failures),
    ...rows.map(({ id }): LedgerChange => ({ kind: "rename", id, migration: to })),
    ...edit ? [{ kind: "accept", id: edit.id, checksum } as const] : [],
    ...forgetProgress(steps),
    ...steps.map((step): LedgerChange => ({ kind: "add-step", step: { ...step, name } })),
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

function accepting({ name, state, applied, migration }: Entry): Mending[] {
  if (state !== "changed" || !applied || !migration) return [];
  const { checksum } = migration;
  return [[{ name, action: "accepted", from: applied.checksum, to: checksum }, [{
    kind: "accept",
    id: applied.id,
    checksum,
  }]]];
}

function pruning({ name, rows, steps }: Entry): Mending {
  return [{ name, action: "pruned" }, [...forgetRows(rows), ...forgetProgress(steps)]];
}

function restarting({ name, steps }: Entry): Mending {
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
): Mending[] {
  const doubt = entry.steps.find(({ state }) => state === "running");
  if (!doubt) return [];
  const { name, line, step } = doubt;
  const change: LedgerChange = action === "redo" ? { kind: "forget-steps", name, from: step } : {
    kind: "update-step",
    step: { ...doubt, ...extentOf(doubt, entry, project, options), state: "done" },
  };
  return [[{ name, action, line }, [change]]];
}

/** A step of several statements was marked as running before its end had been read. */
function extentOf(
  doubt: StepRow,
  { migration, steps }: Entry<Migration>,
  { database }: Project,
  options: RepairOptions,
): Partial<StepRow> {
  if (doubt.statements > 0) return {};
  const script = doubt.direction === "up" ? migration?.up : migration?.down;
  if (!script) {
    throw new FileError(`The file of ${doubt.name} is missing.`, { hint: "Restore it first." });
  }
  const tally = newTally();
  let { quoting } = database;

  function* statements(): Generator<Statement> {
    let last: Statement | undefined;
    for (
      last of statementsOf({ script, steps }, rulesOf(options, database), {
        quoting: () => quoting,
      })
    ) {
      quoting = script?.source.dialect.quotingAfter(last, database.quoting)?.quoting ?? quoting;
      yield last;
    }
    // One more statement closes the last step in the same way as any other.
    if (last) yield { ...last, effect: { role: "alone", commitsFirst: true, readOnly: true } };
  }

  // A step that writes nothing counts as part of the next, unless it is the one in doubt.
  let readOnly: Partial<StepRow> | undefined;
  try {
    for (const move of movesOf(statements())) {
      if ("statement" in move) tally.pass(move.statement);
      if (move.kind !== "close") continue;
      const { first, ending, writes } = move.step;
      if (ending) tally.pass(ending);
      if (writes) return first.line === doubt.line ? tally.total : readOnly ?? tally.total;
      if (first.line === doubt.line) readOnly = tally.total;
    }
    if (readOnly) return readOnly;
    throw new TextFault("The step that is in doubt is no longer here.", {
      line: doubt.line,
      column: 1,
    }, "Use --statement redo.");
  } catch (error) {
    throw script.explain(error);
  }
}
