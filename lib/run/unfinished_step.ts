/** Finds the step that is in doubt in its file. */
import { SourceError } from "../base/errors.ts";
import type { Place } from "../base/position.ts";
import type { Script } from "../files/script.ts";
import type { StepRow } from "../history/ledger.ts";
import type { Quoting, Statement } from "../sql/dialect.ts";
import { type Job, type StatementRules, statementsOf } from "./job.ts";
import type { Extent } from "./progress.ts";
import { StepDigest } from "./step_digest.ts";
import { type Step, type StepEvent, stepEventsOf } from "./steps.ts";

type Unfinished = Pick<Job, "steps"> & { readonly script: Script };

/** Reads a step of several statements, which was marked as running before its end had been read. */
export function unfinishedStep(
  job: Unfinished,
  doubt: StepRow,
  rules: StatementRules,
  initialQuoting: Quoting,
  onStatement?: (statement: Statement, digest: StepDigest) => void,
): Extent {
  const digest = new StepDigest();
  const pass = (statement: Statement): void => {
    digest.pass(statement);
    if (!statement.replayed) onStatement?.(statement, digest);
  };

  // A step that writes nothing counts as part of the next, unless it is the one in doubt.
  let readOnly: Extent | undefined;
  let readLock: Step | undefined;
  try {
    for (const event of eventsLeft(job, rules, initialQuoting)) {
      if ("statement" in event) pass(event.statement);
      if (event.kind !== "close") continue;
      const { kind, first, ending, writes } = event.step;
      if (ending) pass(ending);
      const isAtLine = first.line === doubt.line;
      if (writes && isAtLine && readLock && first.included) throw eitherStep(readLock);
      if (writes) return isAtLine ? digest.total : readOnly ?? digest.total;
      if (isAtLine) readOnly = digest.total;
      if (isAtLine && kind === "locked") readLock = event.step;
    }
    if (readOnly) return readOnly;
    throw new SourceError("The step that is in doubt is no longer here.", {
      line: doubt.line,
      column: 1,
    }, "Use --statement redo.");
  } catch (error) {
    throw job.script.explain(error);
  }
}

/** The ledger has only the migration's line, which all the statements of an included file share. */
export function startOfDoubt(
  job: Unfinished,
  { line }: StepRow,
  rules: StatementRules,
  quoting: Quoting,
): Place {
  if (job.script.included.sources.length === 0) return { line, column: 1 };
  try {
    for (const event of eventsLeft(job, rules, quoting)) {
      if (event.kind !== "close" || !event.step.writes) continue;
      if (event.step.first.line === line) return event.step.first;
      break;
    }
  } catch (error) {
    // That the step is in doubt comes first.
    if (!(error instanceof SourceError)) throw error;
  }
  return { line, column: 1 };
}

function eventsLeft(job: Unfinished, rules: StatementRules, initial: Quoting): Iterable<StepEvent> {
  function* statements(): Generator<Statement> {
    let quoting = initial;
    let last: Statement | undefined;
    for (last of statementsOf(job, rules, { quoting: () => quoting })) {
      quoting = job.script.source.dialect.quotingAfter(last, initial)?.quoting ?? quoting;
      yield last;
    }
    // One more statement closes the last step in the same way as any other.
    if (last) yield { ...last, effect: { role: "alone", commitsFirst: true, readOnly: true } };
  }
  return stepEventsOf(statements());
}

function eitherStep({ first }: Step): SourceError {
  return new SourceError(
    "It is not on record whether this step, which writes nothing, or a later one is in doubt.",
    first,
    "Undo by hand whatever the next step that writes has done, and use --statement redo.",
  );
}
