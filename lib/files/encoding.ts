/** Decides how a file's bytes are to be read. */
import { FileError, SourceError } from "../base/errors.ts";
import { positionIn } from "../base/position.ts";
import { oneCharPerByte } from "../platform/bytes.ts";
import type { Dialect } from "../sql/dialect.ts";
import { lex } from "../sql/lexer.ts";
import {
  decode,
  type Encoding,
  findEncoding,
  ISO_LATIN1,
  rawBytes,
  sniffUtf16,
  UTF8,
} from "./decoders.ts";
import type { SqlFile } from "./file.ts";

const ARCHIVE = /^(PGDMP|SQLite format 3|PK\p{Cc}{2}|\p{Cc}\x8b)/u;
const DUMP = /^-- (MySQL|MariaDB) dump|^\/\*M?!\d{5}/m;

export interface Reading {
  readonly encoding: Encoding;
  /** The text is sent as UTF-8, so the file's own declaration of its encoding no longer holds. */
  readonly transcoded: boolean;
}

/** Throws, with the place, if the file cannot be read whole. */
export function chooseReading(file: SqlFile, dialect: Dialect, given?: Encoding): Reading {
  const utf16 = sniffUtf16(file.start);
  if (!utf16 && isText(file, UTF8)) return { encoding: UTF8, transcoded: false };

  if (ARCHIVE.test(oneCharPerByte(file.start.subarray(0, 16)))) {
    throw new FileError(`${file.path} is an archive or a database, not SQL text.`, {
      hint: "Unpack it, or dump it as plain SQL (pg_dump --format=plain, sqlite3 .dump).",
    });
  }
  const encoding = utf16 ?? legacyEncoding(file, dialect, given) ?? UTF8;
  if (encoding.raw ? !dialect.takesRawBytes : !isText(file, encoding)) {
    throw firstFault(file, encoding.raw ? UTF8 : encoding, dialect);
  }
  return { encoding, transcoded: !encoding.raw };
}

function legacyEncoding(file: SqlFile, dialect: Dialect, given?: Encoding): Encoding | undefined {
  const declared = declaredEncoding(file.head, dialect);
  if (dialect.takesRawBytes) {
    const meansBytes = DUMP.test(file.head) ||
      (!given && (declared !== undefined || /\b_binary\s*'/i.test(file.head)));
    return meansBytes ? rawBytes(declared ?? "binary") : given;
  }
  if (declared === undefined || /^(utf|unicode)/.test(declared)) return given;
  return /^(latin1|iso.?8859.?1)$/.test(declared) ? ISO_LATIN1 : findEncoding(declared) ?? given;
}

function declaredEncoding(head: string, dialect: Dialect): string | undefined {
  try {
    for (const item of lex([head], dialect)) {
      const name = item.kind === "statement" ? dialect.declaredEncoding(item) : undefined;
      if (name !== undefined) return name;
    }
  } catch (error) {
    // The head may well stop inside a quote.
    if (!(error instanceof SourceError)) throw error;
  }
}

function isText(file: SqlFile, encoding: Encoding): boolean {
  let suspect = false;
  for (const text of file.text(encoding)) {
    if (text.includes("\0")) return false;
    suspect ||= text.includes("\ufffd");
  }
  try {
    if (suspect) { for (const _ of decode(file.bytes(), encoding.decoder(true))); }
    return true;
  } catch (error) {
    if (error instanceof TypeError) return false;
    throw error;
  }
}

function firstFault(file: SqlFile, encoding: Encoding, dialect: Dialect): SourceError {
  const [strict, lenient] = [encoding.decoder(true), encoding.decoder(false)];
  let position = { line: 1, column: 1 };
  let isNul = false;
  for (const bytes of lines(file.bytes())) {
    const text = lenient(bytes);
    let at = text.indexOf("\0");
    isNul = at !== -1;
    try {
      strict(bytes);
    } catch {
      isNul = false;
      at = Math.max(0, text.indexOf("\ufffd"));
    }
    position = positionIn(text, at === -1 ? text.length : at, position);
    if (at !== -1) break;
  }
  const binary = dialect.takesRawBytes
    ? " To send the bytes as they are, use --encoding binary."
    : "";
  return isNul
    ? new SourceError("This line holds a NUL character.", position, `Remove it.${binary}`)
    : new SourceError(
      `This line is not valid ${encoding.name}.`,
      position,
      `Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.${binary}`,
    );
}

function* lines(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  for (const chunk of chunks) {
    for (let from = 0, to; from < chunk.length; from = to) {
      to = chunk.indexOf(10, from) + 1 || chunk.length;
      yield chunk.subarray(from, to);
    }
  }
}
