/** Decides how a file's bytes are to be read. */
import { FileError, SourceError } from "../base/errors.ts";
import { positionIn } from "../base/position.ts";
import { oneCharPerByte } from "../platform/bytes.ts";
import type { Dialect, Lexed } from "../sql/dialect.ts";
import { lex } from "../sql/lexer.ts";
import { outline } from "../sql/tokens.ts";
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

/**
 * Throws, with the place, if the file cannot be read whole. `inherited` is the encoding that was
 * declared before the file was included.
 */
export function chooseReading(
  file: SqlFile,
  dialect: Dialect,
  given?: Encoding,
  inherited?: string,
): Reading {
  return unicodeOr(file, dialect, () => {
    const declared = declaredEncoding(file.head, dialect) ?? inherited;
    if (!dialect.takesRawBytes) return legacyNamed(declared) ?? given;
    const meansBytes = DUMP.test(file.head) ||
      (!given && (declared !== undefined || /\b_binary\s*'/i.test(file.head)));
    return meansBytes ? rawBytes(declared ?? "binary") : given;
  });
}

/** The same for a file of rows. `stated` is the encoding that its `COPY` names. */
export function chooseReadingOfRows(
  file: SqlFile,
  dialect: Dialect,
  given?: Encoding,
  inherited?: string,
  stated?: string,
): Reading {
  if (stated === undefined || isUtf8(stated) || stated === "sql_ascii") {
    return unicodeOr(file, dialect, () => stated ? undefined : legacyNamed(inherited) ?? given);
  }
  const encoding = legacyNamed(stated);
  if (encoding) return checked(file, encoding, dialect);
  throw new SourceError(
    `The encoding ${stated}, which the \\copy of this file names, is not read here.`,
    { line: 1, column: 1 },
    "Check its spelling, or save the file as UTF-8.",
  );
}

export function isUtf8(name: string): boolean {
  return /^(utf|unicode)/.test(name);
}

export function resetsEncoding(statement: Lexed): boolean {
  const { keyword } = statement;
  return (keyword === "RESET" || keyword === "DISCARD") &&
    / (ALL|CLIENT_ENCODING)$/.test(outline(statement));
}

function unicodeOr(file: SqlFile, dialect: Dialect, legacy: () => Encoding | undefined): Reading {
  const utf16 = sniffUtf16(file.start);
  if (!utf16 && isText(file, UTF8)) return { encoding: UTF8, transcoded: false };

  if (ARCHIVE.test(oneCharPerByte(file.start.subarray(0, 16)))) {
    throw new FileError(`${file.path} is an archive or a database, not SQL text.`, {
      hint: "Unpack it, or dump it as plain SQL (pg_dump --format=plain, sqlite3 .dump).",
    });
  }
  return checked(file, utf16 ?? legacy() ?? UTF8, dialect);
}

function checked(file: SqlFile, encoding: Encoding, dialect: Dialect): Reading {
  if (encoding.raw ? !dialect.takesRawBytes : !isText(file, encoding)) {
    throw firstFault(file, encoding.raw ? UTF8 : encoding, dialect);
  }
  return { encoding, transcoded: !encoding.raw };
}

/** By PostgreSQL's name for it. */
function legacyNamed(name: string | undefined): Encoding | undefined {
  if (name === undefined || isUtf8(name)) return undefined;
  return /^(latin1|iso.?8859.?1)$/.test(name) ? ISO_LATIN1 : findEncoding(name);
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
