/** Leaves the database in a known state after a job has failed, and says what that state is. */
import {
  DatabaseError,
  type ErrorDetails,
  InterruptedError,
  MigrationError,
  MutastructuraError,
} from "../../core/errors.ts";
import type { StepRow } from "../../core/ledger.ts";
import { count, positionIn } from "../../core/text.ts";
import { type Database, OperationFailure, type Session } from "../../engines/database.ts";
import type { Execution } from "./execution.ts";
import type { Job } from "./job.ts";

const SETTLE =
  "See what the database holds. Then `mutastructura repair --statement done` goes on " +
  "after it, and `mutastructura repair --statement redo` has it run again.";

export interface Aftermath {
  /** The connection is gone, and with it any knowledge of its last moments. */
  readonly lost: boolean;
  readonly doubt?: StepRow;
  readonly debris?: string;
}

/** Rolls back, and corrects the progress table. */
export async function cleanUp(
  error: unknown,
  execution: Execution,
  { session, database, interrupted }: {
    session: Session;
    database: Database;
    interrupted: boolean;
  },
): Promise<Aftermath> {
  const { progress, step } = execution;
  const { running, unrecorded } = progress;
  const failure = error instanceof OperationFailure ? error.facts : undefined;
  const started = running?.placement === "apart" ? running.row : undefined;
  const { ledger } = database;
  try {
    if (unrecorded && !execution.finished) {
      await ledger.write([{ kind: "update-step", step: unrecorded }]);
      progress.done.push(unrecorded);
    }
    if (failure?.cause === "lost" || database.lost.aborted) return { lost: true, doubt: started };

    const undone = await session.rollback();
    if (execution.finished) return { lost: false };
    const cutShort = interrupted && failure?.statement?.effect.mayCommit &&
      step?.kind === "statement";
    const committedUnseen = step?.kind === "own-transaction" &&
      (await ledger.read()).steps.some(({ name, state }) =>
        name === execution.job.name && state === "running"
      );
    const isInDoubt = !undone || execution.leaked || cutShort || committedUnseen;
    const doubt = isInDoubt ? started ?? progress.doubtAt(step?.first.line ?? 1) : undefined;
    if (doubt || step?.kind === "statement" || step?.kind === "locked") {
      await ledger.create(true);
      const forget = progress.forgetFrom(progress.done.length + 1);
      await ledger.write(doubt ? [forget, { kind: "add-step", step: doubt }] : [forget]);
    }
    return {
      lost: false,
      doubt,
      debris: step?.kind === "statement" ? await database.debris() : undefined,
    };
  } catch (second) {
    if (!(second instanceof DatabaseError)) throw second;
    return { lost: true, doubt: started ?? progress.unrecorded };
  }
}

/** `together` is the number of files that were rolled back with this one. */
export function explain(
  error: unknown,
  execution: Execution,
  aftermath: Aftermath,
  { interrupted, together }: { interrupted: boolean; together: number },
): unknown {
  const { job } = execution;
  const explained = job.script?.explain(error) ?? error;
  const facts = error instanceof OperationFailure ? error.facts : undefined;
  const { statement, offset = 0 } = facts ?? {};
  const state = [
    stateAfter(execution, aftermath, together, facts?.statement?.effect.mayCommit),
    aftermath.debris,
  ];
  const details: ErrorDetails = {
    ...statement && job.script?.place(positionIn(statement.text, offset, statement)),
    failed: job.name,
    state: state.filter(Boolean).join(" "),
  };
  const next = aftermath.doubt ? SETTLE : undefined;

  if (interrupted) {
    return new InterruptedError(`Interrupted in ${job.name}.`, { ...details, hint: next });
  }
  if (aftermath.lost && (!facts || facts.cause === "lost")) {
    return new DatabaseError(`The connection was lost in ${job.name}.`, {
      ...details,
      detail: facts?.detail,
      hint: [facts?.hint, next ?? "Run again once the server is back."].filter(Boolean).join(" "),
    });
  }
  if (!facts) {
    if (explained instanceof MutastructuraError) Object.assign(explained.details, details);
    return explained;
  }
  const mend = execution.progress.done.length > 0
    ? "Mend the statement and run again: the file goes on from there."
    : "Mend the cause and run again.";
  const where = statement ? "" : ` (when ${job.name} was to be committed and recorded)`;
  return new MigrationError((error as Error).message + where, {
    ...details,
    engineCode: facts.engineCode,
    detail: facts.detail,
    hint: next ?? facts.hint ?? mend,
  });
}

function stateAfter(
  { job, progress, finished, step }: Execution,
  { lost, doubt }: Aftermath,
  together: number,
  mayCommit: boolean | undefined,
): string {
  if (finished && together === 0) return `${job.name} is complete and recorded.`;
  const last = progress.done.at(-1);
  const committed = last &&
    `${job.name} is partial: its first ${count(progress.committedStatements, "statement")}, ` +
      `through line ${last.line}, ${progress.committedStatements === 1 ? "is" : "are"} committed.`;
  const rest = doubt
    ? `${subjectOf(doubt)} is in doubt: it may have taken effect wholly, partly or not at all.`
    : lost
    ? "An open transaction commits whole with its record or not at all; `mutastructura status` shows which."
    : step?.kind === "statement" && mayCommit
    ? "Whatever the failing statement itself committed stays, and a rerun runs it again."
    : together > 1
    ? `All ${together} files of this transaction were rolled back.`
    : last
    ? "Nothing after that is."
    : `${job.name} was rolled back: the database is as it was before this file.`;
  return [committed, rest].filter(Boolean).join(" ");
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
    state: [
      "An earlier run started it outside a transaction, and could not tell whether it took effect.",
      await database.debris(),
    ].filter(Boolean).join(" "),
    hint: SETTLE,
  });
}
