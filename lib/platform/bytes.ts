/** Conversions that the web's `TextEncoder` and `TextDecoder` do not have. */

export function oneCharPerByte(bytes: Uint8Array = new Uint8Array()): string {
  return Buffer.from(bytes).toString("latin1");
}

/** Takes `UTF-16LE` and `UTF-16BE`. In any other, each character stands for one byte. */
export function encodeAs(encoding: string, text: string): Uint8Array {
  const bytes = Buffer.from(text, encoding.startsWith("UTF-16") ? "utf16le" : "latin1");
  return encoding === "UTF-16BE" ? bytes.swap16() : bytes;
}

/** The length in UTF-8, without making a copy. */
export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}
