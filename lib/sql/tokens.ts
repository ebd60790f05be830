/** Ways to look into one statement that is already at hand. */
import type { Lexed, LexicalRules, Opening, Quoting, StateChange } from "./dialect.ts";
import { charSet, END, Scanner } from "./scanner.ts";
import { isComment, skipSpan } from "./spans.ts";

/** A quote or comment, or (with no `opening`) the code between two of them. */
export interface Region {
  readonly text: string;
  readonly offset: number;
  readonly opening?: Opening;
}

export function regionsOf(text: string, rules: LexicalRules, quoting: Quoting): Region[] {
  const scanner = new Scanner([text], { line: 1, column: 1 }, { maxBytes: Infinity });
  const stops = charSet(rules.specials);
  const regions: Region[] = [];
  let offset = 0;
  const endRegion = (opening?: Opening): void => {
    if (scanner.offset === offset) return;
    regions.push({ text: text.slice(offset, scanner.offset), offset, opening });
    offset = scanner.offset;
  };
  const before = (): string =>
    [
      ...regions.filter(({ opening }) => !opening).map(({ text }) => text),
      text.slice(offset, scanner.offset),
    ].join(" ");
  for (let code = scanner.skipTo(stops); code !== END; code = scanner.skipTo(stops)) {
    const opening = rules.opening(code, scanner, quoting, before);
    if (opening && (isComment(opening) || opening.kind.endsWith("quote"))) {
      endRegion();
      skipSpan(scanner, opening);
      endRegion(opening);
    } else scanner.advance(1);
  }
  endRegion();
  return regions;
}

export function isQuoted(token: string): boolean {
  return /^(['"`]|\[.|\$[^$]*\$)/s.test(token);
}

/** The name or value that a token spells. */
export function unquote(token: string): string {
  if (!/^['"`[]./s.test(token)) return token;
  return token.slice(1, -1).replaceAll(token[0] + token[0], token[0]);
}

/** Several checks in a row ask for the same statement's outline. */
let latest: { tokens: readonly string[]; outline: string } | undefined;

/** The leading tokens in upper case, one space apart, with `?` for each quoted one. */
export function outline({ tokens }: Lexed): string {
  if (latest?.tokens !== tokens) {
    const words = tokens.map((token) => isQuoted(token) ? "?" : token);
    latest = { tokens, outline: words.join(" ").toUpperCase() };
  }
  return latest.outline;
}

/** Splits at the commas that are outside parentheses. */
export function splitAtCommas(tokens: readonly string[]): string[][] {
  const parts: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += token === "(" ? 1 : token === ")" ? -1 : 0;
    if (token === "," && depth === 0) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts;
}

/** The parts of the dotted name that starts at `from`, unquoted and in lower case. */
export function nameAt(tokens: readonly string[], from: number): string[] {
  const name = [unquote(tokens[from] ?? "").toLowerCase()];
  return tokens[from + 1] === "." ? [...name, ...nameAt(tokens, from + 2)] : name;
}

/** The name that follows `prefix`, a pattern over the outline that ends after a whole token. */
export function nameAfter(statement: Lexed, prefix: RegExp): string[] | undefined {
  const match = prefix.exec(outline(statement));
  if (!match) return undefined;
  const before = match.input.slice(0, match.index + match[0].length).trim();
  return nameAt(statement.tokens, before.split(" ").length);
}

/** The state that a `CREATE TEMPORARY …` leaves. A trigger acts without being named. */
export function temporaryCreatedBy(statement: Lexed): StateChange | undefined {
  const creation =
    /^CREATE (?:OR REPLACE )?(?:(?:GLOBAL|LOCAL) )?TEMP(?:ORARY)? (?:RECURSIVE )?(\w+) (?:IF NOT EXISTS )?/;
  const [, object] = creation.exec(outline(statement)) ?? [];
  return object ? temporary(object, nameAfter(statement, creation)?.at(-1) ?? "") : undefined;
}

export function temporary(object: string, name: string): StateChange {
  const dependents = object === "TRIGGER" ? "triggers" : undefined;
  return {
    kind: `temporary ${object.toLowerCase()}`,
    names: [name],
    replayable: false,
    dependents,
  };
}

/** What to call a statement in a message, such as `CREATE INDEX`. */
export function titleOf(statement: Lexed): string {
  const title =
    /^((CREATE|ALTER|DROP) (.*? )??(TABLE|INDEX|VIEW|TRIGGER|PROCEDURE|FUNCTION|EVENT|DATABASE|SCHEMA)\b|(PRAGMA|LOCK|START|SET|ALTER|CREATE|DROP) \w+)/
      .exec(outline(statement));
  return title?.[2] ? `${title[2]} ${title[4]}` : title?.[0] ?? statement.keyword;
}
