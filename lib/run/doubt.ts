/** A step that was started outside a transaction, and whose end nobody saw. */
import { FileError, MigrationError, SourceError } from "../base/errors.ts";
import { sentences } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import type { Migration } from "../files/folder.ts";
import type { Entry } from "../history/entry.ts";
import type { StepRow } from "../history/ledger.ts";
import type { FolderOptions } from "../project/options.ts";
import type { Project } from "../project/project.ts";
import type { Statement } from "../sql/dialect.ts";
import { type Job, rulesOf, statementsOf } from "./job.ts";
import { StepDigest } from "./step_digest.ts";
import { stepEventsOf } from "./steps.ts";

export const IN_DOUBT_HINT =
  "See what the database holds. Then `mutastructura repair --statement done` goes on " +
  "after it, and `mutastructura repair --statement redo` has it run again.";

export function subjectOf({ statements, line }: StepRow): string {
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
      await database.leftovers(),
    ),
    hint: IN_DOUBT_HINT,
  });
}

/** A step of several statements was marked as running before its end had been read. */
export function extentOf(
  doubt: StepRow,
  { migration, steps }: Entry<Migration>,
  { database }: Project,
  options: FolderOptions,
): Partial<StepRow> {
  if (doubt.statements > 0) return {};
  const script = doubt.direction === "up" ? migration?.up : migration?.down;
  if (!script) {
    throw new FileError(`The file of ${doubt.name} is missing.`, { hint: "Restore it first." });
  }
  const digest = new StepDigest();
  let { quoting } = database;

  function* statements(): Generator<Statement> {
    let last: Statement | undefined;
    for (
      last of statementsOf({ script, steps }, rulesOf(options, database), {
        quoting: () => quoting,
      })
    ) {
      quoting = script?.source.dialect.quotingAfter(last, database.quoting)?.quoting ?? quoting;
      yield last;
    }
    // One more statement closes the last step in the same way as any other.
    if (last) yield { ...last, effect: { role: "alone", commitsFirst: true, readOnly: true } };
  }

  // A step that writes nothing counts as part of the next, unless it is the one in doubt.
  let readOnly: Partial<StepRow> | undefined;
  try {
    for (const event of stepEventsOf(statements())) {
      if ("statement" in event) digest.pass(event.statement);
      if (event.kind !== "close") continue;
      const { first, ending, writes } = event.step;
      if (ending) digest.pass(ending);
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
