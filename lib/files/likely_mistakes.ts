/** What a folder may hold, but seldom on purpose. These warnings never change an exit code. */
import type { Finding } from "../base/errors.ts";
import { compareText, someOf } from "../base/text.ts";
import type { Layout } from "./layouts/layout.ts";

/** Documents, data, settings, tests, build output and what editors and merges leave behind. */
const NO_MIGRATION = new RegExp(
  String.raw`(~|[._](test|spec|d)\.\w+|\.(${
    [
      "md|markdown|txt|rst|adoc|html?|pdf|docx?|png|jpe?g|gif|svg",
      "csv|tsv|jsonl?|xlsx?|dat|db|sqlite3?|log|out",
      "conf|toml|ini|properties|lock|sum|md5|sha\\d*|sig|asc",
      "map|pyc|class|bak|backup|old|orig|rej|save|sw[op]|te?mp|disabled|skip|example",
    ].join("|")
  }))$`,
  "i",
);
const VERSION = /^(\D*)(\d+)/;

/** `v10` before `v2`, among names in their order. Longer numbers are dates and times. */
export function misorderedNumbers(names: readonly string[]): Finding[] {
  const index = names.findIndex((name, at) => at > 0 && hasLargerNumber(names[at - 1], name));
  if (index === -1) return [];
  return [{
    kind: "order",
    name: names[index - 1],
    message:
      `${names[index - 1]} sorts before ${names[index]}: only a leading number is compared ` +
      "as a number.",
    hint: "Pass --order numeric to compare every number, or --order natural to keep this order.",
  }];
}

/** Compares the numbers at the place where two names first differ. */
function hasLargerNumber(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  while (at > 0 && a[at - 1] >= "0" && a[at - 1] <= "9") at--;
  if (at === 0) return false;
  const [first, second] = [/^\d{1,4}(?!\d)/.exec(a.slice(at)), /^\d{1,3}(?!\d)/.exec(b.slice(at))];
  return first !== null && second !== null && Number(first[0]) > Number(second[0]);
}

/** Files that are not SQL, and are numbered like the migrations without belonging to one. */
export function otherLanguages(
  others: readonly string[],
  migrations: readonly string[],
  { allowsSubfolders }: Layout,
): Finding[] {
  const partOf = (name: string): string => name.replace(allowsSubfolders ? /.*\// : /\/.*/, "");
  const numbered = others.filter((name) => VERSION.test(partOf(name)) && !NO_MIGRATION.test(name));
  if (numbered.length === 0) return [];

  const parts = migrations.map(partOf);
  const stems = new Set(parts.map(withoutEndings));
  const shapes = new Set(parts.map((part) => shapeOf(part, 0)));
  const names = numbered.filter((name) =>
    !stems.has(withoutEndings(partOf(name))) &&
    [-1, 0, 1].some((more) => shapes.has(shapeOf(partOf(name), more)))
  ).sort(compareText);
  if (names.length === 0) return [];
  const [is, it] = names.length === 1 ? ["is", "it"] : ["are", "them"];
  return [{
    kind: "not-sql",
    name: names[0],
    message: `${someOf(names)} ${is} numbered like a migration, but only SQL files are run.`,
    hint: `Write ${it} as SQL or run ${it} yourself, and take ${it} out of the folder.`,
  }];
}

function withoutEndings(name: string): string {
  return name.replace(/\.sql\b.*|\.[a-z]\w*$/i, "").replace(/\.(up|down|undo|repeatable)$/i, "");
}

/** The text before a name's version, and how many digits that has. */
function shapeOf(name: string, moreDigits: number): string | undefined {
  const [, lead, digits] = VERSION.exec(name) ?? [];
  return digits && `${lead}/${digits.length + moreDigits}`;
}

export function unwritten(name: string): Finding {
  return {
    kind: "unwritten",
    name,
    message: `${name} is still as \`mutastructura new\` wrote it, so migrate passes over it.`,
    hint: "Write its SQL, or delete it. To have it recorded with no SQL, add a comment to it.",
  };
}

export function possibleUndo(name: string): Finding {
  return {
    kind: "undo-name",
    name,
    message: `${name} is named like an undo, but is a migration: migrate runs it.`,
    hint: "If it is meant only for going back, move it out of the folder.",
  };
}
