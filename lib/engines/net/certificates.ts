/**
 * Checks of a server's certificate, on top of the runtime's. Given a certificate that it cannot
 * parse, such as one of X.509 version 1, Deno 2.9 only compares the issuer's name: it checks
 * neither the authority's signature nor that the server holds the key.
 */
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { checkServerIdentity, type DetailedPeerCertificate } from "node:tls";
import { elementsOf, isSignedBy } from "./der.ts";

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

/** The signatures that lead from the server's certificate to one of the authorities, if any do. */
export function trustedChain(peer: DetailedPeerCertificate, ca: string): X509Certificate[] | Error {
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
    const chain = pathTo(authorities, presented);
    if (chain) return chain;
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

/** It goes on through trusted intermediates, since one of them may have been revoked. */
function pathTo(
  authorities: X509Certificate[],
  presented: X509Certificate[],
): X509Certificate[] | undefined {
  const issuers = [...authorities, ...presented.filter(({ ca }) => ca)];
  const path: X509Certificate[] = [];
  let link: X509Certificate | undefined = presented[0];
  while (link && isCurrent(link) && path.length < LONGEST_CHAIN) {
    const child: X509Certificate = link;
    path.push(child);
    link = issuers.find((issuer) =>
      !path.some(({ raw }) => raw.equals(issuer.raw)) && isCurrent(issuer) && signed(issuer, child)
    );
  }
  const last = path.findLastIndex(({ raw }) => authorities.some((root) => root.raw.equals(raw)));
  return last === -1 ? undefined : path.slice(0, last + 1);
}

function isCurrent({ validFrom, validTo }: X509Certificate): boolean {
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}

function signed(issuer: X509Certificate, child: X509Certificate): boolean {
  if (issuer.subject !== child.issuer) return false;
  // The runtime's method does not know RSA-PSS, which Windows authorities use.
  return child.verify(issuer.publicKey) || isSignedBy(issuer.publicKey, child.raw);
}

function isVersion3({ raw }: X509Certificate): boolean {
  return elementsOf(elementsOf(raw)[0])[0].toHex() === VERSION_3;
}
