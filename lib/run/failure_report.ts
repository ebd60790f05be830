/** Says why a job has failed, and what state the database is in. */
import {
  DatabaseError,
  type ErrorDetails,
  InterruptedError,
  MigrationError,
  MutastructuraError,
} from "../base/errors.ts";
import { type Place, positionIn } from "../base/position.ts";
import { sentences, someOf } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import { LockLost } from "../engines/query.ts";
import { type FailureFacts, OperationFailure } from "../engines/session.ts";
import type { StepRow } from "../history/ledger.ts";
import { hideVariables } from "../sql/client.ts";
import type { Statement } from "../sql/dialect.ts";
import { hintFor, subjectOf } from "./doubt.ts";
import type { Execution } from "./execution.ts";
import type { Job } from "./job.ts";
import { LedgerChanged } from "./ledger_check.ts";

export const LOCK_LOST_HINT =
  "Run again when the server is up. If a file ends other connections, " +
  "have it spare the one that holds the lock, which is this run's first.";

export interface Failure {
  readonly error: unknown;
  readonly execution: Execution;
  readonly interrupted: boolean;
  /** The jobs that shared the transaction, this one included. None if it ran alone. */
  readonly together: readonly Job[];
}

export interface StateAfterFailure {
  /** A connection is gone, and with it any knowledge of its last moments. */
  readonly lost?: "as-the-cause" | "afterwards";
  readonly doubt?: StepRow;
  readonly leftovers?: string;
  /** What became of a ledger that the step had changed for good. */
  readonly putBack?: string;
  readonly sequences?: readonly string[];
}

export function factsOf(error: unknown): FailureFacts | undefined {
  return error instanceof OperationFailure ? error.facts : undefined;
}

export function explain(
  failure: Failure,
  after: StateAfterFailure,
  database: Database,
  hintAtText?: string,
): unknown {
  const { ledger } = database;
  const { error, execution: { job, progress, step }, interrupted } = failure;
  const { statement, offset = 0, cause, engineCode, detail, hint } = factsOf(error) ?? {};
  // What fails as the file's own transaction ends would fail at its COMMIT in the client too.
  const alone = step?.kind === "transaction" && step.first.effect.role === "alone"
    ? step.first
    : undefined;
  const place = statement ?? (cause === "error" ? step?.ending ?? alone : undefined);
  const inDoubt = after.doubt && hintFor(after.doubt);
  const details: ErrorDetails = {
    ...place && job.script?.place(rowAt(place, detail) ?? positionIn(place.text, offset, place)),
    failed: job.name,
    state: sentences(stateAfter(failure, after), after.leftovers, after.putBack),
  };

  if (interrupted) {
    return new InterruptedError(`Interrupted in ${job.name}.`, { ...details, hint: inDoubt });
  }
  if (after.lost && database.lost.reason instanceof LockLost) {
    const { detail, hint } = database.lost.reason.details;
    // What became of the file since is the other runner's doing, and unknown here.
    const state = "`mutastructura status` shows how far that runner has come.";
    return new DatabaseError(`This run lost the lock in ${job.name}.`, {
      failed: job.name,
      detail,
      state,
      hint,
    });
  }
  if (after.lost === "as-the-cause") {
    const ofLoss = cause === "lost" ? { detail, hint } : {};
    const isLockLost = database.lost.aborted;
    return new DatabaseError(`The connection was lost in ${job.name}.`, {
      ...details,
      detail: ofLoss.detail ??
        (isLockLost ? "The connection that held this run's lock has ended." : undefined),
      hint: isLockLost
        ? inDoubt ?? LOCK_LOST_HINT
        : sentences(ofLoss.hint, inDoubt ?? "Run again once the server is back."),
    });
  }
  if (error instanceof LedgerChanged) {
    const suspect = error.suspect ?? step?.first;
    return new MigrationError(
      `${job.name} changes the ledger, ${ledger.place.name}: ${error.message}.`,
      {
        ...suspect && job.script?.place(suspect),
        ...details,
        hint: inDoubt ??
          (after.putBack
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
  const safe = (text: string): string => hideVariables(text, statement ?? {});
  return new MigrationError(safe(error.message) + where, {
    ...details,
    engineCode,
    detail: detail && safe(detail),
    hint: safe(sentences(hintAtText, inDoubt ?? hint ?? mend)),
  });
}

/** The line of a file of rows at which the server says that its `COPY` failed. */
function rowAt(statement: Statement, detail = ""): Place | undefined {
  const { rowsFile: file } = statement;
  const [, line] = /^COPY .+?, \p{L}+ (\d+)/mu.exec(detail) ?? [];
  if (!file || !line) return undefined;
  const deeper = ({ included, ...place }: Place): Place => ({
    ...place,
    included: included ? { ...included, ...deeper(included) } : { file, line: +line, column: 1 },
  });
  return deeper(statement);
}

function stateAfter(failure: Failure, after: StateAfterFailure): string {
  const { execution, together } = failure;
  const { job, finished } = execution;
  if (finished && together.length === 0) return `${workOf(job)} is complete and recorded.`;
  return sentences(committedPart(execution), fateOfStep(failure, after));
}

function committedPart({ job, progress }: Execution): string | undefined {
  const last = progress.done.at(-1);
  if (!last) return undefined;
  const statements = progress.committedStatements;
  // The line of an include would claim all of the included file.
  const extent = job.script?.included.sources.length
    ? "with included ones counted"
    : `${statements === 1 ? "at" : "through"} line ${last.line}`;
  const part = statements === 1
    ? `statement, ${extent}, is`
    : `${statements} statements, ${extent}, are`;
  return `${workOf(job)} is partial: its first ${part} committed.`;
}

function fateOfStep(failure: Failure, after: StateAfterFailure): string {
  const { execution: { job, progress, setsSequence }, together } = failure;
  const { lost, doubt, leftovers, putBack, sequences = [] } = after;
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
  if (leftovers) return "The failing statement ran outside a transaction.";
  if (mayBePartlyDone(failure)) {
    return "The failing statement ran outside a transaction, so it may have taken effect in part. " +
      "The next run runs it again.";
  }
  if (together.length > 1) {
    return `All ${together.length} files of this transaction were rolled back.`;
  }
  if (progress.done.length > 0) return "Nothing after that is.";
  if (putBack) return `${workOf(job)} was rolled back.`;
  const moved = someOf(sequences, 3) || (setsSequence && "any sequence that it has moved");
  const except = moved ? `, except for the counter of ${moved}` : "";
  return job.direction === "up"
    ? `${job.name} was rolled back: the database is as it was before this file${except}.`
    : `${workOf(job)} changed nothing${except}: that migration is still applied.`;
}

function workOf({ name, direction }: Job): string {
  return direction === "up" ? name : `The undo of ${name}`;
}

/** No rollback covers the failing statement, and the engine has not vouched for it. */
function mayBePartlyDone({ error, execution: { step } }: Failure): boolean {
  const { statement, left } = factsOf(error) ?? {};
  return step?.kind === "statement" && statement?.effect.role === "alone" && left !== "nothing";
}
