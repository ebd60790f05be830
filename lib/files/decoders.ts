/** Bytes → text, chunk by chunk. */
import { UsageError } from "../base/errors.ts";
import { oneCharPerByte } from "../platform/bytes.ts";

/** Called with each chunk in turn, and then with none. If `strict`, bad bytes make it throw. */
export type Decoder = (chunk?: Uint8Array) => string;

export interface Encoding {
  readonly name: string;
  /** The text is not text: each character's low eight bits are one byte of the file. */
  readonly raw?: boolean;
  decoder(strict: boolean): Decoder;
}

/** The engines' names for the encodings that the web calls something else. */
const WEB_NAMES: Readonly<Record<string, string>> = {
  latin7: "iso-8859-13",
  latin8: "iso-8859-14",
  latin9: "iso-8859-15",
  latin10: "iso-8859-16",
  koi8r: "koi8-r",
  koi8u: "koi8-u",
  win866: "ibm866",
  euc_jp: "euc-jp",
  euc_kr: "euc-kr",
  euc_cn: "gbk",
  uhc: "euc-kr",
  cp932: "sjis",
};

const NO_BYTES = new Uint8Array();
const LENIENT_UTF8 = new TextDecoder("utf-8", { ignoreBOM: true });
const STRICT_UTF8 = new TextDecoder("utf-8", { ignoreBOM: true, fatal: true });

export const UTF8: Encoding = {
  name: "UTF-8",
  // Streaming mode is several times slower, so we carry a split character over ourselves.
  decoder(strict: boolean): Decoder {
    const decoder = strict ? STRICT_UTF8 : LENIENT_UTF8;
    let carried = NO_BYTES;
    return (chunk) => {
      const bytes = carried.length === 0 ? chunk ?? carried : concat(carried, chunk);
      let end = bytes.length;
      if (chunk && bytes[end - 1] > 0x7f) {
        do end--; while (end > 0 && bytes.length - end < 4 && (bytes[end] & 0xc0) === 0x80);
      }
      carried = end < bytes.length ? bytes.slice(end) : NO_BYTES;
      return end === 0 ? "" : decoder.decode(end < bytes.length ? bytes.subarray(0, end) : bytes);
    };
  },
};

/** The web's `latin1` is Windows-1252. PostgreSQL's is the real one. */
export const ISO_LATIN1: Encoding = { name: "LATIN1", decoder: () => oneCharPerByte };

export function findEncoding(name: string): Encoding | undefined {
  const lower = name.toLowerCase();
  if (lower === "binary") return rawBytes(lower);
  const label = WEB_NAMES[lower] ??
    lower.replace(/^win(?=\d)/, "windows-").replace(/^iso_8859_/, "iso-8859-");
  try {
    new TextDecoder(label);
  } catch {
    return undefined;
  }
  return {
    name,
    decoder(strict: boolean): Decoder {
      const decoder = new TextDecoder(label, { fatal: strict, ignoreBOM: true });
      return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
    },
  };
}

export function encodingNamed(name: string): Encoding {
  const encoding = findEncoding(name);
  if (encoding) return encoding;
  throw new UsageError(`Unknown encoding "${name}".`, {
    hint: "--encoding takes a name such as windows-1252, iso-8859-2, shift_jis, gbk or binary.",
  });
}

/** For a server that will read the bytes in `charset` itself. */
export function rawBytes(charset: string): Encoding {
  const pair = /^(sjis|cp932)$/.test(charset)
    ? /[\x81-\x9f\xe0-\xfc]([\x40-\xfc]|$)/g
    : /^(gbk|gb18030|big5)$/.test(charset)
    ? /[\x81-\xfe]([\x40-\xfe]|$)/g
    : undefined;
  return {
    name: charset,
    raw: true,
    decoder: () => pair ? hidingTrailBytes(pair) : oneCharPerByte,
  };
}

/** The second byte of a character may look like a backslash or a backtick. Bit 8 hides it. */
function hidingTrailBytes(pair: RegExp): Decoder {
  let lead = "";
  return (chunk) => {
    const text = lead + oneCharPerByte(chunk);
    lead = "";
    return text.replace(pair, (match: string, trail: string): string => {
      if (trail !== "") return match[0] + String.fromCharCode(0x100 + trail.charCodeAt(0));
      if (chunk) lead = match;
      return chunk ? "" : match;
    });
  };
}

/** UTF-16 shows in its BOM, or else in the zero byte beside each ASCII character. */
export function sniffUtf16(start: Uint8Array): Encoding | undefined {
  const { 0: a, 1: b, 2: c, 3: d } = start;
  if (a === 0xff && b === 0xfe || a > 0 && b === 0 && c > 0 && d === 0) {
    return findEncoding("UTF-16LE");
  }
  if (a === 0xfe && b === 0xff || a === 0 && b > 0 && c === 0 && d > 0) {
    return findEncoding("UTF-16BE");
  }
}

export function* decode(chunks: Iterable<Uint8Array>, decoder: Decoder): Generator<string> {
  for (const chunk of chunks) yield decoder(chunk);
  yield decoder();
}

export function* withoutBom(pieces: Iterable<string>): Generator<string> {
  let atStart = true;
  for (const piece of pieces) {
    const text = atStart ? piece.replace(/^(\ufeff|\xef\xbb\xbf)/, "") : piece;
    atStart &&= piece === "";
    if (text !== "") yield text;
  }
}

/** Drops the BOM. If the first line ends in CRLF, or in CR alone, such line ends become LF. */
export function* withLfLineEnds(pieces: Iterable<string>): Generator<string> {
  let lineEnd: string | undefined;
  let carried = "";
  for (const piece of withoutBom(pieces)) {
    let text = carried + piece;
    carried = lineEnd !== "\n" && text.endsWith("\r") ? "\r" : "";
    if (carried) text = text.slice(0, -1);
    lineEnd ??= /\r?\n/.exec(text)?.[0] ?? (text.includes("\r") ? "\r" : undefined);
    if (lineEnd !== undefined && lineEnd !== "\n") text = text.replaceAll(lineEnd, "\n");
    if (text !== "") yield text;
  }
  if (carried) yield lineEnd === "\r\n" ? carried : "\n";
}

function concat(first: Uint8Array, second: Uint8Array = NO_BYTES): Uint8Array {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
