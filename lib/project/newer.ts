/** Tells a database that a later release has migrated, as an old replica finds it during a deploy. */
import type { Finding } from "../base/errors.ts";
import { someOf } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
import type { Entry } from "../history/entry.ts";
import type { Rename } from "../history/renames.ts";
import type { Project } from "./project.ts";

/** What to make of a database that is newer than the folder. */
export interface NewerOptions {
  /** Files that are missing are no fault, if they all are later than those of the folder. */
  readonly allowNewer?: boolean;
}

export interface Newer {
  /** The missing files that show it. With any, this folder's repeatables are the older ones. */
  readonly later: readonly string[];
  /** The missing files that `allowNewer` accepts. */
  readonly accepted: ReadonlySet<string>;
}

export function newerIn(
  { entries, folder: { layout, migrations } }: Project,
  renames: readonly Rename[],
  { allowNewer }: NewerOptions,
): Newer {
  const missing = entries.filter((entry) =>
    entry.state === "missing" && !renames.some(({ from }) => from === entry)
  );
  const newest = migrations.findLast(({ kind }) => kind === "versioned");
  const identityOf = ({ name }: Entry<Migration>): ReturnType<typeof layout.identify> =>
    layout.identify(name);
  const isRepeatable = (entry: Entry<Migration>): boolean =>
    (entry.applied?.kind ?? identityOf(entry)?.role) === "repeatable";
  const isLater = (entry: Entry<Migration>): boolean => {
    const key = identityOf(entry)?.key;
    return key !== undefined && (!newest || layout.compare(key, newest.key) > 0);
  };
  // A repeatable that is gone may as well have been deleted, so alone it proves nothing.
  const later = missing.filter((entry) => isLater(entry) && (allowNewer || !isRepeatable(entry)));
  const accepted = allowNewer && later.length > 0
    ? missing.filter((entry) => later.includes(entry) || isRepeatable(entry))
    : [];
  return {
    later: later.map(({ name }) => name),
    accepted: new Set(accepted.map(({ name }) => name)),
  };
}

export function heldBack(repeatables: readonly string[], { later }: Newer): Finding[] {
  if (repeatables.length === 0) return [];
  return [{
    kind: "newer",
    name: later[0],
    message: `The database is newer than these files: it has ${someOf(later, 3)}. ` +
      `So no repeatable is run: ${someOf(repeatables, 3)}.`,
    hint: "That is right for an older release during a deploy. If the later files are gone for " +
      "good, drop their rows with `mutastructura repair --prune`.",
  }];
}
