import { type Excerpt, FileError, type Position, type TextFault } from "../core/errors.ts";
import { redact } from "../core/redact.ts";
import { type Encoding, sniffUtf16, UTF8 } from "./decoders.ts";
import type { SqlFile } from "./file.ts";

const LINES_AROUND = 2;
const WIDTH = 110;

export function fileErrorOf(fault: TextFault, file: SqlFile, encoding?: Encoding): FileError {
  return new FileError(fault.message, {
    hint: fault.hint,
    ...placeIn(file, fault.position, encoding),
  });
}

/** The details that show an error in its place. */
export function placeIn(
  file: SqlFile,
  { line, column }: Position,
  encoding?: Encoding,
): Pick<FileError["details"], "location" | "excerpt"> {
  const location = { file: file.path, line, column };
  try {
    const readable = encoding && !encoding.raw ? encoding : sniffUtf16(file.start) ?? UTF8;
    return { location, excerpt: excerptOf(file.text(readable), location) };
  } catch (error) {
    // The file has changed or gone since, which is no reason to hide the first error.
    if (error instanceof FileError) return { location };
    throw error;
  }
}

function excerptOf(pieces: Iterable<string>, { line, column }: Position): Excerpt | undefined {
  const firstLine = Math.max(1, line - LINES_AROUND);
  // Enough is kept before the window to tell whether it opens inside a password.
  const dropped = Math.max(0, column - 1 - 10 * WIDTH);
  const lines: string[] = [];
  let [at, length] = [1, 0];
  for (const piece of pieces) {
    for (const [index, part] of piece.split("\n").entries()) {
      if (index > 0) [at, length] = [at + 1, 0];
      const from = (at === line ? dropped : 0) - length;
      if (at >= firstLine && at <= line + LINES_AROUND) {
        const kept = part.slice(Math.max(0, from), Math.max(0, from + 20 * WIDTH));
        lines[at - firstLine] = (lines[at - firstLine] ?? "") + kept;
      }
      length += part.length;
    }
    if (at > line + LINES_AROUND) break;
  }
  const failing = line - firstLine;
  if (failing >= lines.length) return undefined;
  while (lines.length > failing + 1 && lines.at(-1)?.trim() === "") lines.pop();

  const offset = redact(lines[failing].slice(0, column - 1 - dropped)).length;
  const from = offset > WIDTH - 20 ? offset - WIDTH / 2 : 0;
  // A password may stand on the line after its keyword.
  const safe = redact(lines.join("\n")).split("\n");
  const shortened = safe.map((text, index) => windowOf(text, index === failing ? from : 0));
  return { firstLine, lines: shortened, caret: offset - from + (from > 0 ? 1 : 0) };
}

function windowOf(text: string, from: number): string {
  const rest = text.length > from + WIDTH ? "…" : "";
  return (from > 0 ? "…" : "") + text.slice(from, from + WIDTH).toWellFormed() + rest;
}
