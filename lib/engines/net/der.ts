/** As much of X.509's binary form as the runtime does not expose. */
import { constants, type KeyObject, verify } from "node:crypto";

const HASHES = ["sha256", "sha384", "sha512"];

/** The parts of a sequence, each with its tag and length. */
export function elementsOf(sequence: Uint8Array): Uint8Array[] {
  const elements: Uint8Array[] = [];
  for (let rest = contentOf(sequence); rest.length > 0;) {
    const { end } = extentOf(rest);
    if (!(end <= rest.length)) throw new RangeError("An element is cut short.");
    elements.push(rest.subarray(0, end));
    rest = rest.subarray(end);
  }
  return elements;
}

export function contentOf(element: Uint8Array): Uint8Array {
  const { start, end } = extentOf(element);
  return element.subarray(start, end);
}

/** Whether the key signed a certificate or a revocation list, by any scheme that is still safe. */
export function isSignedBy(key: KeyObject, signed: Uint8Array): boolean {
  const [body, , bits] = elementsOf(signed);
  const signature = contentOf(bits).slice(1);
  if (key.asymmetricKeyType?.startsWith("ed")) return verify(null, body, key, signature);
  const padding = constants.RSA_PKCS1_PSS_PADDING;
  return HASHES.some((hash) =>
    verify(hash, body, key, signature) ||
    key.asymmetricKeyType === "rsa" &&
      verify(hash, body, { key, padding, saltLength: Number(hash.slice(3)) / 8 }, signature)
  );
}

function extentOf(element: Uint8Array): { start: number; end: number } {
  if (element[1] < 0x80) return { start: 2, end: 2 + element[1] };
  const start = 2 + element[1] - 0x80;
  const length = element.subarray(2, start).reduce((sum, byte) => sum * 256 + byte, 0);
  return { start, end: start + length };
}
