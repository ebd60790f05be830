/** Keeps a file that has run under another name from running again. */
import { FindingsError, TextFault } from "../core/errors.ts";
import type { StepRow } from "../core/ledger.ts";
import { renamed } from "../core/plan.ts";
import { namesakesAmong, type Rename, renamesIn, unrecordedFiles } from "../core/renames.ts";
import { count } from "../core/text.ts";
import type { Migration } from "../source/folder.ts";
import type { ReadOptions } from "../source/script.ts";
import type { FolderOptions } from "./options.ts";
import type { Project } from "./project.ts";
import { newTally } from "./run/job.ts";
import { rulesOf } from "./run/run.ts";

/** Includes partial files. They have no checksum yet, and are known by their first step. */
export function renamesOf(
  { entries, database }: Project,
  options: FolderOptions,
): Rename<Migration>[] {
  const renames = renamesIn(entries);
  for (const from of entries.filter(({ state, applied }) => state === "missing" && !applied)) {
    const files = unrecordedFiles(entries).filter((file) => !renames.some(({ to }) => to === file));
    const namesakes = namesakesAmong(files)(from.name);
    const [step] = from.steps;
    const reading = { quoting: () => database.quoting, ...rulesOf(options) };
    // A step that never ended may have left no text to compare.
    const to = step.statements === 0
      ? namesakes[0]
      : [...namesakes, ...files].find((file) => startsWith(file, step, reading));
    if (to) renames.push({ from, to });
  }
  return renames;
}

export function refuseRenamed(renames: readonly Rename[]): void {
  if (renames.length === 0) return;
  throw new FindingsError(
    `The ledger has ${count(renames.length, "file")} under another name. Nothing was run.`,
    renames.map(renamed),
  );
}

function startsWith({ up }: Migration, step: StepRow, reading: ReadOptions): boolean {
  const tally = newTally();
  try {
    for (const statement of up.statements(reading).take(step.statements)) tally.pass(statement);
  } catch (error) {
    if (!(error instanceof TextFault)) throw error;
  }
  return tally.total.checksum === step.checksum;
}
