/** From this length on, a text is gathered as bytes. */
const LONG = 2 ** 22;

/** A UTF-16 code unit takes at most three bytes of UTF-8. */
export function mayExceed(length: number, bytes: number): boolean {
  return length * 3 > bytes;
}

/**
 * A text gathered from several chunks. Strings would stay in memory beside the whole until the
 * next collection of garbage, so a long text goes into a buffer, which can be given back at once.
 */
export class Pieces {
  #waiting = "";
  #buffer: ArrayBuffer | undefined;

  constructor(private readonly maxBytes: number) {}

  /** False if the text has become too long. */
  add(piece: string): boolean {
    this.#waiting += piece;
    const { length } = this.#waiting;
    if (!this.#buffer && length < LONG && !mayExceed(length, this.maxBytes)) return true;
    // A chunk may end within a surrogate pair.
    const end = (this.#waiting.charCodeAt(length - 1) & 0xfc00) === 0xd800 ? length - 1 : length;
    const bytes = new TextEncoder().encode(this.#waiting.slice(0, end));
    this.#waiting = this.#waiting.slice(end);

    const buffer = this.#buffer ??= new ArrayBuffer(0, { maxByteLength: this.maxBytes });
    const used = buffer.byteLength;
    if (used + bytes.length > this.maxBytes) return false;
    buffer.resize(used + bytes.length);
    new Uint8Array(buffer).set(bytes, used);
    return true;
  }

  /** It can be asked only once. */
  join(): string {
    if (!this.#buffer) return this.#waiting;
    const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(new Uint8Array(this.#buffer));
    this.#buffer.resize(0);
    return text + this.#waiting;
  }
}
