/** Cuts a file as the tools do that go by its lines, and know nothing of its SQL. */
import { SourceError } from "../../base/errors.ts";
import type { Direction } from "../../base/events.ts";
import { type Position, positionIn } from "../../base/position.ts";

/** A stretch of a file. Its end is the end of a statement too. */
export interface Part extends Position {
  readonly text: string;
  readonly noTransaction?: boolean;
}

/** A part, and the separator before it. */
export interface Piece extends Part {
  readonly after?: RegExpExecArray;
}

const COMMENTS = /^[ \t]*(--|#).*|\/\*(?!M?!)[^]*?\*\//gm;

export function wholeFile(text: string): Part {
  return { text, line: 1, column: 1 };
}

/** What is between the matches of a global pattern. */
export function cut(part: Part, separator: RegExp): Piece[] {
  const pieces: Piece[] = [];
  let [start, position]: [number, Position] = [0, part];
  let after: RegExpExecArray | undefined;
  for (const match of [...part.text.matchAll(separator), undefined]) {
    const text = part.text.slice(start, match?.index);
    pieces.push({ ...part, line: position.line, column: position.column, text, after });
    const passed = text + (match?.[0] ?? "");
    position = positionIn(passed, passed.length, position);
    start += passed.length;
    after = match;
  }
  return pieces;
}

/** For a tool that lets a file choose what ends its statements. */
export function cutAtDelimiter(part: Part, delimiter: string): Part[] {
  if (delimiter === ";" || delimiter === "") return [part];
  const before = /^\w/.test(delimiter) ? String.raw`(?<!\w)` : "";
  const literal = delimiter.replace(/[^\w\s]/g, (char) => `\\${char}`);
  return cut(part, new RegExp(String.raw`${before}${literal}(?=[ \t]*$)`, "gim"));
}

/** One text in which parts that are in the file's order keep their lines. */
export function joined(parts: readonly Part[]): string {
  let line = 1;
  return parts.map((part) => {
    const text = `${"\n".repeat(Math.max(0, part.line - line))}${part.text};`;
    line = positionIn(part.text, part.text.length, part).line;
    return text;
  }).join("");
}

export function hasSql({ text }: Part): boolean {
  return /[^\s;]/.test(text.replace(COMMENTS, ""));
}

/** The comment lines before the first statement. */
export function headerOf(text: string): string {
  const end = text.search(/^[ \t]*(?!--|#)\S/m);
  return end === -1 ? text : text.slice(0, end);
}

/** Throws at the first match, if there is one. */
export function refuse(part: Part, pattern: RegExp, message: string, hint: string): void {
  const offset = part.text.search(pattern);
  if (offset !== -1) throw new SourceError(message, positionIn(part.text, offset, part), hint);
}

/** For a tool that skips what comes before its first heading. */
export function refuseSqlAbove(heading: string, part: Part): void {
  if (!hasSql(part)) return;
  refuse(
    part,
    /^[ \t]*(?!--|#)\S/m,
    `This comes before \`${heading}\`, where the folder's own tool would skip it.`,
    "Move it below that line if it should run, or else remove it.",
  );
}

/**
 * Sorts a file under its headings. The global `heading` matches each line that the tool takes for
 * one, and has a group named `down`. Such a line may be a mere sentence, unless it is `plain`.
 */
export function underHeadings(
  file: Part,
  heading: RegExp,
  plain: RegExp,
): { readonly above: Part } & Readonly<Record<Direction, Part[]>> {
  const [above, ...pieces] = cut(file, heading);
  const parts: Record<Direction, Part[]> = { up: [], down: [] };
  let direction: Direction = "up";
  const lastDown = pieces.findLast(({ after }) => after?.groups?.down);
  for (const piece of pieces) {
    const next: Direction = piece.after?.groups?.down ? "down" : "up";
    // A remark in parentheses may follow a heading, unless a later line could be the real one.
    const line = piece.after?.[0].replace(next === "up" || piece === lastDown ? /\(.*\)/ : "", "");
    const words = line?.match(/[\p{L}\p{N}]+/gu)?.join(" ") ?? "";
    if (next === direction || plain.test(words)) direction = next;
    else if (hasSql(piece)) {
      throw new SourceError(
        `This reads as a sentence, but the folder's own tool would start the ${next} part here.`,
        { line: piece.line, column: 1 },
        "If that is meant, leave only the marker on this line. If not, reword the comment.",
      );
    }
    // An undo that nobody has written must not pass for one that has nothing to do.
    if (direction === "up" || hasSql(piece)) parts[direction].push(piece);
  }
  return { above, ...parts };
}
