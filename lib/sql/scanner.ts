import { SourceError } from "../base/errors.ts";
import type { Position } from "../base/position.ts";
import { type Limits, mayExceed, Pieces } from "./pieces.ts";

export const END = -1;
export const NEWLINE = 10;

/** A set of characters, as a table indexed by code. All that are not ASCII share one entry. */
export type CharSet = Uint8Array;

const NOT_ASCII = 128;

export function charSet(characters: string): CharSet {
  const set = new Uint8Array(NOT_ASCII + 1);
  for (let at = 0; at < characters.length; at++) {
    set[Math.min(characters.charCodeAt(at), NOT_ASCII)] = 1;
  }
  return set;
}

export function isIn(set: CharSet, code: number): boolean {
  return set[code < NOT_ASCII ? code : NOT_ASCII] === 1;
}

const WORD = charSet("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_$");
const LOOK_BEHIND = 2;
/** Enough of a line to tell any command or marker by. */
export const LOOK_AHEAD = 1024;
const LONGEST_COMMAND = 2 ** 20;

export function isWordChar(code: number): boolean {
  return code > 127 || (code >= 0 && WORD[code] === 1);
}

export function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13);
}

/**
 * A cursor over text that arrives in chunks. It is the only code that knows where a chunk ends,
 * and holds one chunk at a time, plus whatever it has been asked to keep.
 */
export class Scanner {
  readonly #chunks: Iterator<string>;
  readonly #limits: Limits;
  #text = "";
  #at = 0;
  /** How many characters came before `#text`. */
  #dropped = 0;

  #line: number;
  #lineStart: number;
  /** The index in `#text` of the first newline not yet counted, or its length if none is left. */
  #nextNewline = 0;
  /** Lines already read that belong after the next newline: see `unread`. */
  #linesAhead = 0;
  /** The texts that `replace` last put in, one within the other. */
  #replacements: { readonly name: string; readonly at: Position; end: number }[] = [];

  #keptFrom = END;
  #keptAt: Position = { line: 1, column: 1 };
  /** What was kept of earlier chunks. */
  #kept: Pieces | undefined;

  constructor(chunks: Iterable<string>, start: Position, limits: Limits) {
    this.#chunks = chunks[Symbol.iterator]();
    this.#line = start.line;
    this.#lineStart = 1 - start.column;
    this.#limits = limits;
  }

  /** How many characters have been passed. */
  get offset(): number {
    return this.#dropped + this.#at;
  }

  /** The next character is one that `replace` has put in. */
  get isInReplacement(): boolean {
    return this.#replacements.length > 0 && this.offset < this.#replacements[0].end;
  }

  position(): Position {
    if (this.isInReplacement) return this.#replacements[0].at;
    while (this.#nextNewline < this.#at) {
      this.#line += 1 + this.#linesAhead;
      this.#linesAhead = 0;
      this.#lineStart = this.#dropped + this.#nextNewline + 1;
      this.#findNewline(this.#nextNewline + 1);
    }
    return { line: this.#line, column: this.offset - this.#lineStart + 1 };
  }

  /** The code of a character ahead, or `END`. */
  peek(ahead = 0): number {
    return this.#has(ahead + 1) ? this.#text.charCodeAt(this.#at + ahead) : END;
  }

  /** The code of one of the last two characters. The text counts as following a newline. */
  behind(distance: 1 | 2): number {
    return this.#at < distance ? NEWLINE : this.#text.charCodeAt(this.#at - distance);
  }

  /** The next `length` characters, or as many as are left. */
  ahead(length: number): string {
    this.#has(length);
    return this.#text.slice(this.#at, this.#at + length);
  }

  sees(text: string): boolean {
    return this.#has(text.length) && this.#text.startsWith(text, this.#at);
  }

  /** The rest of the line from some characters ahead, cut at `LOOK_AHEAD`. */
  restOfLine(ahead = 0): string {
    const text = this.ahead(ahead + LOOK_AHEAD);
    const end = text.indexOf("\n", ahead);
    return text.slice(ahead, end === -1 ? text.length : end);
  }

  /** The rest of the line, for a command that needs all of it. */
  wholeLine(): string {
    for (let length = LOOK_AHEAD; length <= LONGEST_COMMAND; length *= 2) {
      const [line] = this.ahead(length).split("\n", 1);
      if (line.length < length) return line;
    }
    throw new SourceError(
      "This command's line is longer than the limit of 1 MiB.",
      this.position(),
      "Shorten it, or write what it does as SQL.",
    );
  }

  /**
   * Has `text` read in place of the next `length` characters, at their position. False if those are
   * themselves part of what `name` stands for, which would never end.
   */
  replace(name: string, length: number, text: string): boolean {
    const at = this.position();
    const around = this.#replacements.filter(({ end }) => end > this.offset);
    if (around.some((outer) => outer.name === name)) return false;
    const [growth, end] = [text.length - length, this.offset + text.length];
    for (const outer of around) outer.end = Math.max(outer.end + growth, end);
    this.#replacements = [...around, { name, at, end }];
    this.#text = [this.#text.slice(0, this.#at), text, this.#text.slice(this.#at + length)].join(
      "",
    );
    this.#lineStart += growth;
    this.#nextNewline += growth;
    return true;
  }

