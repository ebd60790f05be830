/** Names a new migration in the manner of the one before it. */

const DATE = /^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d/;
const DATED_PREFIX = /^\d{4}([-_.]?)\d\d\1\d\d([-_.T ]?\d\d([-_.:]?\d\d){1,2}\d*|_\d{1,3}(?=_))?/;

/** Makes a title safe as part of a file name on every system. */
export function slugOf(title: string): string {
  return title.normalize().replace(/\.sql$/i, "").replace(/[^\p{L}\p{M}\p{N}_-]+/gu, "_")
    .replace(/^[_-]+|[_-]+$/g, "");
}

/** The digits of `template`, replaced in order by those of `digits`. */
export function fillDigits(template: string, digits: string): string {
  let next = 0;
  return template.replace(/\d/g, () => digits[next++] ?? "0");
}

export function clockDigits(now: Date): string {
  return now.toISOString().replace(/\D/g, "");
}

/**
 * Versions that could follow the one at the start of `stem`, the likeliest first, each with the
 * separator that comes after it. The caller takes the first that sorts last.
 */
export function versionsAfter(stem: string, now: Date): string[] {
  const [, lead = "", rest = ""] = /^(\D*)(.*)/s.exec(stem) ?? [];
  const dated = DATED_PREFIX.exec(rest)?.[0] ?? "";
  const isDate = DATE.test(dated.replace(/\D/g, ""));
  const version = isDate ? dated : /^\d+(([._]\d+)*(?=__))?/.exec(rest)?.[0];
  if (version === undefined || lead.length > 2) return [];

  const separator = /^(__|[-_.])/.exec(rest.slice(version.length))?.[0] ?? "_";
  const epoch = String(now.getTime()).slice(0, version.length);
  const clock = isDate
    ? [fillDigits(version, clockDigits(now))]
    : /^1\d{9}(\d{3})?$/.test(version)
    ? [epoch]
    : [];
  const counted = version.replace(
    /\d+$/,
    (last) => String(BigInt(last) + 1n).padStart(last.length, "0"),
  );
  return [...clock, counted, `${version}1`].map((next) => lead + next + separator);
}
