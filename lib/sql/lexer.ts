import { SourceError } from "../base/errors.ts";
import type { Place, Position } from "../base/position.ts";
import { Client, hideVariables } from "./client.ts";
import type { FileCommand, Lexed, LexicalRules, Nesting, Opening, Quoting } from "./dialect.ts";
import {
  type CharSet,
  charSet,
  END,
  isIn,
  isSpace,
  isWordChar,
  LOOK_AHEAD,
  NEWLINE,
  Scanner,
} from "./scanner.ts";
import {
  isComment,
  isQuote,
  LINE_COMMENT,
  neverClosed,
  skipLine,
  skipPastLine,
  skipSpan,
} from "./spans.ts";
import { isQuoted } from "./tokens.ts";

export const MAX_STATEMENT_BYTES = 256 * 2 ** 20;
export const MAX_TOKENS = 2000;
const COLON = 58;
const SEMICOLON = 59;
const SLASH = 47;

/** These make up the bulk of large files, and their first word says all we need to know. */
const ROW_KEYWORDS = ["INSERT", "UPDATE", "DELETE", "REPLACE"];
const CONFLICT_MARKER = /^(<{7} |>{7} |={7}\r?$)/;
const CONFLICT_MARKER_START = charSet("<=>");
const END_OF_ROWS = /^\\\.\r?(\n|$)/;

/** A comment that the caller asked for, or text that the client would print. */
export interface Annotation extends Place {
  readonly kind: "marker" | "echo";
  readonly text: string;
}

/** A file to read at this point. What it tells the client holds for the text after it too. */
export interface Include extends FileCommand, Position {}

export type Item = Lexed | Annotation | Include;

export interface LexOptions {
  /** To share with the files that include this one, and with those that it includes. */
  readonly client?: Client;
  /** Asked before each statement, so that the answer may follow the server's settings. */
  readonly quoting?: () => Quoting;
  /** Matches the comments to report. One that starts a line also ends the statement before it. */
  readonly marker?: RegExp;
  readonly start?: Position;
  readonly maxStatementBytes?: number;
  /** The bytes of the longest statement that memory has room for. */
  readonly room?: () => number;
}

/** Splits SQL into statements as the engine's client would, reading chunks only as needed. */
export function lex(
  chunks: Iterable<string>,
  rules: LexicalRules,
  options: LexOptions = {},
): Generator<Item> {
  return new Lexer(chunks, rules, options).run();
}

/** The statements of a text that is at hand whole. */
export function splitStatements(text: string, rules: LexicalRules, options?: LexOptions): Lexed[] {
  return [...lex([text], rules, options)].flatMap((item) => {
    if (item.kind !== "include") return item.kind === "statement" ? [item] : [];
    throw new SourceError("No file can be included here.", item, "Write its SQL in this place.");
  });
}

/** The states are its methods: between statements, in a statement, and in `COPY` data. */
class Lexer {
  readonly #scanner: Scanner;
  readonly #rules: LexicalRules;
  readonly #options: LexOptions;
  readonly #client: Client;
  /** The client's, as `#stops` was made for it. */
  #delimiter = ";";
  #stops: CharSet;

  constructor(chunks: Iterable<string>, rules: LexicalRules, options: LexOptions) {
    const { start = { line: 1, column: 1 }, maxStatementBytes = MAX_STATEMENT_BYTES } = options;
    this.#scanner = new Scanner(chunks, start, { maxBytes: maxStatementBytes, room: options.room });
    this.#rules = rules;
    this.#options = options;
    this.#client = options.client ?? new Client();
    this.#stops = this.#stopsFor(";");
  }

  *run(): Generator<Item> {
    const scanner = this.#scanner;
    try {
      for (let code = scanner.peek(); code !== END; code = scanner.peek()) {
        if (isSpace(code)) {
          scanner.advance(1);
          continue;
        }
        const item = this.#betweenStatements(code);
        if (item?.kind === "statement" && item.rows) yield* this.#withRows(item);
        else if (item) yield item;
      }
    } finally {
      scanner.close();
    }
  }

