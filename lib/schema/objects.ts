/** A schema as a flat list of objects, and the comparison of two, the same for every engine. */
import { compareText, escapeRegExp } from "../base/text.ts";

/** One thing in a schema. A table's columns, keys, indexes and triggers are objects of their own. */
export interface SchemaObject {
  /** The sort of object, in lower-case words, such as `table`, `column` or `foreign key`. */
  readonly kind: string;
  /** Its name. A constraint without one is named after its columns, as in `(user_id)`. */
  readonly name: string;
  /** The name of the table, view or type that it belongs to. */
  readonly parent?: string;
  /** Everything else about it, in the engine's SQL. Empty for a table without options. */
  readonly definition: string;
}

/** One way in which a schema is not what was expected. */
export interface Difference {
  /** Whether the object is unexpected, missing, or there with another definition. */
  readonly change: "added" | "removed" | "changed";
  /** The sort of object, such as `table`, `column` or `foreign key`. */
  readonly kind: string;
  /** The object's name. */
  readonly name: string;
  /** The name of the table, view or type that it belongs to. */
  readonly parent?: string;
  /** The definition it should have. Absent if it was added. */
  readonly expected?: string;
  /** The definition it has. Absent if it was removed. */
  readonly actual?: string;
}

type Identity = Pick<SchemaObject, "kind" | "name" | "parent">;

/** What to call an object in a message, such as `column users.email`. */
export function labelOf(object: Identity): string {
  return `${object.kind} ${pathOf(object)}`;
}

function pathOf({ name, parent }: Identity): string {
  return parent === undefined ? name : `${parent}.${name}`;
}

/** Orders by name, with each table followed by its columns and then its other members. */
export function compareObjects(a: Identity, b: Identity): number {
  const rank = ({ kind, parent }: Identity): number =>
    parent === undefined ? 0 : kind === "column" ? 1 : 2;
  return compareText(a.parent ?? a.name, b.parent ?? b.name) || rank(a) - rank(b) ||
    compareText(a.kind, b.kind) || compareText(a.name, b.name);
}

/**
 * Lists how `actual` departs from `expected`. A table that came or went stands for its members.
 * Each pattern of `ignore` is a glob over an object's name, its parent, or `parent.name`.
 */
export function compareSchemas(
  expected: readonly SchemaObject[],
  actual: readonly SchemaObject[],
  ignore: readonly string[] = [],
): Difference[] {
  const before = Map.groupBy(expected, keyOf);
  const after = Map.groupBy(actual, keyOf);
  const globs = ignore.map(globToRegExp);
  const differences = [...new Set([...before.keys(), ...after.keys()])]
    .flatMap((key) => compareNamesakes(before.get(key) ?? [], after.get(key) ?? []))
    .filter((difference) => !globs.some((glob) => matches(glob, difference)));

  const whole = {
    added: wholeParents(differences, "added", expected),
    removed: wholeParents(differences, "removed", actual),
  };
  return differences
    .filter(({ change, parent }) => change === "changed" || !whole[change].has(parent))
    .sort(compareObjects);
}

function keyOf({ kind, name, parent }: Identity): string {
  return JSON.stringify([kind, name, parent]);
}

/** Unnamed constraints can share a name, so equal definitions cancel out before the rest pair up. */
function compareNamesakes(expected: SchemaObject[], actual: SchemaObject[]): Difference[] {
  const { kind, name, parent } = expected[0] ?? actual[0];
  const identity = parent === undefined ? { kind, name } : { kind, name, parent };
  const unexpected = definitionsOf(actual);
  const missing: string[] = [];
  for (const definition of definitionsOf(expected)) {
    const same = unexpected.indexOf(definition);
    if (same === -1) missing.push(definition);
    else unexpected.splice(same, 1);
  }
  return Array.from({ length: Math.max(missing.length, unexpected.length) }, (_, at) => {
    if (at >= missing.length) return { change: "added", ...identity, actual: unexpected[at] };
    if (at >= unexpected.length) return { change: "removed", ...identity, expected: missing[at] };
    return { change: "changed", ...identity, expected: missing[at], actual: unexpected[at] };
  });
}

function definitionsOf(objects: readonly SchemaObject[]): string[] {
  return objects.map(({ definition }) => definition).sort(compareText);
}

/** The names that came or went whole. A new routine that is named like an old table is not one. */
function wholeParents(
  differences: readonly Difference[],
  change: Difference["change"],
  otherSide: readonly SchemaObject[],
): Set<string | undefined> {
  const names = differences
    .filter((difference) => difference.change === change && difference.parent === undefined)
    .map(({ name }) => name);
  return new Set(names).difference(new Set(otherSide.map(({ parent }) => parent)));
}

function matches(glob: RegExp, object: Identity): boolean {
  return glob.test(object.name) || glob.test(pathOf(object)) ||
    (object.parent !== undefined && glob.test(object.parent));
}

/** A routine's name ends in its argument types, which a pattern need not spell out. */
function globToRegExp(glob: string): RegExp {
  const source = escapeRegExp(glob).replace(/(\\\*)+/g, ".*").replaceAll("\\?", ".");
  return new RegExp(`^${source}(\\(.*\\))?$`, "su");
}
