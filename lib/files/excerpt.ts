import { type ErrorDetails, type Excerpt, FileError, type Location } from "../base/errors.ts";
import type { Place, Position } from "../base/position.ts";
import { hiddenIn, hide } from "../base/redact.ts";
import { mayHoldSecret, type Range } from "../base/secrets.ts";
import { sniffUtf16, UTF8 } from "./decoders.ts";
import type { Source } from "./includes/walk.ts";

const LINES_AROUND = 2;
const WIDTH = 110;
/** How much is read on each side of the place, to tell what in the excerpt is a password. */
const CONTEXT = 2 ** 22;
/** Any variable but psql's own settings may hold a password, whatever its name. */
const SET_VALUE = /\\set[ \t]+(?!(?:ON_ERROR_\w+|AUTOCOMMIT)\s)\S+[ \t]+(\S.*)/dg;

export type Shown = Pick<ErrorDetails, "location" | "excerpt">;

/** The details that show an error in its place. `sources` has the included files, by their paths. */
export function placeIn(
  source: Source,
  { line, column, included }: Place,
  sources?: ReadonlyMap<string, Source>,
  includedFrom?: Location,
): Shown {
  const { file, reading: { encoding } = {}, copy } = source;
  const location = { file: file.path, line, column, ...includedFrom && { includedFrom } };
  const inner = included && sources?.get(included.file);
  if (inner) return placeIn(inner, included, sources, location);
  // Among rows, nothing shows which of the values are the secrets.
  if (copy && mayHoldSecret(`${copy}\n${file.head}`)) return { location };
  try {
    const readable = encoding && !encoding.raw ? encoding : sniffUtf16(file.start) ?? UTF8;
    return { location, excerpt: excerptOf(file.text(readable), location) };
  } catch (error) {
    // The file has changed or gone since, which is no reason to hide the first error.
    if (error instanceof FileError) return { location };
    throw error;
  }
}

function excerptOf(pieces: Iterable<string>, position: Position): Excerpt | undefined {
  const context = contextOf(pieces, position);
  if (!context) return undefined;
  const { text, offset } = context;
  // Passwords go first, since a cut may part one from the word that gives it away.
  const values = text.matchAll(SET_VALUE).map(({ indices }) => indices?.[1] as Range);
  const hidden = [...hiddenIn(text), ...values];
  const before = hide(text.slice(0, offset), hidden.filter(([start]) => start < offset)).split(
    "\n",
  );
  const failing = Math.min(before.length - 1, LINES_AROUND);
  const lines = hide(text, hidden).split("\n", before.length + LINES_AROUND)
    .slice(before.length - 1 - failing);
  while (lines.length > failing + 1 && lines.at(-1)?.trim() === "") lines.pop();

  const column = before[before.length - 1].length;
  const from = column > WIDTH - 20 ? column - WIDTH / 2 : 0;
  return {
    firstLine: position.line - failing,
    lines: lines.map((text, index) => windowOf(text, index === failing ? from : 0)),
    caret: column - from + (from > 0 ? 1 : 0),
  };
}

/** The text around a place, and the place's offset in it. Nothing if it cannot be shown safely. */
function contextOf(
  pieces: Iterable<string>,
  { line, column }: Position,
): { text: string; offset: number } | undefined {
  const kept: string[] = [];
  let [start, end, lineAtEnd] = [0, 0, 1];
  let place = line === 1 ? column - 1 : Infinity;
  let opensInSecret = false;
  for (const piece of pieces) {
    for (let at = -1; lineAtEnd < line && (at = piece.indexOf("\n", at + 1)) !== -1;) {
      if (++lineAtEnd === line) place = end + at + column;
    }
    kept.push(piece);
    end += piece.length;
    while (Math.min(end, place) - start - kept[0].length > CONTEXT) {
      const dropped = kept.shift() ?? "";
      start += dropped.length;
      opensInSecret = endsInSecret(dropped, opensInSecret);
    }
    if (end > place + CONTEXT) break;
  }
  if (place === Infinity) return undefined;
  const text = kept.join("");
  // A value that was put into the statement may have moved the place beyond its line.
  const lineEnd = text.indexOf("\n", Math.max(0, place - (column - 1) - start));
  place = Math.min(place, lineEnd === -1 ? end : start + lineEnd);
  // Quotes can only be told apart from the start of a statement on.
  const first = start > 0 ? text.indexOf(";\n") + 2 : 0;
  const isFound = first !== 1 && start + first <= place;
  if (!isFound && opensInSecret) return undefined;
  const from = isFound ? first : 0;
  return { text: text.slice(from), offset: place - start - from };
}

/** Whether the statement that is open at the end of a piece may hold a secret. */
function endsInSecret(piece: string, didBefore: boolean): boolean {
  const start = piece.lastIndexOf(";\n");
  return (start === -1 && didBefore) || mayHoldSecret(piece.slice(start + 1));
}

function windowOf(text: string, from: number): string {
  const rest = text.length > from + WIDTH ? "…" : "";
  return (from > 0 ? "…" : "") + text.slice(from, from + WIDTH).toWellFormed() + rest;
}
