import { FileError, messageOf } from "../base/errors.ts";
import { encodeAs, oneCharPerByte } from "../platform/bytes.ts";
import { openReader, readBytes, stat } from "../platform/files.ts";
import { hashChunks, incrementalHash, sha256OfEach } from "../platform/hash.ts";
import { decode, type Encoding, sniffUtf16, UTF8, withLfLineEnds } from "./decoders.ts";
import { PeriodicPause } from "./periodic_pause.ts";

const CHUNK_BYTES = 64 * 1024;
export const HELD_BYTES = { each: 2 ** 20, inAll: 16 * 2 ** 20 };

/** A file of SQL. Its bytes are always those that its checksum is of, or reading them throws. */
export class SqlFile {
  #head: string | undefined;
  #portableChecksum: string | undefined;

  private constructor(
    readonly path: string,
    readonly size: number,
    readonly checksum: string,
    /** The first chunk. */
    readonly start: Uint8Array,
    /** The bytes; or, of a file that is not held, the digest of all up to the end of each chunk. */
    private readonly content: Uint8Array | readonly string[],
  ) {}

  /** Small files are held in memory, up to a budget; the others are read again when needed. */
  static async openAll(paths: readonly string[], signal?: AbortSignal): Promise<SqlFile[]> {
    let budget = HELD_BYTES.inAll;
    const sizes = paths.map((path) => reading(path, () => stat(path)).size);
    const held = paths.map((path, index) => {
      if (sizes[index] > Math.min(budget, HELD_BYTES.each)) return undefined;
      budget -= sizes[index];
      return reading(path, () => readBytes(path));
    });
    const checksums = await sha256OfEach(held.map((bytes) => bytes ?? new Uint8Array()));

    const files: SqlFile[] = [];
    for (const [index, path] of paths.entries()) {
      const bytes = held[index];
      const [start = new Uint8Array()] = bytes ? [bytes.subarray(0, CHUNK_BYTES)] : chunksOf(path);
      const digests = bytes ? [] : await digestsOf(path, new PeriodicPause(signal));
      const checksum = digests.at(-1) ?? checksums[index];
      files.push(new SqlFile(path, sizes[index], checksum, start, bytes ?? digests));
    }
    return files;
  }

  /** For a file that the lexer comes upon, where nothing can be awaited. */
  static open(path: string, isHeld: boolean): SqlFile {
    if (isHeld) {
      const bytes = reading(path, () => readBytes(path));
      const start = bytes.subarray(0, CHUNK_BYTES);
      return new SqlFile(path, bytes.length, hashChunks([bytes]), start, bytes);
    }
    const { size } = reading(path, () => stat(path));
    const [start = new Uint8Array()] = chunksOf(path);
    const digests = Array.from(hashedChunksOf(path), ({ digest }) => digest);
    return new SqlFile(path, size, digests.at(-1) ?? hashChunks([]), start, digests);
  }

  /** The start of the text, decoded by a guess: enough to look for markers in. */
  get head(): string {
    return this.#head ??= guessText(this.start);
  }

  /** The file is so small that `head` is its whole text. */
  get isAllHead(): boolean {
    return this.size === this.start.length;
  }

  /** A chunk is valid until the next is asked for. */
  *bytes(onRead?: (bytes: number) => void): Generator<Uint8Array> {
    const { content } = this;
    if (content instanceof Uint8Array) {
      for (let at = 0; at < content.length; at += CHUNK_BYTES) {
        onRead?.(at);
        yield content.subarray(at, at + CHUNK_BYTES);
      }
      return;
    }
    // Each chunk is checked before it is used, since steps commit long before the file ends.
    let index = 0;
    for (const { chunk, digest } of hashedChunksOf(this.path)) {
      if (digest !== content[index]) throw this.#changed();
      onRead?.(index * CHUNK_BYTES);
      index++;
      yield chunk;
    }
    if (index < content.length) throw this.#changed();
  }

