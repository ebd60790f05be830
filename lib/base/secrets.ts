/**
 * Finds the literals in SQL that may be secrets. After a word such as PASSWORD, every literal of the
 * statement counts, whatever the clause. Only in statements known to be about columns and rows does
 * it take more: the literal must be that word's own value, or go into a column of that name.
 *
 * The lexer cannot serve here: the text may be broken, and of any engine.
 */

export type Range = readonly [start: number, end: number];

const PASSWORD = "pass(?:word|wd|phrase)|pwd|secret";
const SECRET =
  `${PASSWORD}|token|credentials?|(?:api|access|private|secret|encryption|master)_?key`;
const LOGIN = "identified|connection|conninfo|connstr|dsn|authentication_string";
/** Functions that are given a secret. */
const FUNCTION = /^(?:dblink\w*|(?:old_)?password|(?:\w*(?:en|de))?crypt(?:_\w+)?)$/i;
const SUSPECT_WORD = new RegExp(
  `${SECRET}|${LOGIN}|dblink|crypt|(?<![a-z])(?:(?:hex|text)?(?:re)?key|pass|pw|options)(?![a-z])`,
  "i",
);
/** Any part of a name may give it away, as in `password_hash`. */
const NAMES_SECRET = new RegExp(`${SECRET}|(?<![a-z])(?:pass|pw)(?![a-z])|(?:${LOGIN})$`, "i");
/** A client's command, such as `\set`, takes the rest of its line, and needs no quotes. */
const CLIENT_VALUE = new RegExp(
  String.raw`^[ \t]*[\\.][a-z]+ .{0,200}?(?:${NAMES_SECRET.source})\S{0,200}[ \t]+(\S.*)`,
  "dgim",
);
/** Not a table such as `reset_token`, which a quoted alias may follow. */
const IS_SECRET = new RegExp(`^(?:${SECRET}|${LOGIN})$`, "i");
/** In a literal or a comment: a connection string, JSON, or SQL that is yet to be run. */
const EMBEDDED = new RegExp(
  String.raw`(?:${PASSWORD})(?:\\?["']{0,2}\s*[=:]\s*|\s+(?=\\?["']))(?=\S)|` +
    String.raw`\bidentified\s+(?:by|via|with)\b[^"']{0,200}(?=["'])|` +
    String.raw`://[^\s:/@]{0,128}:(?!\d+(?:[/?]|['"]?(?:\s|$)))(?=[^@]{0,2048}@)`,
  "i",
);
const ABOUT_ROWS = new RegExp(
  "^(?:BEGIN )?(?:INSERT|REPLACE|UPDATE|DELETE|MERGE|WITH|COMMENT|" +
    "(?:CREATE|ALTER) (?:OR REPLACE |(?:TEMP|TEMPORARY|UNLOGGED|UNIQUE|MATERIALIZED) )*" +
    "(?:TABLE|INDEX|VIEW|TYPE|DOMAIN|POLICY|TRIGGER)) ",
);
const LONGEST_OPENING = 60;
const DEEPEST_BODY = 8;

interface Reading {
  readonly token: string;
  readonly backslashes: boolean;
}

const COMMON = String.raw`--[^\n]*|/\*(?!M?!)|['"${"`"}()[\];,=]`;
const DOLLARS = String.raw`\$(?:[A-Za-z_]\w*)?\$`;
const WORD = String.raw`[A-Za-z_][\w$]*`;
/** MySQL's reading, and that of the others. What either takes for a secret is one. */
const READINGS: readonly Reading[] = [
  { token: String.raw`${COMMON}|#[^\n]*|${DOLLARS}(?<=\sAS\s+\$\w*\$)|${WORD}`, backslashes: true },
  { token: String.raw`${COMMON}|${DOLLARS}|[Ee]'|${WORD}`, backslashes: false },
];

export function mayHoldSecret(sql: string): boolean {
  return SUSPECT_WORD.test(sql) || sql.includes("://");
}

/** The ranges may overlap, and come in no order. */
export function secretsIn(sql: string): Range[] {
  if (!mayHoldSecret(sql)) return [];
  return [
    ...READINGS.flatMap((reading) => [...scan(sql, 0, reading, 0)]),
    ...sql.matchAll(CLIENT_VALUE).map(({ indices }) => indices?.[1] as Range),
  ];
}

