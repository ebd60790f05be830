/** What was probably mistyped. These are warnings only, and never change an exit code. */
import { FileError, type Finding, SourceError } from "../base/errors.ts";
import { nearest } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import { UTF8 } from "../files/decoders.ts";
import type { Folder } from "../files/folder.ts";
import type { Script } from "../files/script.ts";
import { PLACEHOLDER } from "../sql/placeholders.ts";
import type { DatabaseOptions, FolderOptions } from "./options.ts";

/** What is kept of one piece of a file, in case a placeholder goes on in the next. */
const OVERLAP = 1024;

/** An event only, since the results for a database that is yet to be created are right as they are. */
export function warnIfMissing({ isMissing, label }: Database, { onEvent }: DatabaseOptions): void {
  if (!isMissing) return;
  const message = `${label} does not exist, and is taken for an empty database.`;
  const hint = "Check the path, unless the database is meant to be new.";
  onEvent?.({ type: "warning", finding: { kind: "no-database", name: label, message, hint } });
}

/** Reads the files only until each placeholder has been seen, the newest first. */
export function unusedPlaceholders(folder: Folder, { placeholders }: FolderOptions): Finding[] {
  const unused = new Set(Object.keys(placeholders ?? {}));
  if (unused.size === 0) return [];
  const unfilled = new Set<string>();
  for (const key of keysIn(folder)) {
    if (!Object.hasOwn(placeholders ?? {}, key)) unfilled.add(key);
    else if (unused.delete(key) && unused.size === 0) break;
  }
  const byLowerCase = new Map([...unfilled].map((key) => [key.toLowerCase(), key]));
  return [...unused].map((name) => {
    const meant = nearest(name.toLowerCase(), [...byLowerCase.keys()]);
    return {
      kind: "unused-placeholder",
      name,
      message: `No file uses the placeholder ${name}.`,
      hint: meant
        ? `Did you mean \${${byLowerCase.get(meant)}}? It has no value, and stays as it is written.`
        : `Write \${${name}} where the value belongs, or leave the placeholder out.`,
    };
  });
}

function* keysIn({ migrations, layout }: Folder): Generator<string> {
  for (const { up, down } of migrations.toReversed()) {
    for (const script of down && down.source.file !== up.source.file ? [up, down] : [up]) {
      let text = "";
      for (const piece of textsOf(script)) {
        text = text.slice(-OVERLAP) + piece;
        for (const match of text.match(PLACEHOLDER) ?? []) yield match.slice(2, -1);
        yield* layout.markers?.variables?.namesIn(text) ?? [];
        if (layout.variables) {
          yield* text.matchAll(layout.variables.pattern).map(([, name]) => name);
        }
      }
    }
  }
}

function* textsOf(script: Script): Generator<string> {
  yield* textOf(script);
  for (const text of script.includedTexts()) yield* text;
}

/** An applied file is never refused, whatever its encoding. */
function textOf(script: Script): Iterable<string> {
  try {
    return script.text();
  } catch (error) {
    if (!(error instanceof SourceError || error instanceof FileError)) throw error;
    return script.source.file.text(UTF8);
  }
}
