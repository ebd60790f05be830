import type { Hash } from "node:crypto";
import process from "node:process";
import type { Hasher } from "../core/resume.ts";

const MAX_WAITING = 2 ** 20;

export async function sha256(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).toHex();
}

/** Web Crypto cannot hash piece by piece. `node:crypto` can, but is slow to load, so it waits. */
export function incrementalHash(algorithm = "sha256"): Hash {
  return process.getBuiltinModule("node:crypto").createHash(algorithm);
}

export function hashChunks(chunks: Iterable<Uint8Array>, algorithm?: string): string {
  const hash = incrementalHash(algorithm);
  for (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

/** Flyway's checksum: a signed CRC-32 of the text without its line ends. */
export function crcOfLines(text: Iterable<string>): number {
  const { crc32 } = process.getBuiltinModule("node:zlib");
  let crc = 0;
  for (const piece of text) crc = crc32(piece.replace(/[\r\n]/g, ""), crc);
  return crc | 0;
}

/** Does no work until it must, since most files have one step and need no digest. */
export function textHasher(): Hasher {
  let hash: Hash | undefined;
  let waiting = "";
  const drain = (): Hash => {
    hash = (hash ?? incrementalHash()).update(waiting);
    waiting = "";
    return hash;
  };
  return {
    update(text: string): void {
      waiting += text;
      if (waiting.length > MAX_WAITING) drain();
    },
    digest: (): string => drain().copy().digest("hex"),
  };
}
