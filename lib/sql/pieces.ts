import { SourceError } from "../base/errors.ts";
import type { Position } from "../base/position.ts";

const MIB = 2 ** 20;
/** A text that may have this many bytes is gathered as bytes. */
const LONG = 4 * MIB;

/** How many bytes of UTF-8 a statement may have. */
export interface Limits {
  readonly maxBytes: number;
  /** How many the memory has room for. It is asked only about a long statement. */
  readonly room?: () => number;
}

/** A UTF-16 code unit takes at most three bytes of UTF-8. */
export function mayExceed(length: number, bytes: number): boolean {
  return length * 3 > bytes;
}

/**
 * A statement gathered from several chunks. Strings would stay in memory beside the whole until the
 * next collection of garbage, so a long one goes into a buffer, which can be given back at once.
 */
export class Pieces {
  /** The text is these three, in this order. */
  #head = "";
  #buffer: ArrayBuffer | undefined;
  #uncounted = "";
  #bytes = 0;
  #room: number | undefined;

  constructor(private readonly start: Position, private readonly limits: Limits) {}

  /** Throws if the statement has become too long. */
  add(piece: string): void {
    const { maxBytes, room } = this.limits;
    const text = this.#uncounted += piece;
    if (this.#bytes === 0 && !mayExceed(text.length, Math.min(maxBytes, LONG))) return;
    const bytes = new TextEncoder().encode(text);
    this.#uncounted = "";
    this.#bytes += bytes.length;
    if (this.#bytes > maxBytes) throw this.#tooLong();
    if (this.#bytes > LONG && this.#bytes > (this.#room ??= room?.() ?? Infinity)) {
      throw this.#outOfMemory();
    }
    // Half of a surrogate pair has no UTF-8.
    if (text.isWellFormed() && mayExceed(this.#bytes, LONG)) this.#store(bytes);
    else this.#head += this.#emptyBuffer() + text;
  }

  /** It can be asked only once. */
  join(): string {
    return this.#head + this.#emptyBuffer() + this.#uncounted;
  }

  #store(bytes: Uint8Array): void {
    try {
      const buffer = this.#buffer ??= new ArrayBuffer(0, { maxByteLength: this.limits.maxBytes });
      const used = buffer.byteLength;
      buffer.resize(used + bytes.length);
      new Uint8Array(buffer).set(bytes, used);
    } catch (error) {
      throw error instanceof RangeError ? this.#outOfMemory() : error;
    }
  }

  #emptyBuffer(): string {
    if (!this.#buffer) return "";
    const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(new Uint8Array(this.#buffer));
    this.#buffer.resize(0);
    return text;
  }

  #tooLong(): SourceError {
    return new SourceError(
      `This statement is longer than the limit of ${this.limits.maxBytes / MIB} MiB.`,
      this.start,
      "Split it into several statements, or look for a quote that is never closed.",
    );
  }

  #outOfMemory(): SourceError {
    return new SourceError(
      `Out of memory, ${Math.round(this.#bytes / MIB)} MiB into this statement.`,
      this.start,
      "Split it into several statements, or allow this process more memory.",
    );
  }
}
