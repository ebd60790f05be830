/** Finds an undo part under a comment that is no marker of the folder's layout. */
import { SourceError } from "../../base/errors.ts";
import type { Direction } from "../../base/events.ts";
import { positionIn } from "../../base/position.ts";
import type { Dialect, Lexed, Quoting } from "../../sql/dialect.ts";
import { type Annotation, lex } from "../../sql/lexer.ts";
import { layoutOfMarker } from "../detection.ts";
import { MARKER_HINT, MISSPELT_DOWN } from "../layouts/all.ts";
import type { Layout } from "../layouts/layout.ts";
import { isForwardWord, isNumber, isUndoWord, UNDO_HINT, wordsOf } from "./words.ts";

const UNDO_COMMENT_HINT = new RegExp(
  String.raw`\n[ \t]*(?:--|#|/\*).{0,1000}?(?:${UNDO_HINT.source})`,
  "i",
);
/** Enough of one piece of text to hold a comment that ends in the next. */
const OVERLAP = 2000;
const TERN = /^\W*create above\W+drop below\W*$/i;
/** As in `+micrate Down`, `@tool undo`, `tool:down` and `rambler down`. */
const TOOL = /^[^\p{L}]*?(?:[+@]\p{L}+\s+(?=\p{L}+\W*$)|\p{L}+:(?=\p{L}+\W*$)|rambler\s)/iu;
/** Parts a label from the words that explain it. */
const EXPLANATION = /(?<=\p{L})(?:\s*:|\s+[-–—]+\s|\s*\.\s|(?<=down migration)\s+for\s)/iu;
const COMMENTED_SQL = /^\W*(drop|alter|delete|update|create|begin)\b|;$/i;
const COMMENT_LINE = new RegExp(`\\n(?=[-#])(?!.*(?:${MARKER_HINT.source}))`, "gi");
/** Play's markers start with `#` whatever the engine. */
const HASH_COMMENT = /(?<=\n )#(?=[-\w !=#]*$)/gm;

export interface UndoPart {
  /** Of the comment above it. */
  readonly line: number;
  /** How many statements of the migration come before it. */
  readonly after: number;
}

interface Label {
  readonly direction: Direction;
  readonly word: string;
  /** More words follow it, as in `Down: drop the table`. */
  readonly isExplained: boolean;
}

/** Spares nearly every file the lexing that `findUndoPart` needs. */
export function mayHaveUndoPart(text: Iterable<string>): boolean {
  let tail = "\n";
  for (const piece of text) {
    const joined = tail + piece;
    if (UNDO_COMMENT_HINT.test(joined)) return true;
    tail = joined.slice(-OVERLAP);
  }
  return false;
}

/** The first comment line that only says "undo", and has a statement under it that would run. */
export function findUndoPart(
  text: Iterable<string>,
  { layout, dialect }: { readonly layout: Layout; readonly dialect: Dialect },
  quoting: Quoting,
  isTitle: (comment: string) => boolean,
): UndoPart | undefined {
  let isUp = !layout.markers;
  let after = 0;
  /** The value of `after` at the last comment that says "up". */
  let upAt = Infinity;
  let open: Annotation | undefined;
  let previous: Annotation | undefined;

  for (const item of itemsOf(text, dialect, quoting)) {
    if (item.kind === "statement") {
      if (open && isUp && item.keyword !== "ROLLBACK") return { line: open.line, after };
      if (isUp) after++;
      open = previous = undefined;
      continue;
    }
    const owner = layoutOfMarker(item.text);
    const section = owner === layout ? layout.markers?.read(item.text)?.section : undefined;
    // `Sections` judges the markers of the known layouts, and their misspellings.
    const isKnown = owner || (layout.markers && MISSPELT_DOWN.test(item.text));
    const label = isKnown || (item.line === 1 && isTitle(item.text))
      ? undefined
      : labelOf(item.text);
    if (section) {
      isUp = section === "up";
      open = undefined;
    } else if (label?.direction === "up") {
      upAt = after;
      if (!label.isExplained) open = undefined;
    } else if (label && !continuesRollback(item, previous)) {
      // `Rollback: restore the backup` is a note, unless the file is laid out in two parts.
      const startsPart = after > upAt || (after > 0 && label.word === "down");
      if (!label.isExplained || startsPart) open ??= item;
    } else if (after === 0 && open && open === previous && headsNote(open, item)) open = undefined;
    if (/\p{L}/u.test(item.text)) previous = item;
  }
}

function labelOf(comment: string): Label | undefined {
  // A block comment that goes on past this line holds the SQL that it labels.
  if (comment.startsWith("/*") && !comment.includes("*/")) return undefined;
  const text = comment.replace(/^(\/\*.*?)\*\/.*/, "$1").replace(/\(.*\)/, " ");
  if (TERN.test(text)) return { direction: "down", word: "drop", isExplained: false };
  // Commented-out SQL, or the name of the file that holds the undo.
  if (/\p{L}.*;|\.sql\b/u.test(text)) return undefined;
  const [words, ...explanation] = text.replace(TOOL, "").split(EXPLANATION)
    .map((part) => wordsOf(part).filter((word) => !isNumber(word)))
    .filter((words) => words.length > 0);
  if (!words?.every((word) => isUndoWord(word) || isForwardWord(word))) return undefined;
  const undo = words.find(isUndoWord);
  return {
    direction: undo ? "down" : "up",
    word: undo ?? words[0],
    isExplained: explanation.flat().some((word) => !isUndoWord(word)),
  };
}

/** Liquibase starts each line of a commented-out undo with `--rollback`, whatever else is on it. */
function continuesRollback(comment: Annotation, previous: Annotation | undefined): boolean {
  return [comment, previous].every((remark) => /^--\s?rollback\s+[^-=\s]/.test(remark?.text ?? ""));
}

/** A file's opening comments often say how to undo it by hand. */
function headsNote(label: Annotation, next: Annotation): boolean {
  return /\p{L}/u.test(next.text) && (label.text.endsWith(":") || COMMENTED_SQL.test(next.text));
}

/** Statements, and the comments that start a line between them. Faults are reported elsewhere. */
function* itemsOf(
  text: Iterable<string>,
  dialect: Dialect,
  initial: Quoting,
): Generator<Lexed | Annotation> {
  let quoting = initial;
  let last: Lexed | undefined;
  try {
    for (const item of lex(indented(text), dialect, { marker: /^/, quoting: () => quoting })) {
      if (item.kind === "statement") {
        quoting = dialect.quotingAfter(item, initial)?.quoting ?? quoting;
        yield last = item;
      } else if (item.kind === "marker" && !(last && endsOn(last, item.line))) {
        last = undefined;
        yield item;
      }
    }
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
