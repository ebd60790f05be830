/** Leaves the database in a known state after a job has failed, and says what that state is. */
import {
  DatabaseError,
  type ErrorDetails,
  InterruptedError,
  MigrationError,
  MutastructuraError,
} from "../../core/errors.ts";
import type { StepRow } from "../../core/ledger.ts";
import type { Step } from "../../core/steps.ts";
import { positionIn } from "../../core/text.ts";
import {
  type Database,
  type FailureFacts,
  OperationFailure,
  type Session,
} from "../../engines/database.ts";
import type { Execution } from "./execution.ts";
import type { Job } from "./job.ts";

const SETTLE =
  "See what the database holds. Then `mutastructura repair --statement done` goes on " +
  "after it, and `mutastructura repair --statement redo` has it run again.";

export interface Incident {
  readonly error: unknown;
  readonly execution: Execution;
  readonly interrupted: boolean;
  /** How many files shared the transaction, this one included; 0 if it ran alone. */
  readonly together: number;
}

/** A job that failed, after the database has been put in order. */
export interface Stopped {
  /** What to tell the user. */
  readonly error: unknown;
  readonly execution: Execution;
  /** Present only if the failed step left nothing behind, so that it can be tried again. */
  readonly retryable?: "error" | "lock-timeout";
}

interface Aftermath {
  /** A connection is gone, and with it any knowledge of its last moments. */
  readonly lost?: "as-the-cause" | "afterwards";
  readonly doubt?: StepRow;
  readonly debris?: string;
}

export async function stopAfter(
  incident: Incident,
  session: Session,
  database: Database,
): Promise<Stopped> {
  const { error, execution, interrupted } = incident;
  const aftermath = await cleanUp(incident, session, database);
  const { lost, doubt, debris } = aftermath;
  const cause = factsOf(error)?.cause;
  const isClean = !interrupted && !lost && !doubt && !debris && !stoppedInProcedure(incident);
  return {
    error: explain(incident, aftermath),
    execution,
    retryable: isClean && cause !== "lost" ? cause : undefined,
  };
}

/** Rolls back, and corrects the progress table. */
async function cleanUp(
  incident: Incident,
  session: Session,
  database: Database,
): Promise<Aftermath> {
  const { error, execution } = incident;
  const { progress, step } = execution;
  const { ledger } = database;
  // Losing the lock cancels the statement, which then fails with an error of its own.
  const isLoss = factsOf(error)?.cause === "lost" || database.lost.aborted;
  try {
    const { unrecorded } = progress;
    if (unrecorded && !execution.finished) {
      await ledger.write([{ kind: "update-step", step: unrecorded }]);
      progress.recorded(unrecorded);
    }
    if (isLoss) return { lost: "as-the-cause", doubt: progress.started };

    const undone = await session.rollback();
    if (execution.finished) return {};
    if (!undone || await mayHaveCommitted(incident, database)) {
      const doubt = progress.doubtAt(step?.first.line ?? 1);
      await ledger.create(true);
      await ledger.write([progress.forgetUnfinished(), { kind: "add-step", step: doubt }]);
      return { doubt };
    }
    if (step?.kind !== "statement" && step?.kind !== "locked") return {};
    await ledger.write([progress.forgetUnfinished()]);
    return { debris: await database.debris() };
  } catch (second) {
    if (!(second instanceof DatabaseError)) throw second;
    const doubt = progress.unrecorded ?? progress.started;
    return { lost: isLoss ? "as-the-cause" : "afterwards", doubt };
  }
}

/** Whether part of the step may have outlived its rollback. */
async function mayHaveCommitted(incident: Incident, { ledger }: Database): Promise<boolean> {
  const { execution: { leaked, step, job }, interrupted } = incident;
  if (leaked || (interrupted && stoppedInProcedure(incident))) return true;
  if (step?.kind !== "own-transaction") return false;
  const { steps } = await ledger.read();
  return steps.some(({ name, state }) => name === job.name && state === "running");
}

function stoppedInProcedure({ error, execution: { step } }: Incident): boolean {
  return factsOf(error)?.statement !== undefined && step !== undefined && isProcedure(step);
}

