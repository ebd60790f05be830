import type { Hash } from "node:crypto";

export interface Hasher {
  update(text: string): void;
  /** The hex SHA-256 of the text so far. */
  digest(): string;
}

const MAX_FOR_WEB_CRYPTO = 500;
const MAX_WAITING = 2 ** 20;

/** Web Crypto starts at once, but each digest is a trip to another thread. */
export function sha256OfEach(texts: readonly Uint8Array<ArrayBuffer>[]): Promise<string[]> {
  if (texts.length > MAX_FOR_WEB_CRYPTO) {
    const { hash } = process.getBuiltinModule("node:crypto");
    return Promise.resolve(texts.map((bytes) => hash("sha256", bytes)));
  }
  return Promise.all(
    texts.map(async (bytes) =>
      new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).toHex()
    ),
  );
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

export function crc32(text: string, soFar: number): number {
  return process.getBuiltinModule("node:zlib").crc32(text, soFar);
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
      // A long text goes in parts, since each is copied on its way.
      for (let from = 0; from < text.length;) {
        const isInPair = (text.codePointAt(from + MAX_WAITING - 1) ?? 0) > 0xffff;
        waiting += text.slice(from, from += MAX_WAITING + (isInPair ? 1 : 0));
        if (waiting.length >= MAX_WAITING) drain();
      }
    },
    digest: (): string => drain().copy().digest("hex"),
  };
}
