/** Keeps a file that has run under another name from running again. */
import { FindingsError } from "../base/errors.ts";
import { count } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
import { stemOf } from "../history/names.ts";
import { renamed } from "../history/plan.ts";
import { namesakesAmong, type Rename, renamesIn, unrecordedFiles } from "../history/renames.ts";
import { hashChunks } from "../platform/hash.ts";
import type { FolderOptions } from "../project/options.ts";
import type { Project } from "../project/project.ts";
import { rulesOf } from "./job.ts";
import { startsWith } from "./step_digest.ts";

const VERSION = /\d+(?:[._-]\d+)*/;

/** Adds what only the text shows: a renumbered header, or the first step of a partial file. */
export function renamesOf(
  { entries, database }: Project,
  options: FolderOptions,
): Rename<Migration>[] {
  const renames = renamesIn(entries);
  const [followed, taken] = [
    new Set(renames.map(({ from }) => from)),
    new Set(renames.map(({ to }) => to)),
  ];
  const missing = entries.filter((entry) => entry.state === "missing" && !followed.has(entry));
  if (missing.length === 0) return renames;
  const files = unrecordedFiles(entries);
  const namesakesOf = namesakesAmong(files);
  const reading = { quoting: () => database.quoting, ...rulesOf(options) };

  for (const from of missing) {
    const { name, applied, steps: [step] } = from;
    const namesakes = namesakesOf(name).filter((file) => !taken.has(file));
    const to = applied
      ? namesakes.find((file) => checksumsUnder(name, file).includes(applied.checksum))
      // A step that never ended may have left no text to compare.
      : step.statements === 0
      ? namesakes[0]
      : [...namesakes, ...files].find((file) =>
        !taken.has(file) && startsWith(file.up, step, reading)
      );
    if (!to) continue;
    renames.push({ from, to });
    taken.add(to);
  }
  return renames;
}

/** What a file's checksum would be, with either line end, if its comments had a former version. */
function checksumsUnder(
  formerName: string,
  { name, up: { source: { file } } }: Migration,
): string[] {
  const [former, version] = [formerName, name].map((name) => VERSION.exec(stemOf(name))?.[0]);
  if (!former || !version || !file.isAllHead) return [];
  const number = new RegExp(String.raw`(?<!\d)${RegExp.escape(version)}(?!\d)`, "g");
  const text = file.head.replace(
    /(--|#).*|\/\*[^]*?\*\//g,
    (comment) => comment.replace(number, former),
  );
  if (text === file.head) return [];
  return [text, text.replaceAll("\n", "\r\n")].map((text) =>
    hashChunks([new TextEncoder().encode(text)])
  );
}

export function refuseRenamed(renames: readonly Rename[]): void {
  if (renames.length === 0) return;
  throw new FindingsError(
    `The ledger has ${count(renames.length, "file")} under another name. Nothing was run.`,
    renames.map(renamed),
  );
}
