import { UsageError } from "../base/errors.ts";
import { compareText, nearest, someOf } from "../base/text.ts";

const COUNTER = /^(?!(?:19|20)\d\d([-_.])[01]?\d\1[0-3]?\d)\d{1,7}(?!\d)/;

/** Names with a leading counter come first, by number; everything else goes by code point. */
export function compareNames(a: string, b: string): number {
  const [first, second] = [counterOf(a), counterOf(b)];
  return first === second ? compareText(a, b) : first - second;
}

function counterOf(name: string): number {
  return Number(COUNTER.exec(name)?.[0] ?? Infinity);
}

/** Compares versions such as `1.10` part by part, as numbers of any size. `1` equals `1.0`. */
export function compareVersions(a: string, b: string): number {
  const [first, second] = [a.split(/[._]/), b.split(/[._]/)];
  for (let part = 0; part < Math.max(first.length, second.length); part++) {
    const difference = BigInt(first[part] ?? 0) - BigInt(second[part] ?? 0);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}

/** Compares every number in the names, and the text between them by code point. */
export function compareEveryNumber(a: string, b: string): number {
  // Text and versions alternate. `1.2` is one version, so that it follows `1_init`.
  const [first, second] = [a, b].map((name) =>
    name.replace(/(\.repeatable)?\.sql$/i, "").split(/(\d+(?:[._-]\d+)*)/)
  );
  for (let at = 0; at < Math.min(first.length, second.length); at++) {
    if (first[at] === second[at]) continue;
    const order = at % 2 === 0
      ? compareText(first[at], second[at])
      : compareVersions(first[at].replaceAll("-", "."), second[at].replaceAll("-", "."));
    if (order !== 0) return order;
  }
  return first.length - second.length || compareText(a, b);
}

/** A name without its subfolders and its ending. A migration that is a folder has that name. */
export function stemOf(name: string): string {
  return name.replace(/(\/(migration|up)|\.repeatable|\.up)?\.sql$/i, "").replace(/.*\//, "");
}

/** The words of a name, without its version and its ending. */
export function descriptionOf(name: string): string {
  return stemOf(name).replace(/^([VBR][\d._]*__|\d[\dT:._ -]*[-_. ])/, "").replace(/[_-]+/g, " ")
    .trim();
}

/** The item that `wanted` names in full, or by a prefix that no other shares. */
export function findByName<T extends { readonly name: string }>(
  items: readonly T[],
  wanted: string,
): T {
  const prefix = wanted.normalize();
  const starting = items.filter(({ name }) => prefix !== "" && name.startsWith(prefix));
  // `1` means `1_users.sql`, although `10_orders.sql` starts with it too.
  const numbered = starting.filter(({ name }) =>
    /\d$/.test(prefix) && /^(_|-|\.sql$)/i.test(name.slice(prefix.length))
  );
  const found = starting.find(({ name }) => name === prefix) ??
    [starting, numbered].find((matches) => matches.length === 1)?.[0];
  if (found) return found;

  if (starting.length > 1) {
    throw new UsageError(`"${wanted}" fits several migrations: ${someOf(namesOf(starting))}.`, {
      hint: "Give more of the name.",
    });
  }
  const names = namesOf(items);
  const suggestion = names.find((name) => prefix !== "" && name.includes(prefix)) ??
    nearest(prefix, names);
  throw new UsageError(`No migration is named "${wanted}".`, {
    hint: suggestion ? `Did you mean ${suggestion}?` : "`mutastructura status` lists the names.",
  });
}

export function namesOf(items: readonly { readonly name: string }[]): string[] {
  return items.map(({ name }) => name);
}
