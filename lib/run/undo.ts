/** The jobs that take applied migrations back. */
import { FileError } from "../base/errors.ts";
import { count, printable } from "../base/text.ts";
import { isIrreversible, type Migration } from "../files/folder.ts";
import { headingsOf } from "../files/layouts/layout.ts";
import type { Entry } from "../history/entry.ts";
import { forgetRows, markUndone } from "../history/ledger.ts";
import { hasFile } from "../history/plan.ts";
import { listedElsewhere } from "../project/foreign_ledgers.ts";
import type { Project } from "../project/project.ts";
import { runsOnChange } from "../files/inputs.ts";
import { type Job, undoing } from "./job.ts";

const OF_A_BRANCH = "If a missing file is another branch's, switch to that branch to undo it.";

/** The versioned migrations that are applied, the most recently applied first. */
export function newestFirst(entries: readonly Entry<Migration>[]): Entry<Migration>[] {
  return entries
    .filter(({ applied, migration }) => applied && (migration ?? applied).kind === "versioned")
    .sort((a, b) => (b.applied?.id ?? 0) - (a.applied?.id ?? 0));
}

/** Those that are `marked` get a row that says they were undone, as does any that another ledger lists. */
export async function undoJobs(
  project: Project,
  chosen: readonly Entry<Migration>[],
  marked: readonly string[] = [],
): Promise<Job[]> {
  // An undo may drop what an on-change repeatable made, so that must run again.
  const staleRepeatables = project.entries.filter(hasFile)
    .filter(({ migration }) => migration.kind === "repeatable" && runsOnChange(migration.up))
    .flatMap(({ rows }) => forgetRows(rows));
  // With our ledger empty again, the next run would take any other for the truth.
  const emptiesLedger = chosen.length > 0 && chosen.length === newestFirst(project.entries).length;
  const listed = (await listedElsewhere(project, emptiesLedger)).union(new Set(marked));
  return chosen.map((entry, index) =>
    undoing(entry, [
      ...index === 0 ? staleRepeatables : [],
      ...listed.has(entry.name) ? [markUndone(entry.name)] : [],
    ])
  );
}

export function refuseIrreversible(
  entries: readonly Entry<Migration>[],
  jobs: readonly Job[],
  hint: string,
): void {
  const obstacles = entries.flatMap(({ name, migration }, index) => {
    if (!migration) return [`${name} is missing from the folder.`];
    if (isIrreversible(migration)) return [`${name} is marked irreversible.`];
    if (jobs[index].script) return [];
    const { layout } = migration.up.source;
    const stem = name.replace(/(\/[^/]*|\.up)?\.sql$/i, "");
    const lacking = headingsOf(layout) ? "down part" : `undo file (${layout.pathOf(stem, "undo")})`;
    return [`${name} has no ${lacking}.`];
  });
  if (obstacles.length === 0) return;
  throw new FileError(`${count(obstacles.length, "migration")} cannot be undone.`, {
    detail: obstacles.map(printable).join("\n"),
    state: "Nothing was run.",
    hint: entries.some(({ migration }) => !migration) ? `${OF_A_BRANCH} ${hint}` : hint,
  });
}
