/** The arguments of a psql command, with their quotes, escapes and variables resolved. */
import { SourceError } from "../../base/errors.ts";
import type { Position } from "../../base/position.ts";
import type { Variables } from "../dialect.ts";
import { referenceIn } from "./variables.ts";

/** Parts that touch make up one argument. */
const PART =
  /(?<space>[ \t-\r]+)|'(?<single>(?:[^'\\]|\\.|'')*)'|"[^"]*"|(?<bare>[^ \t-\r'"`:]+)|(?<odd>['"`])|:/sy;
const ESCAPE = /''|(?:\\(?:[0-7]{1,3}|x[\da-fA-F]{1,2}))+|\\./gs;
const CONTROLS: Readonly<Record<string, string>> = { n: "\n", t: "\t", b: "\b", r: "\r", f: "\f" };

export interface Arguments {
  readonly values: string[];
  /** Why psql would have had other values, or none. To a mere message that does not matter. */
  readonly fault?: SourceError;
}

/** With `dropsSemicolons`, as for a file's name, those that end an argument are not part of it. */
export function argumentsIn(
  text: string,
  variables: Variables,
  at: Position,
  dropsSemicolons = false,
): Arguments {
  const values: string[] = [];
  let fault: SourceError | undefined;
  let isNew = true;
  for (let offset = 0; offset < text.length;) {
    PART.lastIndex = offset;
    const { 0: part, groups: { space, single, bare, odd } = {} } = PART.exec(text)!;
    let [value, length] = [part, part.length];
    try {
      if (odd) throw unreadable(odd, at);
      const reference = part === ":" ? referenceIn(text.slice(offset), variables, at) : undefined;
      if (reference) ({ text: value, length } = reference);
      else if (single !== undefined) value = unescaped(single, at);
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      fault ??= error;
    }
    offset += length;
    if (bare && dropsSemicolons && !text[offset]?.trim()) value = value.replace(/;+$/, "");
    if (!space) values.push(isNew ? value : values.pop() + value);
    isNew = space !== undefined;
  }
  return { values, fault };
}

function unescaped(text: string, at: Position): string {
  return text.replace(ESCAPE, (escape) => {
    if (!/^\\([0-7]|x.)/.test(escape)) return CONTROLS[escape[1]] ?? escape[1];
    const bytes = escape.split("\\").slice(1)
      .map((code) => code[0] === "x" ? parseInt(code.slice(1), 16) : parseInt(code, 8));
    const decoded = new TextDecoder().decode(Uint8Array.from(bytes));
    if (!decoded.includes("\0") && !decoded.includes("\ufffd")) return decoded;
    throw new SourceError("An escape here is not UTF-8 text.", at, "Write the character itself.");
  });
}

function unreadable(quote: string, at: Position): SourceError {
  return quote === "`"
    ? new SourceError(
      "Backticks would have psql run a program, and none is run here.",
      at,
      "Write the value, or give it with --placeholder.",
    )
    : new SourceError(
      "A quote in this command is never closed.",
      at,
      `Add the closing ${quote} on the same line.`,
    );
}
