/** Quotes and comments: the stretches of text in which a delimiter means nothing. */
import { TextFault } from "../core/errors.ts";
import type { Opening, Quote } from "./dialect.ts";
import { charSet, END, NEWLINE, type Scanner } from "./scanner.ts";

const LINE_END = charSet("\n");
const COMMENT_MARKS = charSet("/*");
const BACKSLASH = 92;

export const LINE_COMMENT: Opening = { kind: "line-comment" };

export function quote(close: string, backslashes = false, continuation?: RegExp): Quote {
  const stops = charSet(backslashes ? `${close}\\` : close);
  return { kind: "quote", close, backslashes, stops, continuation };
}

export function isComment(opening: Opening): boolean {
  return opening.kind === "line-comment" || opening.kind === "block-comment";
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
  if (opening.kind === "line-comment") return skipLine(scanner);
  if (opening.kind === "client-command") return scanner.advance(1);
  if ("length" in opening) return scanner.advance(opening.length);

  const start = scanner.position();
  let missing: string;
  if (opening.kind === "quote") {
    if (skipQuote(scanner, opening)) return;
    missing = opening.close;
  } else if (opening.kind === "dollar-quote") {
    scanner.advance(opening.tag.length);
    if (scanner.skipPast(opening.tag)) return;
    missing = opening.tag;
  } else {
    if (skipBlockComment(scanner, opening.nests) || opening.mayStayOpen) return;
    missing = "*/";
  }
  throw new TextFault(
    `This ${opening.kind === "block-comment" ? "comment" : "quote"} is never closed.`,
    start,
    `Add the closing ${missing}, or look for a stray one earlier in the file.`,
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
    const gap = continuation?.exec(scanner.ahead(256));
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