  #changed(): FileError {
    return new FileError(`${this.path} changed while it was being read.`, {
      hint: "Wait until nothing writes to it, and run again.",
    });
  }

  text(encoding: Encoding, onRead?: (bytes: number) => void): Iterable<string> {
    const isWhole = this.content instanceof Uint8Array && this.content.length <= CHUNK_BYTES;
    if (encoding === UTF8 && isWhole) return [this.head];
    return withLfLineEnds(decode(this.bytes(onRead), encoding.decoder(false)));
  }

  /** Whether a hex digest is of this file, or of one that differs only in BOM and line ends. */
  matches(digest: string, algorithm = "sha256"): boolean {
    const wanted = digest.toLowerCase();
    if (wanted === this.checksum) return true;
    return [false, true].some((bom) =>
      ["\n", "\r\n", undefined].some((lineEnd) =>
        hashChunks(this.#variant(bom, lineEnd), algorithm) === wanted
      )
    );
  }

  /** A digest that a checkout with other line ends, or with a BOM, has too. */
  get portableChecksum(): string {
    const isPlain = !sniffUtf16(this.start) && !/^\xef\xbb\xbf|\r/.test(oneCharPerByte(this.start));
    if (isPlain) return this.checksum;
    return this.#portableChecksum ??= hashChunks(this.#variant(false, "\n"));
  }

  *#variant(bom: boolean, lineEnd: string | undefined): Generator<Uint8Array> {
    const utf16 = sniffUtf16(this.start);
    const encode = (text: string): Uint8Array => encodeAs(utf16?.name ?? "latin1", text);
    const mark = utf16 ? "\ufeff" : "\xef\xbb\xbf";
    let carried: string | undefined;
    if (bom) yield encode(mark);
    for (const piece of decode(this.bytes(), utf16?.decoder(false) ?? oneCharPerByte)) {
      const text: string = carried === undefined
        ? piece.replace(new RegExp(`^${mark}`), "")
        : carried + piece;
      carried = piece.endsWith("\r") ? "\r" : "";
      const whole = carried ? text.slice(0, -1) : text;
      yield encode(lineEnd ? whole.replace(/\r?\n/g, lineEnd) : whole);
    }
  }
}

async function digestsOf(path: string, pause: PeriodicPause): Promise<string[]> {
  const digests: string[] = [];
  for (const { chunk, digest } of hashedChunksOf(path)) {
    digests.push(digest);
    if (pause.isDue(chunk.length)) await pause.pause();
  }
  return digests;
}

function* hashedChunksOf(path: string): Generator<{ chunk: Uint8Array; digest: string }> {
  const hash = incrementalHash();
  for (const chunk of chunksOf(path)) {
    yield { chunk, digest: hash.update(chunk).copy().digest("hex") };
  }
}

/** Every chunk but the last is full, so that each reading divides the file in the same way. */
function* chunksOf(path: string): Generator<Uint8Array> {
  using file = reading(path, () => openReader(path));
  const buffer = new Uint8Array(CHUNK_BYTES);
  const fill = (): number => {
    let length = 0;
    for (let read; length < CHUNK_BYTES && (read = file.read(buffer.subarray(length)));) {
      length += read;
    }
    return length;
  };
  for (let length; (length = reading(path, fill)) > 0;) yield buffer.subarray(0, length);
}

/** Turns a failure of the file system into an error that names the path. */
export function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new FileError(`Cannot read ${path}: ${messageOf(error)}.`, {
      hint: "Check that it exists and that this user may read it.",
    });
  }
}

export function creating(path: string, create: () => void): void {
  try {
    create();
  } catch (error) {
    throw new FileError(`Cannot create ${path}: ${messageOf(error)}.`, {
      hint: "Check the name, and that this user may write there.",
    });
  }
}

/** A small file that is not a migration, as editors on any system save it. */
export function readText(path: string): string {
  return guessText(reading(path, () => readBytes(path)));
}

function guessText(bytes: Uint8Array): string {
  return [...withLfLineEnds(decode([bytes], (sniffUtf16(bytes) ?? UTF8).decoder(false)))].join("");
}
