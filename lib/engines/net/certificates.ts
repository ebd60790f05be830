/**
 * Checks of a server's certificate, on top of the runtime's. Given a certificate that it cannot
 * parse, such as one of X.509 version 1, Deno 2.9 only compares the issuer's name: it checks
 * neither the authority's signature nor that the server holds the key.
 */
import { constants, verify, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { checkServerIdentity, type DetailedPeerCertificate } from "node:tls";

const LONGEST_CHAIN = 10;
const VERSION_3 = "a003020102";

export class CertificateFault extends Error {
  constructor(message: string, readonly hint?: string) {
    super(message);
  }
}

export function certificatesIn(pem: string): string[] {
  return pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}

/** Nothing if signatures lead from the server's certificate to one of the authorities. */
export function chainFault(peer: DetailedPeerCertificate, ca: string): Error | undefined {
  try {
    const presented = chainOf(peer);
    if (!isVersion3(presented[0])) {
      return new CertificateFault(
        "the server's certificate is of X.509 version 1, which cannot be verified",
        "Issue it again with a subjectAltName, which makes it version 3: " +
          "`openssl x509 -req … -extfile <(echo subjectAltName=DNS:host.example.com)`.",
      );
    }
    const authorities = certificatesIn(ca).map((pem) => new X509Certificate(pem));
    if (isTrusted(presented, authorities)) return undefined;
  } catch {
    // What cannot be read is not trusted.
  }
  return new CertificateFault("the server's certificate is not signed by a trusted authority");
}

/** As in libpq, an IP address may also stand as a DNS name, or failing any address as the CN. */
export function nameFault(peer: DetailedPeerCertificate, host: string): Error | undefined {
  if (checkServerIdentity(host, peer) === undefined) return undefined;
  const listed = peer.subjectaltname?.split(", ") ?? [];
  const common = [peer.subject?.CN ?? []].flat();
  const listsAddresses = listed.some((entry) => entry.startsWith("IP Address:"));
  if (isIP(host) && (listed.includes(`DNS:${host}`) || (!listsAddresses && common[0] === host))) {
    return undefined;
  }
  const names = listed.length > 0 ? listed.map((entry) => entry.replace(/^.*?:/, "")) : common;
  return new CertificateFault(
    `the server's certificate is for ${names.join(", ") || "no name"}, not for ${host}`,
    "Connect by a name that the certificate bears, or issue it again with this one.",
  );
}

function chainOf(peer: DetailedPeerCertificate): X509Certificate[] {
  const chain = new Set<DetailedPeerCertificate>();
  for (let link = peer; link?.raw && !chain.has(link); link = link.issuerCertificate) {
    chain.add(link);
  }
  return [...chain].map(({ raw }) => new X509Certificate(raw));
}

function isTrusted(presented: X509Certificate[], authorities: X509Certificate[]): boolean {
  let link: X509Certificate | undefined = presented[0];
  for (let depth = 0; link && isCurrent(link) && depth < LONGEST_CHAIN; depth++) {
    const child: X509Certificate = link;
    if (authorities.some((root) => root.raw.equals(child.raw) || signed(root, child))) return true;
    link = presented.find((issuer) => issuer !== child && issuer.ca && signed(issuer, child));
  }
  return false;
}

function isCurrent({ validFrom, validTo }: X509Certificate): boolean {
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}

function signed(issuer: X509Certificate, child: X509Certificate): boolean {
  if (issuer.subject !== child.issuer) return false;
  const key = issuer.publicKey;
  if (child.verify(key)) return true;
  // The runtime's method does not know RSA-PSS, which Windows authorities use.
  const [body, , signature] = elementsOf(child.raw);
  const options = { key, padding: constants.RSA_PKCS1_PSS_PADDING };
  return key.asymmetricKeyType === "rsa" &&
    [256, 384, 512].some((bits) =>
      verify(
        `sha${bits}`,
        body,
        { ...options, saltLength: bits / 8 },
        contentOf(signature).slice(1),
      )
    );
}

function isVersion3({ raw }: X509Certificate): boolean {
  return elementsOf(elementsOf(raw)[0])[0].toHex() === VERSION_3;
}

/** The parts of a DER sequence, each with its tag and length. */
function elementsOf(sequence: Uint8Array): Uint8Array[] {
  const elements: Uint8Array[] = [];
  for (let rest = contentOf(sequence); rest.length > 0;) {
    const { end } = extentOf(rest);
    elements.push(rest.subarray(0, end));
    rest = rest.subarray(end);
  }
  return elements;
}

function contentOf(element: Uint8Array): Uint8Array {
  const { start, end } = extentOf(element);
  return element.subarray(start, end);
}

function extentOf(element: Uint8Array): { start: number; end: number } {
  if (element[1] < 0x80) return { start: 2, end: 2 + element[1] };
  const start = 2 + element[1] - 0x80;
  const length = element.subarray(2, start).reduce((sum, byte) => sum * 256 + byte, 0);
  return { start, end: start + length };
}
