const CONTROL = /[^\P{Cc}\t]|[\u2028-\u202e\u2066-\u2069]/gu;

/** Shows line breaks and other control characters instead of letting them act. */
export function printable(text: string): string {
  return text.replace(CONTROL, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  // `toLocaleString` would first spend 25 ms loading its tables.
  return `${String(amount).replace(/\B(?=(\d{3})+$)/g, ",")} ${amount === 1 ? noun : plural}`;
}

/** Names the first few items of a list that may be long. */
export function someOf(items: readonly string[], shown = 5): string {
  const rest = items.length - shown;
  return items.slice(0, shown).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 59_950) return `${(milliseconds / 1000).toFixed(1)} s`;
  const seconds = Math.round(milliseconds / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${Math.floor(seconds / 3600)} h ${Math.floor(seconds % 3600 / 60)} min`;
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** Orders by code point. `<` compares UTF-16 units, which puts emoji before some letters. */
export function compareText(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

/** The candidate that `word` is the likeliest misspelling of, within `reach` edits. */
export function nearest(
  word: string,
  candidates: readonly string[],
  reach = Math.max(2, word.length / 3),
): string | undefined {
  const edits = (candidate: string): number =>
    word.length > 2 && candidate.startsWith(word) ? 1 : editDistance(word, candidate);
  return candidates.filter((name) => edits(name) <= reach).sort((a, b) => edits(a) - edits(b))[0];
}

/** Two neighbours that have changed places count as one edit. */
function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  let earlier = row;
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? earlier[j - 1] + 1 : Infinity;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1), swap));
    }
    [earlier, row] = [row, next];
  }
  return row[b.length];
}

export function sentences(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}