  #betweenStatements(code: number): Item | undefined {
    const scanner = this.#scanner;
    if (this.#delimiter !== this.#client.delimiter) {
      this.#delimiter = this.#client.delimiter;
      this.#stops = this.#stopsFor(this.#delimiter);
    }
    if (code === COLON && this.#putsInVariable()) return undefined;
    if (this.#atDelimiter(code)) return void scanner.advance(this.#delimiter.length);
    if (code === SEMICOLON) return void scanner.advance(1);

    const quoting = this.#options.quoting?.() ?? this.#rules.defaultQuoting;
    const command = this.#rules.clientCommand(code, scanner, this.#client);
    if (command === undefined || command.kind === "comment") {
      const opening = command ? LINE_COMMENT : this.#rules.opening(code, scanner, quoting);
      if (!opening || !isComment(opening)) return this.#statement(quoting);
      const marker = this.#marker();
      skipSpan(scanner, opening);
      return marker;
    }

    const position = scanner.position();
    if (command.kind === "refused") throw this.#refusal(command.name, command.hint);
    if ("length" in command && command.length !== undefined) scanner.advance(command.length);
    else skipLine(scanner);
    switch (command.kind) {
      case "echo":
        return { kind: "echo", text: hideVariables(command.text, this.#client), ...position };
      case "sql":
        return this.#standIn(command.sql, position, quoting);
      case "include":
        return { ...command, ...position };
      case "set":
        return void this.#client.set(command.name, command.value);
      case "delimiter":
        this.#client.delimiter = command.delimiter;
    }
  }

  #statement(quoting: Quoting): Lexed | undefined {
    const scanner = this.#scanner;
    const { line, column } = scanner.keep();
    const tokens: string[] = [];
    const before = (): string => tokens.filter((token) => !isQuoted(token)).join(" ");
    let keyword = "";
    let nesting: Nesting | undefined;
    // Tokens are read only while someone wants them; after that we skim for the end.
    let skimming = false;
    let terminatorLength = 0;
    let openCodeComment: Position | undefined;
    let hasVariables = scanner.isInReplacement;

    while (true) {
      const code = skimming ? scanner.skipTo(this.#stops) : scanner.peek();
      if (code === END) break;
      let opening: Opening | undefined;
      if (isIn(this.#stops, code)) {
        if (code === COLON && this.#putsInVariable()) {
          hasVariables = true;
          continue;
        }
        terminatorLength = this.#delimiterLength(code, nesting, openCodeComment !== undefined);
        if (terminatorLength > 0) break;
        opening = this.#rules.opening(code, scanner, quoting, before);
        if (opening === undefined) this.#refuseConflictMarker(code);
        else if (opening.kind === "terminator") {
          if (nesting?.open) opening = undefined;
          else {
            terminatorLength = opening.length;
            break;
          }
        } else if (opening.kind === "code-comment-mark") {
          // A stray closing mark stays in the statement, for the server to refuse.
          if (code !== SLASH && !openCodeComment) opening = undefined;
          openCodeComment = code === SLASH ? scanner.position() : undefined;
        } else if (opening.kind === "client-command") throw this.#misplaced(code, opening.name);
        else if (opening.kind === "line-comment" && this.#atMarkerLine()) break;
      }

      if (skimming || (opening ? !isQuote(opening) : isSpace(code))) {
        if (opening) skipSpan(scanner, opening);
        else scanner.advance(1);
        continue;
      }
      const token = this.#token(code, opening);
      if (tokens.length === 0) {
        // Later stages compare the keyword often, which is quickest with a constant string.
        const known = ROW_KEYWORDS.indexOf(token);
        keyword = known === -1 ? token.toUpperCase() : ROW_KEYWORDS[known];
        nesting = this.#rules.nesting(keyword);
      }
      if (tokens.length < MAX_TOKENS) tokens.push(token);
      if (nesting && !nesting.settled) nesting.see(token.toUpperCase());
      skimming = ROW_KEYWORDS.includes(keyword) ||
        (tokens.length === MAX_TOKENS && (nesting?.settled ?? true));
    }

    if (openCodeComment) throw neverClosed("comment", "*/", openCodeComment);
    const text = trimEnd(scanner.take());
    scanner.advance(terminatorLength);
    if (tokens.length === 0) return undefined;
    const rows = nesting?.readsRows ? this.#rows() : undefined;
    const statement: Lexed = { kind: "statement", text, line, column, keyword, tokens, rows };
    if (!hasVariables) return statement;
    // A value may have joined the word before it, as in `log_:year`.
    const joined = this.#standIn(text, statement, quoting);
    return { ...statement, ...joined, text, rows, variables: this.#client.variables };
  }

  /** As in psql, the value is then read like any other text. */
  #putsInVariable(): boolean {
    const found = this.#rules.reference?.(this.#scanner, this.#client.variables);
    return found !== undefined && this.#scanner.replace(found.name, found.length, found.text);
  }

  /** A statement that is not in the text as it is, but takes any rows from there. */
  #standIn(sql: string, start: Position, quoting: Quoting): Lexed | undefined {
    const rules = { ...this.#rules, reference: undefined };
    const statement = new Lexer([sql], rules, { start }).#statement(quoting);
    return statement?.rows ? { ...statement, rows: this.#rows() } : statement;
  }

  #token(code: number, opening: Opening | undefined): string {
    const scanner = this.#scanner;
    if (!opening && !isWordChar(code)) {
      scanner.advance(1);
      return String.fromCharCode(code);
    }
    const text = scanner.ahead(LOOK_AHEAD);
    const start = scanner.offset;
    if (opening) skipSpan(scanner, opening);
    else {
      do scanner.advance(1); while (isWordChar(code = scanner.peek()) && !this.#atDelimiter(code));
    }
    return text.slice(0, scanner.offset - start);
  }

  /** psql reads the data from the next line on, and only then runs the rest of this one. */
  *#withRows(statement: Lexed): Generator<Lexed> {
    const scanner = this.#scanner;
    const start = scanner.position();
    const restOfLine = scanner.restOfLine();
    if (restOfLine.length === LOOK_AHEAD) {
      throw new SourceError(
        "Too much follows this COPY on its line.",
        start,
        "Its data starts on the next line. Move the rest of this one to after the data.",
      );
    }
    skipPastLine(scanner);
    const rows = statement.rows as Generator<string>;
    // Without `return`, a reader that stops early cannot close the generator.
    yield { ...statement, rows: { [Symbol.iterator]: () => ({ next: () => rows.next() }) } };
    while (!rows.next().done);
    if (trimEnd(restOfLine) !== "") scanner.unread(restOfLine, start);
  }

  /** As in psql, a line of `\.` ends the data even within a quoted CSV value. */
  *#rows(): Generator<string> {
    const scanner = this.#scanner;
    while (scanner.peek() !== END) {
      if (scanner.behind(1) === NEWLINE && END_OF_ROWS.test(scanner.ahead(4))) {
        return skipPastLine(scanner);
      }
      const piece = scanner.readTowards("\n\\.");
      if (scanner.peek() !== NEWLINE) yield piece;
      else {
        scanner.advance(1);
        yield `${piece}\n`;
      }
    }
  }

  #stopsFor(delimiter: string): CharSet {
    const { specials, reference } = this.#rules;
    return charSet(`${specials};<=>${delimiter[0]}${reference ? ":" : ""}`);
  }

  #atDelimiter(code: number): boolean {
    return code === this.#delimiter.charCodeAt(0) && this.#scanner.sees(this.#delimiter);
  }

  /** The length of the delimiter, or of the semicolon, that ends the statement here; or 0. */
  #delimiterLength(code: number, nesting: Nesting | undefined, inCodeComment: boolean): number {
    const chosen = this.#delimiter !== ";";
    if (chosen && this.#atDelimiter(code)) return this.#delimiter.length;
    if (code !== SEMICOLON || inCodeComment) return 0;
    return (chosen ? nesting?.hasBody : nesting?.open) ? 0 : 1;
  }

  #marker(): Annotation | undefined {
    if (!this.#options.marker) return undefined;
    const text = this.#scanner.restOfLine().trimEnd();
    if (!this.#options.marker.test(text)) return undefined;
    return { kind: "marker", text, ...this.#scanner.position() };
  }

  #atMarkerLine(): boolean {
    return this.#scanner.behind(1) === NEWLINE && this.#marker() !== undefined;
  }

  #refuseConflictMarker(code: number): void {
    if (!isIn(CONFLICT_MARKER_START, code) || this.#scanner.behind(1) !== NEWLINE) return;
    if (!CONFLICT_MARKER.test(this.#scanner.restOfLine())) return;
    throw new SourceError(
      "This is a merge-conflict marker.",
      this.#scanner.position(),
      "Resolve the conflict and remove its markers.",
    );
  }

  /** The fault for a client command within a statement. */
  #misplaced(code: number, name: string): SourceError {
    const command = this.#rules.clientCommand(code, this.#scanner, this.#client);
    if (command === undefined || command.kind === "refused") return this.#refusal(name);
    return new SourceError(
      `${name} is a command of the engine's client, and cannot be inside a statement.`,
      this.#scanner.position(),
      "End the statement before it, or move it.",
    );
  }

  #refusal(name: string, hint = "Remove it, or write what it does as SQL."): SourceError {
    return new SourceError(
      `${name} is a command of the engine's client, and is not run here.`,
      this.#scanner.position(),
      hint,
    );
  }
}

/** `String.trimEnd` would also take characters that SQL allows in a name. */
function trimEnd(text: string): string {
  let end = text.length;
  while (end > 0 && isSpace(text.charCodeAt(end - 1))) end--;
  return end === text.length ? text : text.slice(0, end);
}
