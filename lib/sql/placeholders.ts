/** Puts values into statements so that they stay text, whatever they hold. */
import { SourceError } from "../base/errors.ts";
import { positionIn } from "../base/position.ts";
import type { Lexed, LexicalRules, Quoting } from "./dialect.ts";
import { splitStatements } from "./lexer.ts";
import { type Region, regionsOf } from "./tokens.ts";

export interface Substitution {
  /** A global pattern. Every match starts with `$`, and holds no newline. */
  readonly pattern: RegExp;
  /** The value for a match, or nothing to leave it as it is. */
  valueOf(match: string): string | undefined;
}

export const PLACEHOLDER = /\$\{[^{}\n]+\}/g;
const PLAIN = /^(-?\d+(\.\d+)?|[\p{L}\p{N}_]*)$/u;
const DOTTED = /^[\p{L}\p{N}_]+(\.[\p{L}\p{N}_]+)+$/u;
const QUOTED_NAME = /^(?:(?:[\p{L}\p{N}_]+|"[\p{L}\p{N}_ .@-]+")(?:\.(?!$)|$))+$/u;
const HARMLESS_IN_QUOTES = /^[\p{L}\p{N}_ .,:/@+=?&-]*$/u;

export function placeholders(values: Readonly<Record<string, string>>): Substitution {
  const byKey = new Map(Object.entries(values));
  return { pattern: PLACEHOLDER, valueOf: (match) => byKey.get(match.slice(2, -1)) };
}

/** The statement with its placeholders filled, or nothing if that leaves no statement. */
export function substitute(
  statement: Lexed,
  substitution: Substitution,
  rules: LexicalRules,
  quoting: Quoting,
): Lexed | undefined {
  const rows = statement.rows && fillRows(statement.rows, substitution, statement);
  if (!statement.text.includes("$")) return rows ? { ...statement, rows } : statement;

  const regions = regionsOf(statement.text, rules, quoting);
  const filled = regions.map((region, index) =>
    region.text.replace(substitution.pattern, (match: string, offset: number): string => {
      const value = substitution.valueOf(match);
      if (value === undefined || region.opening?.kind.endsWith("comment")) return match;
      const written = region.opening?.kind === "dollar-quote"
        ? fitsBody(value, region, offset, rules) ? value : undefined
        : write(value, region, offset, regions[index - 1]?.text ?? "");
      if (written !== undefined && (region.opening || isBare(value, rules, quoting))) {
        return written;
      }
      throw unfit(match, region, positionIn(statement.text, region.offset + offset, statement));
    })
  );
  const text = filled.join("");
  if (text === statement.text) return { ...statement, rows };

  // A value may still join with its neighbours, as `-1` does after a minus sign.
  const expected = filled.filter((_, index) => regions[index].opening).join("\0");
  const found = spansOf(text, rules, quoting)?.join("\0");
  if (found !== expected) throw unfit("a placeholder in this statement", undefined, statement);
  const [first] = splitStatements(text, rules, { quoting: () => quoting });
  return first && { ...statement, text, keyword: first.keyword, tokens: first.tokens, rows };
}

/** The value as it must be written at `offset` in the region, if it can be. */
function write(value: string, region: Region, offset: number, before: string): string | undefined {
  const { opening, text } = region;
  if (value.includes("\0")) return undefined;
  if (!opening) return value;
  if (opening.kind !== "quote") return PLAIN.test(value) ? value : undefined;
  if (opening.close === "]") return value.includes("]") ? undefined : value;
  const doubled = value.replaceAll(opening.close, opening.close + opening.close);
  if (!opening.backslashes && !/U&$/i.test(before)) return doubled;
  let backslashes = 0;
  while (text[offset - 1 - backslashes] === "\\") backslashes++;
  return backslashes % 2 === 0 ? doubled.replaceAll("\\", "\\\\") : undefined;
}

/** A body may be in any language, so a value there must need no escaping in any. */
function fitsBody(value: string, { text }: Region, offset: number, rules: LexicalRules): boolean {
  if (PLAIN.test(value) || DOTTED.test(value)) return true;
  const before = text.slice(text.indexOf("$", 1) + 1, offset);
  const isClosedBy = (closing: string): boolean =>
    spansOf(`${before}${closing}\n`, rules, rules.defaultQuoting)?.at(-1)?.endsWith(closing) ??
      false;
  const isInCode = spansOf(before, rules, rules.defaultQuoting) !== undefined;
  if (isInCode) return QUOTED_NAME.test(value);
  return (isClosedBy("'") || isClosedBy('"')) && HARMLESS_IN_QUOTES.test(value);
}

function isBare(value: string, rules: LexicalRules, quoting: Quoting): boolean {
  return !/[;\\]|\/\*|\*\/|--/.test(value) && spansOf(value, rules, quoting)?.length === 0;
}

/** The quotes and comments of a text, or nothing if one stays open. */
function spansOf(text: string, rules: LexicalRules, quoting: Quoting): string[] | undefined {
  try {
    return regionsOf(text, rules, quoting).filter(({ opening }) => opening).map(({ text }) => text);
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
}

function* fillRows(
  rows: Iterable<string>,
  substitution: Substitution,
  statement: Lexed,
): Generator<string> {
  const fill = (text: string): string =>
    text.replace(substitution.pattern, (match) => {
      const value = substitution.valueOf(match);
      if (value !== undefined && !PLAIN.test(value)) throw notPlain(match, "COPY data", statement);
      return value ?? match;
    });
  let rest = "";
  for (const piece of rows) {
    const end = piece.lastIndexOf("\n") + 1;
    if (end > 0) yield fill(rest + piece.slice(0, end));
    rest = end > 0 ? piece.slice(end) : rest + piece;
  }
  if (rest !== "") yield fill(rest);
}

function unfit(what: string, region: Region | undefined, at: SourceError["position"]): SourceError {
  if (region?.opening?.kind === "dollar-quote") {
    return notPlain(what, "a dollar-quoted body", at, ", or a name");
  }
  return new SourceError(
    `The value of ${what} would end the statement, or open or close a quote or comment.`,
    at,
    "Put the placeholder inside a string or a quoted name, where its value is escaped.",
  );
}

function notPlain(
  what: string,
  place: string,
  at: SourceError["position"],
  more = "",
): SourceError {
  return new SourceError(
    `In ${place}, the value of ${what} must be a plain word or number${more}.`,
    at,
    "Give a simpler value, or move the placeholder into an ordinary string.",
  );
}
