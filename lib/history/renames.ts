/** Tells which ledger rows belong to files that now have other names. */
import { SourceError } from "../base/errors.ts";
import type { Entry, Plannable } from "./entry.ts";
import { descriptionOf } from "./names.ts";

/** Looking past line ends hashes a file several times, so unlike names get only so many tries. */
const MAX_BLIND_PAIRS = 200;
const VERSION = /^[A-Za-z]?(\d+(?:[._-]\d+(?=[._/-]))*)/;
const COMMENT = /--.*|^\s*#.*|\/\*(?!M?!)[^]*?\*\//gm;

export interface Rename<M extends Plannable = Plannable> {
  /** What the ledger has. */
  readonly from: Entry<M>;
  /** The file as it is named now. */
  readonly to: M;
}

/** A row pairs with one file at most. Each rename comes before any that takes over its old name. */
export function renamesIn<M extends Plannable>(entries: readonly Entry<M>[]): Rename<M>[] {
  const rows = new Set(
    entries.filter(({ state, applied }) => applied && (state === "missing" || state === "changed")),
  );
  if (rows.size === 0) return [];
  const renames: Rename<M>[] = [];
  const byWords = Map.groupBy(entries, ({ name }) => wordsOf(name));
  // Words that a folder uses again and again, as in `update_views`, tell nothing.
  const isRare = (name: string): boolean => byWords.get(wordsOf(name))?.length === 2;
  for (let files = unrecordedFiles(entries); files.length > 0;) {
    const found = pairUp(rows, new Set(files), isRare);
    renames.push(...found);
    // When files are renumbered, one may have moved to the name that another has left.
    files = found.flatMap(({ from }) => from.migration ?? []);
  }
  return renames;
}

export function unrecordedFiles<M extends Plannable>(entries: readonly Entry<M>[]): M[] {
  return entries.flatMap(({ migration, applied, steps }) =>
    migration && !applied && steps.length === 0 ? [migration] : []
  );
}

/** Finds the files whose names have the words or the version of a given name, the likest first. */
export function namesakesAmong<M extends Plannable>(files: readonly M[]): (name: string) => M[] {
  const byWords = Map.groupBy(files, ({ name }) => wordsOf(name));
  const byVersion = Map.groupBy(files, ({ name }) => versionOf(name));
  return (name) => [...byWords.get(wordsOf(name)) ?? [], ...byVersion.get(versionOf(name)) ?? []];
}

/** Takes what it pairs out of both sets. The surest evidence goes first. */
function pairUp<M extends Plannable>(
  rows: Set<Entry<M>>,
  files: Set<M>,
  isRare: (name: string) => boolean,
): Rename<M>[] {
  const renames: Rename<M>[] = [];
  const namesakes = namesakesAmong([...files]);
  const byChecksum = Map.groupBy(files, ({ checksum }) => checksum);

  function pair(
    candidates: (name: string, checksum: string) => readonly M[],
    fits: (file: M, checksum: string, from: Entry<M>) => boolean,
  ): void {
    for (const from of rows) {
      const { checksum = "", kind } = from.applied ?? {};
      const to = candidates(from.name, checksum).find((file) =>
        files.has(file) && file.kind === kind && fits(file, checksum, from) && !isBlank(file)
      );
      if (!to) continue;
      renames.push({ from, to });
      rows.delete(from);
      files.delete(to);
    }
  }

  pair(namesakes, (file, checksum) => file.checksum === checksum);
  pair((_, checksum) => byChecksum.get(checksum) ?? [], () => true);
  const candidates = rows.size * files.size > MAX_BLIND_PAIRS
    ? namesakes
    : (name: string): M[] => [...new Set([...namesakes(name), ...files])];
  pair(candidates, (file, checksum) => file.matches(checksum));
  pair(
    namesakes,
    ({ name }, _, from) =>
      !from.migration && wordsOf(name) === wordsOf(from.name) &&
      (versionOf(name) === versionOf(from.name) || isRare(name)),
  );
  return renames;
}

function wordsOf(name: string): string {
  return descriptionOf(name).toLowerCase() || name;
}

/** Without padding, so that `002` is `2`. A name that has no version is like no other. */
function versionOf(name: string): string {
  return VERSION.exec(name)?.[1].split(/\D/).map(BigInt).join(".") ?? name;
}

/** Files with nothing to run are all alike, and running one again does no harm. */
function isBlank({ up }: Plannable): boolean {
  try {
    const [text = "", more] = up.text();
    return !more && /^[\s;]*$/.test(text.replace(COMMENT, ""));
  } catch (error) {
    if (error instanceof SourceError) return false;
    throw error;
  }
}
