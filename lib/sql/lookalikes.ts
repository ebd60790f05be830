/** Finds what a word processor or a web page has put in the place of a character of SQL. */
import { SourceError } from "../base/errors.ts";
import type { LexicalRules, Quoting } from "./dialect.ts";
import { isWordChar } from "./scanner.ts";
import { regionsOf } from "./tokens.ts";

/** The first that fits counts. Without a replacement, it is the character's plain form. */
const KINDS: readonly (readonly [pattern: RegExp, name: string, replacement?: string])[] = [
  [/[\u00a0\u2007\u202f]/, "a no-break space", " "],
  [/\u3000/, "a full-width space", " "],
  [/[\u1680\u2000-\u200a\u205f]/, "a typographic space", " "],
  [/[\u0085\u2028\u2029]/, "a Unicode line break", " "],
  [/\ufeff/, "a byte-order mark", ""],
  [/[\u200b-\u200d\u2060]/, "a zero-width character", ""],
  [/[\u00ad\u200e\u200f\u202a-\u202e\u2066-\u2069]/, "an invisible character", ""],
  [/[\u2018-\u201b]/, "a curly quote", "'"],
  [/[\u201c-\u201f]/, "a curly quote", '"'],
  [/[\u00b4\u2032]/, "an accent or a prime", "'"],
  [/[\u2013-\u2015]/, "a dash", "-- or -"],
  [/[\u2010-\u2012\u2212]/, "a typographic hyphen or minus", "-"],
  [/[\uff01-\uff0f\uff1a-\uff20\uff3b-\uff40\uff5b-\uff5e]/, "full-width punctuation"],
  [/\u3001/, "full-width punctuation", ","],
  [/\u3002/, "full-width punctuation", "."],
  [/\u037e/, "a Greek question mark", ";"],
];
const ANY = new RegExp(KINDS.map(([{ source }]) => source).join("|"), "g");
/** The engine takes the character for part of a name, and so stumbles up to this many words later. */
const WORDS_BEFORE = 4;
const LONGEST_SEARCHED = 2 ** 24;
const LONGEST_WORD = 256;

export interface Lookalike {
  /** Its index in the statement's text. */
  readonly offset: number;
  /** Such as `a curly quote (U+2019)`. */
  readonly description: string;
  /** What was probably meant. Empty if that is nothing. */
  readonly replacement: string;
}

/** An engine's complaint about a statement's text. */
export interface Misreading {
  readonly fault: "syntax" | "unknown-name";
  readonly message: string;
  readonly offset?: number;
}

/** A name may hold any of these characters, so one is blamed only if it bears on the complaint. */
export function lookalikeBehind(
  { fault, message, offset }: Misreading,
  text: string,
  rules: LexicalRules,
  quoting: Quoting,
): Lookalike | undefined {
  if (text.length > LONGEST_SEARCHED || text.search(ANY) === -1) return undefined;
  const found = offsetsInCode(text, offset ?? -1, rules, quoting);
  const said = message.toLowerCase();
  const isQuoted = (at: number): boolean =>
    said.includes(text.slice(...wordAround(text, at)).toLowerCase());
  const culprit = fault === "syntax" && offset !== undefined
    ? leadingUpTo(offset, found, text)
    : found.find(isQuoted) ?? (fault === "syntax" ? found[0] : undefined);
  // What cannot be seen is never meant, and may have hidden a keyword such as FROM.
  const unseen = found.find((at) =>
    lookalikeAt(text, at).replacement.trim() === "" && (fault !== "syntax" || at < (offset ?? 0))
  );
  const at = culprit ?? unseen;
  return at === undefined ? undefined : lookalikeAt(text, at);
}

/** A text in dollar quotes is code too if it is a block, or if the engine points into it. */
function offsetsInCode(
  text: string,
  pointedAt: number,
  rules: LexicalRules,
  quoting: Quoting,
): number[] {
  const isBlock = /^DO\b/i.test(text);
  try {
    return regionsOf(text, rules, quoting).flatMap(({ text, offset, opening }) => {
      if (!opening) return [...text.matchAll(ANY)].map(({ index }) => offset + index);
      if (opening.kind !== "dollar-quote") return [];
      const [start, body] = [
        offset + opening.tag.length,
        text.slice(opening.tag.length, -opening.tag.length),
      ];
      if (!isBlock && (pointedAt < start || pointedAt > start + body.length)) return [];
      return offsetsInCode(body, pointedAt - start, rules, quoting).map((at) => start + at);
    });
  } catch (error) {
    // A quote in a body is never closed, so nothing there is known to be code.
    if (error instanceof SourceError) return [];
    throw error;
  }
}

/** The first up to the word at fault, from the start of the line of a word shortly before that. */
function leadingUpTo(fault: number, found: readonly number[], text: string): number | undefined {
  const [start, end] = wordAround(text, fault);
  const from = Math.max(0, start - WORDS_BEFORE * LONGEST_WORD);
  const earlier = [...text.slice(from, start).matchAll(/[^ \t\r\n]+/g)].slice(-WORDS_BEFORE)[0];
  const lineStart = text.lastIndexOf("\n", earlier ? from + earlier.index : start) + 1;
  return found.find((at) => at >= lineStart && at < end);
}

function wordAround(text: string, at: number): [start: number, end: number] {
  let [start, end] = [at, at];
  while (at - start < LONGEST_WORD && isWordChar(text.charCodeAt(start - 1))) start--;
  while (end - at < LONGEST_WORD && isWordChar(text.charCodeAt(end))) end++;
  return [start, end];
}

function lookalikeAt(text: string, offset: number): Lookalike {
  const character = text[offset];
  const [, name, replacement = character.normalize("NFKC")] =
    KINDS.find(([pattern]) => pattern.test(character)) ?? KINDS[0];
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return { offset, description: `${name} (U+${code})`, replacement };
}
