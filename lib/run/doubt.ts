/** A step that was started outside a transaction, and whose end nobody saw. */
import { MigrationError } from "../base/errors.ts";
import { sentences } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import { REPEATABLE, type Verdict } from "../engines/evidence.ts";
import type { LedgerChange, StepRow } from "../history/ledger.ts";
import type { RunOptions } from "../project/options.ts";
import { type Job, rulesOf } from "./job.ts";
import { asDone } from "./progress.ts";
import { isIdle, leavesState } from "./steps.ts";
import { startOfDoubt, unfinishedStep } from "./unfinished_step.ts";

const FOR_A_PERSON = "See what the database holds. Then `mutastructura repair --statement done` " +
  "goes on after it, and `mutastructura repair --statement redo` has it run again.";

export function hintFor({ evidence }: StepRow): string {
  return evidence ? "Run again: the next run finds out whether it took effect." : FOR_A_PERSON;
}

export function subjectOf({ statements, line }: StepRow): string {
  return statements > 0 ? `The statement at line ${line}` : `The step that starts at line ${line}`;
}

/** Settles a job's step that is in doubt, or stops the run where the evidence proves nothing. */
export async function settleDoubt(job: Job, database: Database, options: RunOptions): Promise<Job> {
  const { name, steps, script } = job;
  const doubt = steps.find(({ state }) => state === "running");
  if (!doubt) return job;
  const verdict = await verdictOn(doubt, database, !options.dryRun);
  const done = verdict === "done"
    ? asDone(doubt)
    : typeof verdict === "object"
    ? finishedSpan(job, doubt, verdict.reached, database, options)
    : undefined;
  if (!done && verdict !== "redo") {
    throw new MigrationError(`${subjectOf(doubt)} of ${name} is in doubt.`, {
      ...script?.place(
        startOfDoubt({ ...job, script }, doubt, rulesOf(options, database), database.quoting),
      ),
      failed: name,
      state: sentences(
        "An earlier run started it, and could not tell whether it took effect.",
        await database.leftovers(),
      ),
      hint: FOR_A_PERSON,
    });
  }
  const change: LedgerChange = done
    ? { kind: "update-step", step: done }
    : { kind: "forget-steps", name, from: doubt.step };
  if (!options.dryRun) await database.ledger.write([change]);
  const fate = done
    ? "took effect"
    : doubt.evidence === REPEATABLE
    ? "is safe to run again"
    : "did not take effect";
  const message = `line ${doubt.line}: an earlier run was stopped at this step, which ${fate}`;
  options.onEvent?.({ type: "notice", name, level: "notice", message });
  return { ...job, steps: steps.flatMap((step) => step === doubt ? done ?? [] : step) };
}

export async function verdictOn(
  { evidence }: StepRow,
  database: Database,
  tidies: boolean,
): Promise<Verdict | undefined> {
  if (evidence === undefined) return undefined;
  return evidence === REPEATABLE ? "redo" : await database.weigh?.(evidence, tidies);
}

/** The span's row, if nothing but its unlocking and the like comes after what is committed. */
function finishedSpan(
  { script, steps }: Job,
  doubt: StepRow,
  reached: string,
  database: Database,
  options: RunOptions,
): StepRow | undefined {
  if (!script) return undefined;
  let isPast = false;
  let isWhole = true;
  let { connection } = doubt;
  const extent = unfinishedStep(
    { script, steps },
    doubt,
    rulesOf(options, database),
    database.quoting,
    (statement, digest) => {
      isWhole &&= !isPast || isIdle(statement);
      isPast ||= digest.total.checksum === reached;
      // The stored state is from before the span.
      const isInSpan = statement.line >= doubt.line && statement.effect.autocommit === undefined;
      if (isInSpan && leavesState(statement, script.source.dialect)) connection = undefined;
    },
  );
  return isPast && isWhole ? asDone({ ...doubt, ...extent, connection }) : undefined;
}
