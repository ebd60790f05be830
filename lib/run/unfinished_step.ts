import { SourceError } from "../base/errors.ts";
import type { Script } from "../files/script.ts";
import type { StepRow } from "../history/ledger.ts";
import type { Quoting, Statement } from "../sql/dialect.ts";
import { type Job, type StatementRules, statementsOf } from "./job.ts";
import type { Extent } from "./progress.ts";
import { StepDigest } from "./step_digest.ts";
import { stepEventsOf } from "./steps.ts";

/** Reads a step of several statements, which was marked as running before its end had been read. */
export function unfinishedStep(
  { script, steps, around }: Pick<Job, "steps" | "around"> & { script: Script },
  doubt: StepRow,
  rules: StatementRules,
  initialQuoting: Quoting,
  onStatement?: (statement: Statement, digest: StepDigest) => void,
): Extent {
  const digest = new StepDigest();
  let quoting = initialQuoting;
  const pass = (statement: Statement): void => {
    digest.pass(statement);
    if (!statement.replayed) onStatement?.(statement, digest);
  };

  function* statements(): Generator<Statement> {
    let last: Statement | undefined;
    for (
      last of statementsOf({ script, steps, around }, rules, {
        quoting: () => quoting,
      })
    ) {
      quoting = script.source.dialect.quotingAfter(last, initialQuoting)?.quoting ?? quoting;
      yield last;
    }
    // One more statement closes the last step in the same way as any other.
    if (last) yield { ...last, effect: { role: "alone", commitsFirst: true, readOnly: true } };
  }

  // A step that writes nothing counts as part of the next, unless it is the one in doubt.
  let readOnly: Extent | undefined;
  try {
    for (const event of stepEventsOf(statements())) {
      if ("statement" in event) pass(event.statement);
      if (event.kind !== "close") continue;
      const { first, ending, writes } = event.step;
      if (ending) pass(ending);
      if (writes) return first.line === doubt.line ? digest.total : readOnly ?? digest.total;
      if (first.line === doubt.line) readOnly = digest.total;
    }
    if (readOnly) return readOnly;
    throw new SourceError("The step that is in doubt is no longer here.", {
      line: doubt.line,
      column: 1,
    }, "Use --statement redo.");
  } catch (error) {
    throw script.explain(error);
  }
}
