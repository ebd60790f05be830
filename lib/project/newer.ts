/** Tells a database that a later release has migrated, as an old replica finds it during a deploy. */
import type { Finding } from "../base/errors.ts";
import { someOf } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
import type { Identity } from "../files/layouts/layout.ts";
import type { Entry } from "../history/entry.ts";
import { namesOf } from "../history/names.ts";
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
  if (missing.length === 0) return { later: [], accepted: new Set() };
  const identityOf = ({ name }: Entry): Identity | undefined => layout.identify(name);
  const isRepeatable = (entry: Entry): boolean =>
    (entry.applied?.kind ?? identityOf(entry)?.role) === "repeatable";
  const follows = (entry: Entry, last: Migration | undefined): boolean => {
    const key = identityOf(entry)?.key;
    return key !== undefined && (!last || layout.compare(key, last.key) > 0);
  };
  const newest = migrations.findLast(({ kind }) => kind === "versioned");
  const versioned = entries.filter(({ migration }) => migration?.kind === "versioned");
  const lastId = versioned.reduce(
    (most, { applied }) => Math.max(most, applied?.id ?? Infinity),
    0,
  );

  // A repeatable that is gone may as well have been deleted, so it counts only where that is allowed.
  const later = missing.filter((entry) =>
    isRepeatable(entry)
      ? allowNewer && lastId < Infinity && follows(entry, migrations.at(-1))
      : follows(entry, newest)
  );
  // A merged branch's file may sort before ours, and yet have come after them all.
  const late = missing.filter((entry) => !isRepeatable(entry) && (entry.applied?.id ?? 0) > lastId);
  const accepted = allowNewer && later.length > 0
    ? missing.filter((entry) => later.includes(entry) || isRepeatable(entry))
    : [];
  return {
    later: namesOf([...new Set([...later, ...late])]),
    accepted: new Set(namesOf(accepted)),
  };
}

/** Sets the repeatables apart from what is due, if the database is newer. */
export function holdBack<E extends Entry>(
  wanted: readonly E[],
  { later }: Newer,
): { due: E[]; warnings: Finding[] } {
  const { true: held = [], false: due = [] } = Object.groupBy(
    wanted,
    ({ state }) => `${state === "repeatable" && later.length > 0}`,
  );
  return { due, warnings: heldBack(namesOf(held), later) };
}

function heldBack(repeatables: readonly string[], later: readonly string[]): Finding[] {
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
