/** Leaves the database in a known state after a job has failed, and says what that state is. */
import {
  DatabaseError,
  type ErrorDetails,
  InterruptedError,
  MigrationError,
  MutastructuraError,
} from "../../core/errors.ts";
import type { StepRow } from "../../core/ledger.ts";
import { positionIn, someOf } from "../../core/text.ts";
import {
  ConnectionLost,
  type Database,
  type FailureFacts,
  OperationFailure,
} from "../../engines/database.ts";
import type { Execution, Stage } from "./execution.ts";
import type { Job } from "./job.ts";
import { LedgerChanged } from "./ledger_check.ts";
import { Progress } from "./progress.ts";

const SETTLE =
  "See what the database holds. Then `mutastructura repair --statement done` goes on " +
  "after it, and `mutastructura repair --statement redo` has it run again.";

export interface Incident {
  readonly error: unknown;
  readonly execution: Execution;
  readonly interrupted: boolean;
  /** The jobs that shared the transaction, this one included. None if it ran alone. */
  readonly together: readonly Job[];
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
  /** What became of a ledger that the step had changed for good. */
  readonly putBack?: string;
  readonly sequences?: readonly string[];
}

export async function stopAfter(
  incident: Incident,
  stage: Stage,
  database: Database,
): Promise<Stopped> {
  const { error, execution, interrupted } = incident;
  const aftermath = await cleanUp(incident, stage, database);
  const { lost, doubt, debris, putBack } = aftermath;
  // Alone, a file that changes the ledger fails in the same way, and those before it are kept.
  const cause = error instanceof LedgerChanged ? "error" : factsOf(error)?.cause;
  const isClean = !interrupted && !lost && !doubt && !debris && !putBack;
  return {
    error: explain(incident, aftermath, database),
    execution,
    retryable: isClean && cause !== "lost" ? cause : undefined,
  };
}

/** Rolls back, and corrects the ledger and the progress table. */
async function cleanUp(
  incident: Incident,
  { session, ledgerCheck }: Stage,
  database: Database,
): Promise<Aftermath> {
  const { error, execution, together } = incident;
  const { job, progress, step } = execution;
  const { ledger } = database;
  const isRecorded = execution.finished && together.length === 0;
  // Losing the lock cancels the statement, which then fails with an error of its own.
  const isLoss = isLossOfConnection(error) || database.lost.aborted;
  try {
    if (isLoss) {
      await recordLastStep(execution, database);
      return { lost: "as-the-cause", doubt: progress.started };
    }
    const { isWhole, sequences } = await session.rollback()
      .catch((lost) => recordLastStep(execution, database).then(() => Promise.reject(lost)));
    const putBack = await ledgerCheck.putBack(
      isRecorded ? undefined : { ...job, steps: progress.rows },
    );
    if (isRecorded) return { putBack };
    await recordLastStep(execution, database);

    if (!isWhole || await mayHaveCommitted(incident, database)) {
      const doubt = progress.doubtAt(step?.first.line ?? 1);
      const others = together.filter((other) => other !== job)
        .map((other) => new Progress(other).doubtAt(1));
      await ledger.create(true);
      await ledger.write([
        progress.forgetUnfinished(),
        ...[...others, doubt].map((step) => ({ kind: "add-step", step } as const)),
      ]);
      return { doubt, putBack };
    }
    if (step?.kind !== "statement" && step?.kind !== "locked") return { putBack, sequences };
    await ledger.write([progress.forgetUnfinished()]);
    return { debris: await database.debris(), putBack, sequences };
  } catch (second) {
    if (!(second instanceof DatabaseError)) throw second;
    const doubt = progress.unrecorded ?? progress.started;
    const putBack = second instanceof ConnectionLost ? undefined : second.message;
    return { lost: isLoss ? "as-the-cause" : "afterwards", doubt, putBack };
  }
}