function* scan(text: string, base: number, reading: Reading, level: number): Generator<Range> {
  const tokens = new RegExp(reading.token, "g");
  let statement = new Statement();
  for (let match; (match = tokens.exec(text));) {
    const { 0: token, index: start } = match;
    const isComment = /^(--|#|\/\*)/.test(token);
    if (token === ";") {
      if (statement.hasRows) tokens.lastIndex = endOf(text, "\n\\.", start);
      statement = new Statement();
      continue;
    }
    if (!isComment && !/['"`]$|^\$/.test(token)) {
      statement.see(token);
      continue;
    }

    const end = tokens.lastIndex = endOfQuoted(text, token, tokens.lastIndex, reading);
    const inside = text.slice(isComment ? start : start + token.length, end);
    const isBody = token[0] === "$" && (!statement.hides || statement.awaitsBody);
    if (isBody && level < DEEPEST_BODY) {
      const body = inside.endsWith(token) ? inside.slice(0, -token.length) : inside;
      yield* scan(body, base + start + token.length, reading, level + 1);
    } else if (!isComment && statement.hides) yield [base + start, base + end];
    else {
      const embedded = EMBEDDED.exec(inside);
      const stop = isComment || !inside.endsWith(token.slice(-1)) ? end : end - 1;
      const from = embedded && end - inside.length + embedded.index + embedded[0].length;
      if (from && from < stop) yield [base + from, base + stop];
      if (!isComment) statement.seeQuoted(inside.slice(0, -1), token);
    }
  }
}

/** Follows the tokens of a statement, to tell whether a literal at this point may be a secret. */
class Statement {
  /** COPY data follows, in which quotes mean nothing. */
  hasRows = false;
  #opening = "";
  #depth = 0;
  #insert: Insert | undefined;
  #isSuspect = false;
  #last = "";
  #lastIsQuoted = false;
  /** Where a secret's value began, while it lasts. A function's takes in all its arguments. */
  #value: { readonly depth: number; readonly isCall: boolean } | undefined;

  get hides(): boolean {
    return this.#isSuspect || this.#value !== undefined || this.#insert?.hides ||
      (!this.#lastIsQuoted && IS_SECRET.test(this.#last));
  }

  get awaitsBody(): boolean {
    return this.#last === "AS" && /^CREATE (OR REPLACE )?(FUNCTION|PROCEDURE) /.test(this.#opening);
  }

  see(token: string): void {
    const word = token.toUpperCase();
    const last = this.#last;
    // The semicolon before may be missing, or another delimiter in use.
    if (/^(CREATE|PRAGMA|ATTACH|GRANT)$/.test(word)) this.#opening = "";
    if (this.#opening.length < LONGEST_OPENING) this.#opening += `${word} `;
    this.hasRows ||= word === "STDIN" && last === "FROM";

    this.#depth += word === "(" || word === "[" ? 1 : word === ")" || word === "]" ? -1 : 0;
    this.#followValue(word);
    if (word === "INSERT" || (word === "INTO" && last === "REPLACE")) {
      this.#insert = new Insert(this.#depth);
    } else this.#insert?.see(word, this.#depth);

    const isConstraint = word === "KEY" && /^(PRIMARY|FOREIGN|UNIQUE|DUPLICATE)$/.test(last);
    if (!isConstraint) this.#suspect(word);
    this.#isSuspect ||= last === "IDENTIFIED" && /^(BY|VIA|WITH)$/.test(word);
    [this.#last, this.#lastIsQuoted] = [word, false];
  }

  seeQuoted(text: string, quote: string): void {
    this.#suspect(text);
    this.#insert?.seeName(text);
    [this.#last, this.#lastIsQuoted] = [/["`]/.test(quote) ? text.slice(-64) : "", true];
  }

  #followValue(word: string): void {
    const depth = this.#depth;
    const value = this.#value;
    if (value) {
      const isNext = depth === value.depth && !value.isCall && (word === "," || word === "WHERE");
      if (isNext || depth < value.depth) this.#value = undefined;
    } else if (
      word === "=" ? NAMES_SECRET.test(this.#last) : word === "(" && FUNCTION.test(this.#last)
    ) {
      this.#value = { depth, isCall: word === "(" };
    }
  }

  #suspect(text: string): void {
    this.#isSuspect ||= SUSPECT_WORD.test(text) && !ABOUT_ROWS.test(this.#opening);
  }
}

/** Follows an `INSERT`, to tell whether a value at this point goes into a secret's column. */
class Insert {
  #part: "table" | "columns" | "query" | "rows" = "table";
  /** The place in the list of columns, or in a row. Between those, -1. */
  #place = -1;
  readonly #secrets = new Set<number>();

  constructor(private readonly depth: number) {}

  /** Which of a query's literals reaches which column cannot be told. */
  get hides(): boolean {
    if (this.#part === "query") return this.#secrets.size > 0;
    return this.#part === "rows" && this.#secrets.has(this.#place);
  }

  see(word: string, depth: number): void {
    if (depth === this.depth) {
      this.#place = -1;
      if (word === "VALUES" || word === "VALUE") this.#part = "rows";
      else if (word === "SELECT" || this.#part === "columns") this.#part = "query";
    } else if (depth === this.depth + 1 && (word === "(" || word === ",")) {
      this.#place++;
      if (this.#part === "table") this.#part = "columns";
    } else this.seeName(word);
  }

  seeName(name: string): void {
    if (this.#part === "columns" && NAMES_SECRET.test(name)) this.#secrets.add(this.#place);
  }
}

/** What stays open runs to the end of the text. */
function endOfQuoted(text: string, opening: string, from: number, reading: Reading): number {
  if (/^(--|#)/.test(opening)) return from;
  if (opening === "/*") return endOf(text, "*/", from);
  if (opening[0] === "$") return endOf(text, opening, from);
  const quote = opening.slice(-1);
  const hasEscapes = opening.length > 1 || (reading.backslashes && quote !== "`");
  for (let at = from; at < text.length; at++) {
    if (text[at] === quote && text[++at] !== quote) return at;
    if (hasEscapes && text[at] === "\\") at++;
  }
  return text.length;
}

function endOf(text: string, close: string, from: number): number {
  const at = text.indexOf(close, from);
  return at === -1 ? text.length : at + close.length;
}
