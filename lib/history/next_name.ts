/** Names a new migration in the manner of the one before it. */

const DATE = /(?:19|[2-9]\d)\d\d([-_.]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])/;
const TIME = /[-_.T ]?(?:[01]\d|2[0-3])[-_.:]?[0-5]\d(?:[-_.:]?[0-5]\d(?:\.?\d{3,9})?)?Z?/;
const SEQUENCE = /[-_.]\d{1,4}(?=_|$)|\d{1,3}/;
/** A date, perhaps with a time, perhaps with a number that counts within it. */
const STAMP = new RegExp(
  `^${DATE.source}(?:${TIME.source})?(?<sequence>${SEQUENCE.source})?(?!\\d)`,
);
/** `1_2__x` and `1.2_x` are of version 1.2, but `1_2_x` is of version 1. */
const COUNTER = /^\d+(?:(?:[._]\d+)+(?=__)|(?:\.\d+)+(?=[-_]|$))?/;
const EPOCH = /^1\d{9}(\d{3})?$/;
const SECONDS_DIGITS = 14;

/** Makes a title safe as part of a file name on every system. */
export function slugOf(title: string): string {
  return title.normalize().replace(/\.sql$/i, "").replace(/[^\p{L}\p{M}\p{N}_-]+/gu, "_")
    .replace(/^[_-]+|[_-]+$/g, "");
}

/** The digits of `template`, replaced in order by those of the time in UTC. */
export function stampOf(template: string, time: Date): string {
  const digits = time.toISOString().replace(/\D/g, "");
  let next = 0;
  return template.replace(/\d/g, () => digits[next++] ?? "0");
}

/**
 * Beginnings for a name that could follow `stem`, the likeliest first: each is a version with the
 * text before it and the separator after it. The caller takes the first that sorts last.
 */
export function versionsAfter(stem: string, now: Date, stemBefore = ""): string[] {
  const starts = [...stem.matchAll(/\d+/g)].map(({ index }) => index);
  return starts.flatMap((start, nth) => {
    const [lead, rest] = [stem.slice(0, start), stem.slice(start)];
    const stamp = STAMP.exec(rest);
    // The 2 of `add_oauth2` is no version, unlike that of `V2`, `schema_002` or `step2` after `step1`.
    const counts = nth === 0 &&
      (/^.?[-_]?$/.test(lead) || /^0\d/.test(rest) || /^\D*(?=\d)/.exec(stemBefore)?.[0] === lead);
    const version = stamp?.[0] ?? (counts ? COUNTER.exec(rest)?.[0] : undefined);
    if (version === undefined) return [];
    const separator = /^(__|[-_. ])/.exec(rest.slice(version.length))?.[0] ?? "_";
    const next = stamp
      ? stampsAfter(version, stamp.groups?.sequence ?? "", now)
      : numbersAfter(version, now);
    return next.map((version) => lead + version + separator);
  });
}

/** The present if that is later; else the smallest step on from the given time. */
function stampsAfter(version: string, sequence: string, now: Date): string[] {
  const time = version.slice(0, version.length - sequence.length);
  const present = stampOf(time, now);
  const restart = sequence.replace(/\d+/, (digits) => padded(Number(digits) && 1, digits));
  if (present > time) return [present + restart];
  const later = stampOf(time, tickAfter(time)) + restart;
  return sequence === "" ? [later] : [time + countedOn(sequence), later];
}

function tickAfter(time: string): Date {
  const digits = time.replace(/\D/g, "").slice(0, SECONDS_DIGITS);
  const fields = digits.match(/^\d{4}|\d\d/g)?.map(Number) ?? [];
  fields[fields.length - 1]++;
  const [year, month, ...rest] = fields;
  return new Date(Date.UTC(year, month - 1, ...rest));
}

function numbersAfter(version: string, now: Date): string[] {
  // Diesel's first migration has a timestamp of zeros.
  if (/^0{14}$/.test(version)) return [stampOf(version, now)];
  const present = String(now.getTime()).slice(0, version.length);
  if (EPOCH.test(version) && present > version) return [present];
  // As text, 1.10 comes before 1.9 and 1000 before 999.
  const major = version.replace(/^(\d+)(.*)/, (_, first: string, rest: string) => {
    return countedOn(first) + rest.replace(/\d/g, "0");
  });
  return [countedOn(version), major, `${version}1`];
}

function countedOn(version: string): string {
  return version.replace(/\d+$/, (last) => padded(BigInt(last) + 1n, last));
}

function padded(number: number | bigint, like: string): string {
  return String(number).padStart(like.length, "0");
}
