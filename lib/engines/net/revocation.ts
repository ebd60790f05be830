/** Certificate revocation lists, which the runtime does not check. */
import type { X509Certificate } from "node:crypto";
import { FileError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { CertificateFault } from "./certificates.ts";
import { contentOf, elementsOf, isSignedBy } from "./der.ts";

const [INTEGER, UTC_TIME, GENERALIZED_TIME, SEQUENCE, VERSION] = [0x02, 0x17, 0x18, 0x30, 0xa0];
const IN_PEM = /(?<=-----BEGIN X509 CRL-----)[^-]+(?=-----END X509 CRL-----)/g;

interface RevocationList {
  readonly raw: Uint8Array;
  /** In hex, as are the serial numbers. */
  readonly issuer: string;
  readonly revoked: readonly string[];
  readonly issued: number;
  readonly expires: number;
}

/** Nothing if no certificate of a chain, which starts with the server's, is revoked. */
export type RevocationCheck = (chain: readonly X509Certificate[]) => Error | undefined;

/** As in OpenSSL, each authority in the chain must have a current list among these files. */
export function revocationCheck(source: string, paths: readonly string[]): RevocationCheck {
  const lists = paths.flatMap(listsIn);
  if (lists.length === 0) throw unreadable(source);
  return (chain) => {
    for (const [index, issuer] of chain.slice(1).entries()) {
      const whose = index === 0 ? "the server's certificate" : "an intermediate certificate";
      const [serial, , issuerName] = elementsOf(elementsOf(chain[index].raw)[0])
        .filter(([tag]) => tag !== VERSION);
      const own = lists.filter((list) =>
        list.issuer === issuerName.toHex() && isSignedBy(issuer.publicKey, list.raw)
      );
      if (own.some(({ revoked }) => revoked.includes(serial.toHex()))) {
        return new CertificateFault(
          `${whose} is revoked, according to ${source}`,
          "Do not connect until the server has a new one.",
        );
      }
      if (own.some(({ issued, expires }) => issued <= Date.now() && Date.now() <= expires)) {
        continue;
      }
      return new CertificateFault(
        `${source} has no current revocation list from the authority of ${whose}`,
        `Get one from ${issuer.subject.replaceAll("\n", ", ")}.`,
      );
    }
  };
}

function listsIn(path: string): RevocationList[] {
  const texts = readText(path).match(IN_PEM) ?? [];
  try {
    return texts.map((text) => listOf(Uint8Array.fromBase64(text)));
  } catch {
    throw unreadable(path);
  }
}

/** RFC 5280, section 5.1. */
function listOf(raw: Uint8Array): RevocationList {
  const fields = elementsOf(elementsOf(raw)[0]).filter(([tag]) => tag !== INTEGER);
  const [, issuer, entries] = fields.filter(([tag]) => tag === SEQUENCE);
  const [thisUpdate, nextUpdate] = fields.filter(([tag]) =>
    tag === UTC_TIME || tag === GENERALIZED_TIME
  );
  return {
    raw,
    issuer: issuer.toHex(),
    revoked: entries ? elementsOf(entries).map((entry) => elementsOf(entry)[0].toHex()) : [],
    issued: timeOf(thisUpdate),
    expires: nextUpdate ? timeOf(nextUpdate) : Infinity,
  };
}

function timeOf(element: Uint8Array): number {
  const digits = new TextDecoder().decode(contentOf(element));
  const century = element[0] === GENERALIZED_TIME ? "" : digits < "50" ? "20" : "19";
  return Date.parse((century + digits).replace(/(....)(..)(..)(..)(..)/, "$1-$2-$3T$4:$5:"));
}

function unreadable(path: string): FileError {
  return new FileError(`${path} holds no readable revocation list in PEM form.`, {
    hint: "Name the right file. `openssl crl -inform der -in FILE` converts a binary one.",
  });
}