/** Outside a transaction, a procedure can commit as it goes. */
function isProcedure({ kind, first: { keyword, effect } }: Step): boolean {
  return kind === "statement" && (effect.mayCommit || keyword === "CALL" || keyword === "DO");
}

function factsOf(error: unknown): FailureFacts | undefined {
  return error instanceof OperationFailure ? error.facts : undefined;
}

function explain(incident: Incident, aftermath: Aftermath): unknown {
  const { error, execution: { job, progress }, interrupted } = incident;
  const { statement, offset = 0, cause, engineCode, detail, hint } = factsOf(error) ?? {};
  const settle = aftermath.doubt && SETTLE;
  const details: ErrorDetails = {
    ...statement && job.script?.place(positionIn(statement.text, offset, statement)),
    failed: job.name,
    state: sentences(stateAfter(incident, aftermath), aftermath.debris),
  };

  if (interrupted) {
    return new InterruptedError(`Interrupted in ${job.name}.`, { ...details, hint: settle });
  }
  if (aftermath.lost === "as-the-cause") {
    const ofLoss = cause === "lost" ? { detail, hint } : {};
    return new DatabaseError(`The connection was lost in ${job.name}.`, {
      ...details,
      detail: ofLoss.detail,
      hint: sentences(ofLoss.hint, settle ?? "Run again once the server is back."),
    });
  }
  if (!(error instanceof OperationFailure)) {
    const explained = job.script?.explain(error) ?? error;
    if (explained instanceof MutastructuraError) Object.assign(explained.details, details);
    return explained;
  }
  const mend = progress.done.length > 0
    ? "Mend the statement and run again: the file goes on from there."
    : "Mend the cause and run again.";
  const where = statement ? "" : ` (while beginning, recording or committing ${job.name})`;
  return new MigrationError(error.message + where, {
    ...details,
    engineCode,
    detail,
    hint: settle ?? hint ?? mend,
  });
}

function stateAfter(incident: Incident, aftermath: Aftermath): string {
  const { execution, together } = incident;
  const { job, finished } = execution;
  if (finished && together === 0) return `${workOf(job)} is complete and recorded.`;
  return sentences(committedPart(execution), fateOfStep(incident, aftermath));
}

function committedPart({ job, progress }: Execution): string | undefined {
  const last = progress.done.at(-1);
  if (!last) return undefined;
  const statements = progress.committedStatements;
  const part = statements === 1
    ? `statement, at line ${last.line}, is`
    : `${statements} statements, through line ${last.line}, are`;
  return `${workOf(job)} is partial: its first ${part} committed.`;
}

function fateOfStep(incident: Incident, { lost, doubt, debris }: Aftermath): string {
  const { execution: { job, progress }, together } = incident;
  if (doubt) {
    const subject = subjectOf(doubt);
    return `${subject} is in doubt: it may have taken effect wholly, partly or not at all.`;
  }
  if (lost) {
    return "An open transaction commits whole with its record or not at all; " +
      "`mutastructura status` shows which.";
  }
  if (stoppedInProcedure(incident)) {
    return "Whatever the failing statement itself committed stays, and a rerun runs it again.";
  }
  if (debris) return "The failing statement ran outside a transaction.";
  if (together > 1) return `All ${together} files of this transaction were rolled back.`;
  if (progress.done.length > 0) return "Nothing after that is.";
  return job.direction === "up"
    ? `${job.name} was rolled back: the database is as it was before this file.`
    : `${workOf(job)} changed nothing: that migration is still applied.`;
}

function workOf({ name, direction }: Job): string {
  return direction === "up" ? name : `The undo of ${name}`;
}

function sentences(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}

function subjectOf({ statements, line }: StepRow): string {
  return statements > 0 ? `The statement at line ${line}` : `The step that starts at line ${line}`;
}

/** Stops a run at a step that an earlier one started and never saw the end of. */
export async function refuseDoubt({ name, steps, script }: Job, database: Database): Promise<void> {
  const doubt = steps.find(({ state }) => state === "running");
  if (!doubt) return;
  throw new MigrationError(`${subjectOf(doubt)} of ${name} is in doubt.`, {
    ...script?.place({ line: doubt.line, column: 1 }),
    failed: name,
    state: sentences(
      "An earlier run started it, and could not tell whether it took effect.",
      await database.debris(),
    ),
    hint: SETTLE,
  });
}
