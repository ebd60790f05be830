/** Finds an undo part under a comment that is no marker of the folder's layout. */
import type { Direction } from "../../base/events.ts";
import type { Place } from "../../base/position.ts";
import type { Dialect, Lexed, Quoting } from "../../sql/dialect.ts";
import type { Annotation } from "../../sql/lexer.ts";
import { layoutOfMarker } from "../detection.ts";
import { MISSPELT_DOWN } from "../layouts/all.ts";
import type { Layout } from "../layouts/layout.ts";
import { itemsOf, type Readable } from "./items.ts";
import { isForwardWord, isNumber, isUndoWord, UNDO_HINT, wordsOf } from "./words.ts";

const UNDO_COMMENT_HINT = new RegExp(
  String.raw`\n[ \t]*(?:(?:--|#|/\*).{0,1000}?|/\*[^/]{0,500}?)(?:${UNDO_HINT.source})`,
  "i",
);
/** Enough of one piece of text to hold a comment that ends in the next. */
const OVERLAP = 2000;
const TERN = /^\W*create above\W+drop below\W*$/i;
/** As in `+micrate Down`, `@tool undo`, `tool:down` and `rambler down`. */
const TOOL = /^[^\p{L}]*?(?:[+@]\p{L}+\s+(?=\p{L}+\W*$)|\p{L}+:(?=\p{L}+\W*$)|rambler\s)/iu;
/** Parts a label from the words that explain it. */
const EXPLANATION = /(?<=\p{L})(?:\s*:|\s+[-–—]+\s|\s*\.\s)/iu;
/** To node-pg-migrate this is a marker, whatever follows. */
const DOWN_MIGRATION = /^\W*down migration/i;
const COMMENTED_SQL = /^\W*(drop|alter|delete|update|create|begin)\b|;$/i;
/** Statements that frame a file's work, and are none themselves. */
const FRAME = /^(BEGIN|START|SET|PRAGMA|USE)$/;
const TRANSACTION = /^(BEGIN|START|COMMIT|END|ROLLBACK)$/;
const REMOVES = /\b(DROP|TRUNCATE|RENAME|REVOKE|DELETE\s+FROM)\b/i;

export interface UndoPart {
  /** The comment above it. */
  readonly comment: Place;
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

/** The first comment that starts an undo part, and has a statement under it that would run. */
export function findUndoPart(
  script: Readable,
  { layout, dialect }: { readonly layout: Layout; readonly dialect: Dialect },
  quoting: Quoting,
  isTitle: (comment: string) => boolean,
): UndoPart | undefined {
  let isUp = !layout.markers;
  let after = 0;
  /** How many of those statements are no mere frame. */
  let work = 0;
  /** The value of `work` at the last label that says "up". */
  let upAt = Infinity;
  /** The same for every comment that has such a word, by its shape. */
  const twins = new Map<string, number>();
  /** What may be a note counts only above a statement that takes something away. */
  let open: { readonly comment: Annotation; mayBeNote: boolean } | undefined;
  let previous: Annotation | undefined;

  for (const item of itemsOf(script, dialect, quoting, () => isUp)) {
    if (item.kind === "statement") {
      previous = undefined;
      if (!isUp) continue;
      if (open && (open.mayBeNote ? REMOVES.test(item.text) : !isBoundary(item))) {
        return { comment: open.comment, after };
      }
      after++;
      if (FRAME.test(item.keyword)) continue;
      work++;
      if (open && item.keyword === "COMMIT") open.mayBeNote = true;
      else open = undefined;
      continue;
    }
    const owner = layoutOfMarker(item.text);
    const section = owner === layout && !item.included
      ? layout.markers?.read(item.text)?.section
      : undefined;
    // `Sections` judges the markers of the known layouts, and their misspellings.
    const isKnown = owner || (layout.markers && MISSPELT_DOWN.test(item.text));
    const comment = isKnown || (item.line === 1 && isTitle(item.text)) ? "" : ownText(item.text);
    const label = labelOf(comment);
    const [upShape, downShape] = [isForwardWord, isUndoWord].map((is) => shapeOf(comment, is));
    if (upShape && !twins.has(upShape)) twins.set(upShape, work);

    if (section) {
      isUp = section === "up";
      open = undefined;
    } else if (downShape && work > (twins.get(downShape) ?? work)) {
      open = { comment: open?.comment ?? item, mayBeNote: false };
    } else if (label?.direction === "up") {
      upAt = work;
      if (!label.isExplained) open = undefined;
    } else if (label && !continuesRollback(item, previous)) {
      // `Rollback: restore the backup` is a note, unless the file is laid out in two parts.
      const startsPart = work > upAt || (work > 0 && label.word === "down");
      const isMarker = !label.isExplained || startsPart;
      if (isMarker || DOWN_MIGRATION.test(comment)) {
        open ??= { comment: item, mayBeNote: !isMarker };
      }
      if (isMarker && open) open.mayBeNote = false;
    } else if (open && open.comment === previous && work <= upAt && /\p{L}/u.test(item.text)) {
      // A label with words under it may head a note on how to undo by hand.
      const signs = +previous.text.endsWith(":") + +COMMENTED_SQL.test(item.text);
      if (work === 0 && signs > 0) open = undefined;
      else if (work === 0 || signs === 2) open.mayBeNote = true;
    }
    if (/\p{L}/u.test(item.text)) previous = item;
  }
}

/** Not a compound block, which starts with `BEGIN` too. */
function isBoundary({ keyword, text }: Lexed): boolean {
  return TRANSACTION.test(keyword) && !/;\s*\S/.test(text);
}

/** Nothing of commented-out SQL, or of a block comment that goes on to hold the SQL it labels. */
function ownText(comment: string): string {
  if (comment.startsWith("/*") && !comment.includes("*/")) return "";
  const text = comment.replace(/^(\/\*.*?)\*\/.*/, "$1").replace(/\(.*\)/, " ");
  return /\p{L}.*;/u.test(text) && !DOWN_MIGRATION.test(text) ? "" : text;
}

/** A comment's words with the direction left open, if it has a word for that direction. */
function shapeOf(comment: string, isDirection: (word: string) => boolean): string | undefined {
  const words = wordsOf(comment).filter((word) => !isNumber(word));
  if (!words.some(isDirection)) return undefined;
  return words.map((word) => isUndoWord(word) || isForwardWord(word) ? "*" : word).join(" ");
}

function labelOf(text: string): Label | undefined {
  if (TERN.test(text)) return { direction: "down", word: "drop", isExplained: false };
  const [words, ...explanation] = text.replace(TOOL, "").split(EXPLANATION)
    .map((part) => wordsOf(part).filter((word) => !isNumber(word)))
    .filter((words) => words.length > 0);
  const namesFile = /\.sql\b/.test(text);
  if (namesFile || !words?.every((word) => isUndoWord(word) || isForwardWord(word))) {
    if (!DOWN_MIGRATION.test(text)) return undefined;
    return { direction: "down", word: "down", isExplained: true };
  }
  const undo = words.find(isUndoWord);
  return {
    direction: undo ? "down" : "up",
    word: undo ?? words[0],
    isExplained: explanation.flat().some((word) => !isUndoWord(word)),
  };
}

/** Liquibase starts each line of a commented-out undo with `--rollback`, whatever else is on it. */
function continuesRollback(comment: Annotation, previous: Annotation | undefined): boolean {
  return [comment, previous].every((item) => /^--\s?rollback\s+[^-=\s]/.test(item?.text ?? ""));
}
