/** Leaves the database in a known state after a job has failed. */
import { DatabaseError } from "../base/errors.ts";
import type { Database } from "../engines/database.ts";
import { ConnectionLost } from "../engines/query.ts";
import { OperationFailure } from "../engines/session.ts";
import type { Quoting } from "../sql/dialect.ts";
import { verdictOn } from "./doubt.ts";
import type { Execution, RunContext } from "./execution.ts";
import { explain, factsOf, type Failure, type StateAfterFailure } from "./failure_report.ts";
import { LedgerChanged } from "./ledger_check.ts";
import { Progress } from "./progress.ts";

/** A job that failed, after the database has been put in order. */
export interface Stopped {
  /** What to tell the user. */
  readonly error: unknown;
  readonly execution: Execution;
  /** Those that have moved on, and will give other numbers to another try. */
  readonly sequences?: readonly string[];
  /** Present only if the failed step left nothing behind, so that it can be tried again. */
  readonly retryable?: "error" | "lock-timeout";
}

export async function stopAfter(
  failure: Failure,
  context: RunContext,
  database: Database,
): Promise<Stopped> {
  const { error, execution, interrupted } = failure;
  // The rollback may change it.
  const { quoting } = context.session;
  const after = await cleanUp(failure, context, database);
  const { lost, doubt, leftovers, putBack } = after;
  // Alone, a file that changes the ledger fails in the same way, and those before it are kept.
  const cause = error instanceof LedgerChanged ? "error" : factsOf(error)?.cause;
  const isClean = !interrupted && !lost && !doubt && !leftovers && !putBack;
  return {
    error: explain(failure, after, database, await hintAtText(failure, quoting)),
    execution,
    sequences: after.sequences,
    retryable: isClean && cause !== "lost" ? cause : undefined,
  };
}

async function hintAtText(
  { error, execution: { job: { script } } }: Failure,
  quoting: Quoting,
): Promise<string | undefined> {
  if (!(error instanceof OperationFailure) || !error.facts.fault || !script) return undefined;
  const { lookalikeHint } = await import("./lookalike_hint.ts");
  return lookalikeHint(error, script, quoting);
}

/** Rolls back, and corrects the ledger and the progress table. */
async function cleanUp(
  failure: Failure,
  { session, ledgerCheck }: RunContext,
  database: Database,
): Promise<StateAfterFailure> {
  const { error, execution, together } = failure;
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

    if (!isWhole || await mayHaveCommitted(failure, database)) {
      // A step that failed has not merely been cut short, and the rest of it must not be skipped.
      if (!failure.interrupted) progress.dropEvidence();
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
    // A cancelled statement may have left something half made.
    if (failure.interrupted && progress.started) {
      const verdict = await verdictOn(progress.started, database, true);
      if (verdict === "done") return { doubt: progress.started, putBack };
    }
    await ledger.write([progress.forgetUnfinished()]);
    return { leftovers: await database.leftovers(), putBack, sequences };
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
async function mayHaveCommitted(failure: Failure, database: Database): Promise<boolean> {
  const { error, execution: { partlyCommitted, step, job, progress: { started } } } = failure;
  if (partlyCommitted) {
    // A span's commit may itself be what failed, as when it loses a certification.
    const verdict = step?.kind === "locked" && started && await verdictOn(started, database, false);
    if (verdict !== "redo") return true;
  }
  if (step?.kind === "statement" || step?.kind === "locked") {
    return factsOf(error)?.left === "something";
  }
  // A mark that was written within the transaction survives only if something committed it.
  const { steps } = await database.ledger.read();
  return steps.some(({ name, state }) => name === job.name && state === "running");
}

function isLossOfConnection(error: unknown): boolean {
  return error instanceof ConnectionLost || factsOf(error)?.cause === "lost";
}
