/** Keeps a file that has run under another name from running again. */
import { FindingsError, SourceError } from "../base/errors.ts";
import { count } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
import type { ReadOptions } from "../files/script.ts";
import type { StepRow } from "../history/ledger.ts";
import { renamed } from "../history/plan.ts";
import { namesakesAmong, type Rename, renamesIn, unrecordedFiles } from "../history/renames.ts";
import type { FolderOptions } from "../project/options.ts";
import type { Project } from "../project/project.ts";
import { rulesOf } from "./job.ts";
import { StepDigest } from "./step_digest.ts";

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
  const digest = new StepDigest();
  try {
    for (const statement of up.statements(reading).take(step.statements)) digest.pass(statement);
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
  return digest.total.checksum === step.checksum;
}
