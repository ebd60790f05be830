/** The one way in which any command runs files: check them all, then run them. */
import { FileError, MigrationError } from "../base/errors.ts";
import { lineOf } from "../base/position.ts";
import type { Completed, Direction } from "../base/events.ts";
import type { Database } from "../engines/database.ts";
import type { Entry } from "../history/entry.ts";
import { namesOf } from "../history/names.ts";
import type { RunOptions } from "../project/options.ts";
import { titleOf } from "../sql/tokens.ts";
import { settleDoubt } from "./doubt.ts";
import { type Job, rulesOf } from "./job.ts";
import { LedgerUses } from "./ledger_uses.ts";
import { noticesOf } from "./notices.ts";
import { type PlannedStep, type Preflight, preflightAll } from "./preflight.ts";
import { breakAt } from "./steps.ts";

/** A migration that a dry run would apply or undo. */
export interface Planned {
  /** Its path within the migrations folder. */
  readonly name: string;
  /** It is no migration, but a file that its tool runs around them. */
  readonly isCallback?: boolean;
  /** The steps that are left of it. */
  readonly steps: readonly PlannedStep[];
}

/** Needs the lock, unless it is a dry run. */
export async function runJobs(
  given: readonly Job[],
  database: Database,
  options: RunOptions & { readonly confined?: boolean },
): Promise<{ completed: Completed[]; planned: Planned[] }> {
  if (given.length === 0) return { completed: [], planned: [] };
  const { dryRun, signal } = options;
  const rules = rulesOf(options, database, options.confined);
  const jobs: Job[] = [];
  for (const job of given) jobs.push(await settleDoubt(job, database, options));
  await database.ledger.checkNames?.(jobs.map(({ name }) => name));
  const keepsSql = dryRun && options.verbose;
  const needs = database.pooler &&
    new (await import("./session_needs.ts")).SessionNeeds(database.pooler);
  const uses = new LedgerUses(database);
  const preflights = await preflightAll(jobs, rules, {
    quoting: database.quoting,
    keepsSql,
    signal,
    observe(job, event): void {
      needs?.see(job, event);
      uses.see(job, event);
    },
  });
  const standIns = uses.byJob.size > 0
    ? new (await import("./stand_in.ts")).StandIns(uses.byJob, database, options)
    : undefined;
  if (options.atomic) {
    refuseUnlessAtomic(preflights, database);
    standIns?.refuseAtomic();
  }
  await needs?.refuseUnlessMet();
  for (const notice of preflights.flatMap((preflight) => noticesOf(preflight, database.name))) {
    options.onEvent?.(notice);
  }
  if (dryRun) {
    return {
      completed: [],
      planned: preflights.map(({ job, steps }) => ({
        name: job.name,
        steps,
        ...job.isCallback && { isCallback: true },
      })),
    };
  }

  await database.ledger.create(
    preflights.some(({ job, hasSteps, certain }) => job.needsProgress || hasSteps || !certain),
  );
  // Most runs have nothing to do, and need not load this.
  const { runAfterPreflight } = await import("./runner.ts");
  const callbacks = new Set(namesOf(jobs.filter(({ isCallback }) => isCallback)));
  const run = (some: readonly Preflight[]): Promise<Completed[]> =>
    runAfterPreflight(some, database, rules, telling(callbacks, options));
  const completed = (await (standIns?.around(preflights, run) ?? run(preflights)))
    .filter(({ name }) => !callbacks.has(name));
  // `IF NOT EXISTS` passes over the invalid index of an earlier attempt.
  const alone = preflights.findLast(({ steps }) => steps.some(({ kind }) => kind === "statement"));
  const message = alone && await database.leftovers().catch(() => undefined);
  if (alone && message) {
    options.onEvent?.({ type: "notice", name: alone.job.name, level: "warning", message });
  }
  return { completed, planned: [] };
}

/** A `completed` event is for migrations alone. */
function telling(callbacks: ReadonlySet<string>, options: RunOptions): RunOptions {
  const { onEvent } = options;
  if (!onEvent || callbacks.size === 0) return options;
  return {
    ...options,
    onEvent(event): void {
      const name = event.type === "completed" ? event.migration.name : "";
      onEvent(callbacks.has(name) ? { type: "called", name } : event);
    },
  };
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

function refuseUnlessAtomic(preflights: readonly Preflight[], database: Database): void {
  for (const [index, { job, firstBreak, stateSetter }] of preflights.entries()) {
    if (job.steps.length > 0) {
      throw new FileError(`--atomic cannot include ${job.name}: part of it is already committed.`, {
        state: "Nothing was run.",
        hint: "Finish it without --atomic.",
      });
    }
    const leak = database.resetsInTransaction || index === preflights.length - 1
      ? undefined
      : stateSetter;
    const culprit = firstBreak ?? leak;
    if (!culprit) continue;
    const reason = firstBreak
      ? breakAt(firstBreak)
      : `${titleOf(culprit)} at ${lineOf(culprit)} would also affect the next file`;
    throw new FileError(`--atomic cannot include ${job.name}: ${reason}.`, {
      ...job.script?.place(culprit),
      state: "Nothing was run.",
      hint: "Run without --atomic, or stop before this file with --target.",
    });
  }
}
