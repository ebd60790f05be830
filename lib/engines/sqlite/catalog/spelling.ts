/**
 * SQLite stores CREATE statements as they were typed, and edits their quotes on a rename. This gives
 * all the ways to type one thing a single spelling: keywords in upper case, names in lower case.
 */
import { unquote } from "../../../sql/tokens.ts";
import { type Term, textOf, wordOf } from "../../definition.ts";

/** Whether a name, folded, means something where it stands. */
export type Scope = (name: string) => boolean;

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

/** Both lists are part of the snapshot format: a new word would respell the names that match it. */
const RESERVED = words(`ADD ALL ALTER AND AS AUTOINCREMENT BETWEEN CASE CHECK COLLATE COMMIT
  CONSTRAINT CREATE CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP DEFAULT DEFERRABLE DELETE DISTINCT
  DROP ELSE ESCAPE EXCEPT EXISTS FOREIGN FROM GROUP HAVING IN INDEX INSERT INTERSECT INTO IS ISNULL
  JOIN LIMIT NOT NOTHING NOTNULL NULL ON OR ORDER PRIMARY REFERENCES RETURNING SELECT SET TABLE THEN
  TO TRANSACTION UNION UNIQUE UPDATE USING VALUES WHEN WHERE`);
/** Keywords that may also be names. They are upper case either way, since quotes come and go. */
const UNRESERVED = words(`ABORT AFTER ASC BEFORE BEGIN BY CAST CONFLICT CROSS DESC DO END FAIL FALSE
  FILTER FULL GLOB IGNORE INNER INSTEAD LEFT LIKE MATCH NATURAL OF OUTER OVER PARTITION RAISE
  RECURSIVE REGEXP REPLACE RIGHT ROLLBACK TRUE WINDOW WITH`);

const SYNONYMS = new Map([["==", "="], ["!=", "<>"]]);
const BARE_NAME = /^[a-z_\x80-\uffff][\w$\x80-\uffff]*$/i;
const BEFORE_A_NAME = words(". AS COLLATE FROM INTO JOIN OF ON OVER TABLE UPDATE WINDOW WITH");

/** SQLite ignores the case of ASCII letters only. */
export function fold(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function nameOf(term: Term): string {
  return fold(unquote(term.text));
}

export function spellName(name: string): string {
  const upper = name.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
  if (UNRESERVED.has(upper)) return upper;
  return BARE_NAME.test(name) && !RESERVED.has(upper) ? fold(name) : quoteName(fold(name));
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function spellString(value: string): string {
  return `'${value.replaceAll("'", "''")}'`;
}

export function spell(terms: readonly Term[], scope: Scope): string {
  return textOf(respell(terms, scope));
}

export function respell(terms: readonly Term[], scope: Scope): Term[] {
  return spaced(terms.map((term, at) => {
    if (term.inside) return { ...term, inside: respell(term.inside, scope) };
    return { ...term, text: spellToken(terms, at, scope) };
  }));
}

function spellToken(terms: readonly Term[], at: number, scope: Scope): string {
  const { text } = terms[at];
  if (text[0] === "'") return isBlob(terms, at) ? fold(text) : text;
  if (text[0] === '"' && isString(terms, at, scope)) return spellString(unquote(text));
  if (/^["`[]/.test(text)) return spellName(unquote(text));
  if (RESERVED.has(wordOf(terms[at]))) return wordOf(terms[at]);
  return BARE_NAME.test(text) ? spellName(text) : SYNONYMS.get(text) ?? fold(text);
}

function isBlob(terms: readonly Term[], at: number): boolean {
  return terms[at].text[0] === "'" && terms[at].gap === "" && wordOf(terms[at - 1]) === "X";
}

/** Double quotes around what names nothing make a string, which ALTER TABLE then requotes. */
function isString(terms: readonly Term[], at: number, scope: Scope): boolean {
  const placedAsName = BEFORE_A_NAME.has(wordOf(terms[at - 1])) ||
    [".", "("].includes(wordOf(terms[at + 1]));
  return !placedAsName && !scope(nameOf(terms[at]));
}

/** Sets the spaces between terms by rule. */
export function spaced(terms: readonly Term[]): Term[] {
  return terms.map((term, at) => ({ ...term, gap: touchesPrevious(terms, at) ? "" : " " }));
}

function touchesPrevious(terms: readonly Term[], at: number): boolean {
  const [before, word] = [wordOf(terms[at - 1]), wordOf(terms[at])];
  if ([",", ";", "."].includes(word) || before === "." || isBlob(terms, at)) return true;
  if (word === "(") return before !== "(" && isOperand(before);
  const followsSign = ["-", "+", "~"].includes(before) && !isOperand(wordOf(terms[at - 2]));
  return followsSign && word !== "-";
}

function isOperand(word: string): boolean {
  return /^[\w"'(\x80-\uffff]/.test(word) && !RESERVED.has(word);
}
