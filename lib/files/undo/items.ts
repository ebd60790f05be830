/** Reads a file as its statements and the comments between them. */
import { SourceError } from "../../base/errors.ts";
import { positionIn } from "../../base/position.ts";
import { Client } from "../../sql/client.ts";
import type { Dialect, Lexed, Quoting } from "../../sql/dialect.ts";
import { type Annotation, type Item, lex } from "../../sql/lexer.ts";
import type { Reader, Walk } from "../includes/walk.ts";
import { MARKER_PREFILTER } from "../layouts/all.ts";

const COMMENT_LINE = new RegExp(`\\n(?=[-#])(?!.*(?:${MARKER_PREFILTER.source}))`, "gi");
/** Play's markers start with `#` whatever the engine. */
const HASH_COMMENT = /(?<=\n )#(?=[-\w !=#]*$)/gm;
/** A block comment with one line of words, and decoration around it. */
const BOXED =
  /(?<=^[ \t]*)\/\*(?!M?!)[^\p{L}/'"]{0,300}(\p{L}[^\n*/]{0,200})[^\p{L}/'"]{0,300}\*\//gmu;
const UNFINISHED_BLOCK = /\/(\*[^/]{0,800})?$/;

export interface Readable {
  text(): Iterable<string>;
  walk(reader: Reader): Walk;
}

/**
 * Statements, and the comments that start a line between them, of a script and of what it includes
 * where it `runs`. Faults are reported elsewhere.
 */
export function* itemsOf(
  script: Readable,
  dialect: Dialect,
  initial: Quoting,
  runs: () => boolean,
): Generator<Lexed | Annotation> {
  const client = new Client();
  let quoting = initial;

  function* itemsIn(text: Iterable<string>): Generator<Item> {
    let last: Lexed | undefined;
    const options = { marker: /^/, quoting: () => quoting, client };
    for (const item of lex(indented(unboxed(text)), dialect, options)) {
      if (item.kind === "statement") {
        quoting = dialect.quotingAfter(item, initial)?.quoting ?? quoting;
        yield last = item;
      } else if (item.kind === "include") yield item;
      else if (item.kind === "marker" && !(last && endsOn(last, item.line))) {
        last = undefined;
        yield item;
      }
    }
  }

  try {
    yield* script.walk({ lex: itemsIn, runs }).follow(itemsIn(script.text()));
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
}

function endsOn(statement: Lexed, line: number): boolean {
  return positionIn(statement.text, statement.text.length, statement).line === line;
}

/** A reported comment in column 1 ends the statement around it, as only a real marker should. */
function* indented(text: Iterable<string>): Generator<string> {
  let before = "\n";
  for (const piece of text) {
    yield (before + piece).replace(COMMENT_LINE, "\n ").replace(HASH_COMMENT, "-- ").slice(1);
    before = piece.at(-1) ?? before;
  }
}

/** The lexer reports a comment's first line only, so the words move up to it. */
function* unboxed(text: Iterable<string>): Generator<string> {
  const unbox = (box: string, words: string): string =>
    `/* ${words} */${box.replace(/[^\n]/g, "")}`;
  let held = "";
  for (const piece of text) {
    const joined = (held + piece).replace(BOXED, unbox);
    held = UNFINISHED_BLOCK.exec(joined)?.[0] ?? "";
    yield joined.slice(0, joined.length - held.length);
  }
  yield held;
}