/** A step outside a transaction may have taken effect just before the failure. */
async function recordLastStep(
  { progress, finished }: Execution,
  { ledger }: Database,
): Promise<void> {
  const { unrecorded } = progress;
  if (!unrecorded || finished) return;
  await ledger.write([{ kind: "update-step", step: unrecorded }]);
  progress.recorded(unrecorded);
}

/** Whether part of the step may have outlived its rollback, and would be repeated by another run. */
async function mayHaveCommitted(incident: Incident, { ledger }: Database): Promise<boolean> {
  const { error, execution: { leaked, step, job } } = incident;
  if (leaked) return true;
  if (step?.kind === "statement" || step?.kind === "locked") {
    return factsOf(error)?.left === "something";
  }
  // A mark that was written within the transaction survives only if something committed it.
  const { steps } = await ledger.read();
  return steps.some(({ name, state }) => name === job.name && state === "running");
}

/** No rollback covers the failing statement, and the engine has not vouched for it. */
function mayBePartlyDone({ error, execution: { step } }: Incident): boolean {
  const { statement, left } = factsOf(error) ?? {};
  return step?.kind === "statement" && statement?.effect.role === "alone" && left !== "nothing";
}

function isLossOfConnection(error: unknown): boolean {
  return error instanceof ConnectionLost || factsOf(error)?.cause === "lost";
}

function factsOf(error: unknown): FailureFacts | undefined {
  return error instanceof OperationFailure ? error.facts : undefined;
}

function explain(incident: Incident, aftermath: Aftermath, { ledger }: Database): unknown {
  const { error, execution: { job, progress, step }, interrupted } = incident;
  const { statement, offset = 0, cause, engineCode, detail, hint } = factsOf(error) ?? {};
  // What fails as the file's own transaction ends would fail at its COMMIT in the client too.
  const place = statement ?? (cause === "error" ? step?.ending : undefined);
  const settle = aftermath.doubt && SETTLE;
  const details: ErrorDetails = {
    ...place && job.script?.place(positionIn(place.text, offset, place)),
    failed: job.name,
    state: sentences(stateAfter(incident, aftermath), aftermath.debris, aftermath.putBack),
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
  if (error instanceof LedgerChanged) {
    const suspect = error.suspect ?? step?.first;
    return new MigrationError(
      `${job.name} changes the ledger, ${ledger.place.name}: ${error.message}.`,
      {
        ...suspect && job.script?.place(suspect),
        ...details,
        hint: settle ??
          (aftermath.putBack
            ? "Run again to go on after this step. Have later files leave the ledger's tables alone."
            : "Have the file leave the ledger's tables alone, and run again."),
      },
    );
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
  if (finished && together.length === 0) return `${workOf(job)} is complete and recorded.`;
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

function fateOfStep(incident: Incident, aftermath: Aftermath): string {
  const { execution: { job, progress }, together } = incident;
  const { lost, doubt, debris, putBack, sequences = [] } = aftermath;
  if (doubt) {
    const subject = together.length > 1
      ? `Each of the ${together.length} files of this transaction`
      : subjectOf(doubt);
    return `${subject} is in doubt: it may have taken effect wholly, partly or not at all.`;
  }
  if (lost) {
    return "An open transaction commits whole with its record or not at all; " +
      "`mutastructura status` shows which.";
  }
  if (debris) return "The failing statement ran outside a transaction.";
  if (mayBePartlyDone(incident)) {
    return "The failing statement ran outside a transaction, so it may have taken effect in part. " +
      "The next run runs it again.";
  }
  if (together.length > 1) {
    return `All ${together.length} files of this transaction were rolled back.`;
  }
  if (progress.done.length > 0) return "Nothing after that is.";
  if (putBack) return `${workOf(job)} was rolled back.`;
  const except = sequences.length > 0 ? `, except for the counter of ${someOf(sequences, 3)}` : "";
  return job.direction === "up"
    ? `${job.name} was rolled back: the database is as it was before this file${except}.`
    : `${workOf(job)} changed nothing${except}: that migration is still applied.`;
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
