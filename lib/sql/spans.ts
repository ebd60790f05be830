/** Quotes and comments: the stretches of text in which a delimiter means nothing. */
import { SourceError } from "../base/errors.ts";
import type { Position } from "../base/position.ts";
import type { Opening, Quote } from "./dialect.ts";
import { charSet, END, isSpace, LOOK_AHEAD, NEWLINE, type Scanner } from "./scanner.ts";

const LINE_END = charSet("\n");
const LINE_END_OR_RETURN = charSet("\n\r");
const COMMENT_MARKS = charSet("/*");
const BACKSLASH = 92;
const DASH = 45;

export const LINE_COMMENT: Opening = { kind: "line-comment" };
/** A line comment that a carriage return ends too. */
export const LINE_COMMENT_TO_RETURN: Opening = { kind: "line-comment" };

export function quote(close: string, backslashes = false, continuation?: RegExp): Quote {
  const stops = charSet(backslashes ? `${close}\\` : close);
  return { kind: "quote", close, backslashes, stops, continuation };
}

export function isComment(opening: Opening): boolean {
  return opening.kind === "line-comment" || opening.kind === "block-comment";
}

export function isQuote(opening: Opening): boolean {
  return opening.kind === "quote" || opening.kind === "dollar-quote";
}

/** Stops before the line's end. */
export function skipLine(scanner: Scanner): void {
  scanner.skipTo(LINE_END);
}

export function skipPastLine(scanner: Scanner): void {
  if (scanner.skipTo(LINE_END) === NEWLINE) scanner.advance(1);
}

/** Passes whatever `opening` starts. */
export function skipSpan(scanner: Scanner, opening: Opening): void {
  const start = scanner.position();
  switch (opening.kind) {
    case "quote":
      if (!skipQuote(scanner, opening)) throw neverClosed("quote", opening.close, start);
      return;
    case "dollar-quote":
      scanner.advance(opening.tag.length);
      if (!scanner.skipPast(opening.tag)) throw neverClosed("quote", opening.tag, start);
      return;
    case "block-comment":
      if (skipBlockComment(scanner, opening.nests) || opening.mayStayOpen) return;
      throw neverClosed("comment", "*/", start);
    case "line-comment":
      scanner.skipTo(opening === LINE_COMMENT_TO_RETURN ? LINE_END_OR_RETURN : LINE_END);
      return;
    case "client-command":
      return scanner.advance(1);
    default:
      return scanner.advance(opening.length);
  }
}

export function neverClosed(
  span: "quote" | "comment",
  close: string,
  start: Position,
): SourceError {
  return new SourceError(
    `This ${span} is never closed.`,
    start,
    `Add the closing ${close}, or look for a stray one earlier in the file.`,
  );
}

function skipQuote(scanner: Scanner, { stops, close, continuation }: Quote): boolean {
  scanner.advance(1);
  for (let code = scanner.skipTo(stops); code !== END; code = scanner.skipTo(stops)) {
    const next = scanner.peek(1);
    if (code === BACKSLASH || (next === code && close !== "]")) {
      scanner.advance(next === END ? 1 : 2);
      continue;
    }
    scanner.advance(1);
    if (!continuation || !(isSpace(next) || next === DASH)) return true;
    const gap = continuation.exec(scanner.ahead(LOOK_AHEAD));
    if (!gap) return true;
    scanner.advance(gap[0].length);
  }
  return false;
}

function skipBlockComment(scanner: Scanner, nests: boolean): boolean {
  scanner.advance(2);
  if (!nests) return scanner.skipPast("*/");
  let depth = 1;
  while (depth > 0 && scanner.skipTo(COMMENT_MARKS) !== END) {
    const change = scanner.sees("/*") ? 1 : scanner.sees("*/") ? -1 : 0;
    depth += change;
    scanner.advance(change === 0 ? 1 : 2);
  }
  return depth === 0;
}
