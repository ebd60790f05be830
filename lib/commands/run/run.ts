/** The one way in which any command runs files: check them all, then run them. */
import { FileError, MigrationError } from "../../core/errors.ts";
import type { Completed } from "../../core/events.ts";
import type { Direction } from "../../core/ledger.ts";
import { placeholders } from "../../core/placeholders.ts";
import type { Entry } from "../../core/plan.ts";
import { divisionAt } from "../../core/steps.ts";
import type { Database } from "../../engines/database.ts";
import { titleOf } from "../../lexer/tokens.ts";
import type { FolderOptions, RunOptions } from "../options.ts";
import { cautionsOf } from "./cautions.ts";
import { refuseDoubt } from "./failure.ts";
import type { Job, Rules } from "./job.ts";
import { runSurveyed } from "./runner.ts";
import { type PlannedStep, type Survey, surveyAll } from "./survey.ts";

/** A migration that a dry run would apply or undo. */
export interface Planned {
  /** Its path within the migrations folder. */
  readonly name: string;
  /** The steps that are left of it. */
  readonly steps: readonly PlannedStep[];
}

export function rulesOf(options: FolderOptions, database?: Database, confined = false): Rules {
  const values = options.placeholders ?? {};
  return {
    ledger: database?.ledger.place,
    placeholders: Object.keys(values).length > 0 ? placeholders(values) : undefined,
    confined,
  };
}

/** Needs the lock, unless it is a dry run. */
export async function runJobs(
  jobs: readonly Job[],
  database: Database,
  options: RunOptions & { readonly confined?: boolean; readonly needsProgress?: boolean },
): Promise<{ completed: Completed[]; planned: Planned[] }> {
  if (jobs.length === 0) return { completed: [], planned: [] };
  const { dryRun, signal } = options;
  const rules = rulesOf(options, database, options.confined);
  for (const job of jobs) await refuseDoubt(job, database);
  const keepsSql = dryRun && options.verbose;
  const surveys = await surveyAll(jobs, rules, { quoting: database.quoting, keepsSql, signal });
  if (options.atomic) refuseUnlessAtomic(surveys, database);
  for (const caution of surveys.flatMap((survey) => cautionsOf(survey, database.name))) {
    options.onEvent?.(caution);
  }
  if (dryRun) {
    return { completed: [], planned: surveys.map(({ job, steps }) => ({ name: job.name, steps })) };
  }

  const needsProgress = surveys.some(({ hasSteps, certain }) => hasSteps || !certain);
  await database.ledger.create(options.needsProgress || needsProgress);
  const completed = await runSurveyed(surveys, database, rules, options);
  // `IF NOT EXISTS` passes over the invalid index of an earlier attempt.
  const alone = surveys.findLast(({ steps }) => steps.some(({ kind }) => kind === "statement"));
  const message = alone && await database.debris().catch(() => undefined);
  if (alone && message) {
    options.onEvent?.({ type: "notice", name: alone.job.name, level: "warning", message });
  }
  return { completed, planned: [] };
}

/** A file that stopped half-way in one direction must be finished before going in the other. */
export function refuseUnfinished(entries: readonly Entry[], direction: Direction): void {
  const entry = entries.find(({ steps }) => steps[0]?.direction === direction);
  if (!entry) return;
  const [command, state] = direction === "up" ? ["migrate", "applied"] : ["rollback", "undone"];
  throw new MigrationError(`${entry.name} is only partly ${state}.`, {
    failed: entry.name,
    hint:
      `Finish it with \`mutastructura ${command}\`. Or reverse its committed statements by hand, ` +
      `and run \`mutastructura repair --restart ${entry.name}\`.`,
  });
}

function refuseUnlessAtomic(surveys: readonly Survey[], database: Database): void {
  for (const [index, { job, divider, stateSetter }] of surveys.entries()) {
    if (job.steps.length > 0) {
      throw new FileError(`--atomic cannot include ${job.name}: part of it is already committed.`, {
        state: "Nothing was run.",
        hint: "Finish it without --atomic.",
      });
    }
    const leak = database.resetsInTransaction || index === surveys.length - 1
      ? undefined
      : stateSetter;
    const culprit = divider ?? leak;
    if (!culprit) continue;
    const reason = divider
      ? divisionAt(divider)
      : `${titleOf(culprit)} at line ${culprit.line} would also affect the next file`;
    throw new FileError(`--atomic cannot include ${job.name}: ${reason}.`, {
      ...job.script?.place(culprit),
      state: "Nothing was run.",
      hint: "Run without --atomic, or stop before this file with --target.",
    });
  }
}
