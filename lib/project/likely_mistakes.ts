/** What was probably mistyped. These are warnings only, and never change an exit code. */
import type { Finding } from "../base/errors.ts";
import { nearest } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import type { Folder } from "../files/folder.ts";
import { keysIn } from "../files/inputs.ts";
import type { DatabaseOptions, FolderOptions } from "./options.ts";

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
  for (const key of keysInAll(folder)) {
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

function* keysInAll({ migrations, callbacks }: Folder): Generator<string> {
  for (const { up, down } of [...callbacks, ...migrations.toReversed()]) {
    yield* keysIn(up);
    if (down && down.source.file !== up.source.file) yield* keysIn(down);
  }
}