  /** Passes characters that have already been seen. */
  advance(length: number): void {
    this.#at += length;
  }

  /** Stops before the next character of `stops` and returns its code, or `END`. */
  skipTo(stops: CharSet): number {
    do {
      const text = this.#text;
      for (let at = this.#at; at < text.length; at++) {
        const code = text.charCodeAt(at);
        if (isIn(stops, code)) {
          this.#at = at;
          return code;
        }
      }
      this.#at = text.length;
    } while (this.#refill());
    return END;
  }

  /** Passes the next `needle`. False if the text ends first. */
  skipPast(needle: string): boolean {
    while (true) {
      const found = this.#text.indexOf(needle, this.#at);
      if (found !== -1) {
        this.#at = found + needle.length;
        return true;
      }
      this.#at = Math.max(this.#at, this.#text.length - needle.length + 1);
      if (!this.#refill()) {
        this.#at = this.#text.length;
        return false;
      }
    }
  }

  /** Passes and returns some of the text before the next `needle`: "" only at it or at the end. */
  readTowards(needle: string): string {
    const more = this.#has(needle.length + 1);
    const found = this.#text.indexOf(needle, this.#at);
    const from = this.#at;
    // A needle may straddle chunks, and a surrogate pair must not be split.
    let end = found !== -1 ? found : this.#text.length - (more ? needle.length - 1 : 0);
    if (found === -1 && more && (this.#text.charCodeAt(end - 1) & 0xfc00) === 0xd800) end--;
    this.#at = end;
    return this.#text.slice(from, end);
  }

  /** Goes back for the end of an earlier line, which began at `start`, and then on from here. */
  unread(endOfLine: string, start: Position): void {
    this.#linesAhead = Math.max(0, this.position().line - start.line - 1);
    this.#replacements = [];
    this.#dropped = this.offset;
    this.#text = ` ${endOfLine}\n${this.#text.slice(this.#at)}`;
    this.#at = 1;
    this.#line = start.line;
    this.#lineStart = this.offset + 1 - start.column;
    this.#nextNewline = endOfLine.length + 1;
  }

  /** Starts keeping the text that is passed, for `take`. */
  keep(): Position {
    this.#keptFrom = this.#at;
    return this.#keptAt = this.position();
  }

  take(): string {
    const last = this.#text.slice(this.#keptFrom, this.#at);
    this.#keptFrom = END;
    if (!this.#kept && !mayExceed(last.length, this.#limits.maxBytes)) return last;
    const text = this.#stash(last).join();
    this.#kept = undefined;
    return text;
  }

  close(): void {
    this.#chunks.return?.();
  }

  #has(length: number): boolean {
    while (this.#text.length - this.#at < length) {
      if (!this.#refill()) return false;
    }
    return true;
  }

  #refill(): boolean {
    const next = this.#chunks.next();
    if (next.done) return false;
    this.position();
    const drop = Math.max(0, this.#at - LOOK_BEHIND);
    if (this.#keptFrom !== END) {
      if (this.#keptFrom < this.#at) this.#stash(this.#text.slice(this.#keptFrom, this.#at));
      this.#keptFrom = this.#at - drop;
    }
    // Unlike `+`, `join` gives a flat string, which is faster to index.
    this.#text = [this.#text.slice(drop), next.value].join("");
    this.#dropped += drop;
    this.#at -= drop;
    this.#findNewline(Math.max(this.#at, (this.#replacements[0]?.end ?? 0) - this.#dropped));
    return true;
  }

  #findNewline(from: number): void {
    const found = this.#text.indexOf("\n", from);
    this.#nextNewline = found === -1 ? this.#text.length : found;
  }

  #stash(piece: string): Pieces {
    const kept = this.#kept ??= new Pieces(this.#keptAt, this.#limits);
    kept.add(piece);
    return kept;
  }
}
