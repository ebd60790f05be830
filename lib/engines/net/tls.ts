/** The files that TLS needs, and what is asked of the server's certificate. */
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { type DetailedPeerCertificate, getCACertificates } from "node:tls";
import { FileError, UsageError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { certificatesIn, chainFault, nameFault } from "./certificates.ts";

export interface Tls {
  readonly verify: "nothing" | "authority" | "identity";
  /** PEM text, as are the next two. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export interface TlsFiles {
  /** Without it, the system's and the public authorities are trusted. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly passphrase?: string;
}

export function tlsFrom(verify: Tls["verify"], files: TlsFiles): Tls {
  if (verify === "authority" && files.ca === undefined) {
    // Anyone can get a certificate from a public authority, for a name of their own.
    throw new UsageError(
      "Verifying the server's authority alone needs that authority's certificate.",
      {
        hint: "Name its file in the connection, with sslrootcert= (PostgreSQL) or ssl-ca= (MySQL).",
      },
    );
  }
  const ca = verify === "nothing" ? undefined : authoritiesIn(files.ca).join("\n");
  return { verify, ca, ...files.cert && clientIdentity(files.cert, files) };
}

/** Nothing if the server's certificate will do. */
export function peerFault(
  { verify, ca = "" }: Tls,
  peer: DetailedPeerCertificate,
  host: string,
): Error | undefined {
  if (verify === "nothing") return undefined;
  return chainFault(peer, ca) ?? (verify === "identity" ? nameFault(peer, host) : undefined);
}

function authoritiesIn(path: string | undefined): string[] {
  if (path !== undefined) return readCertificates(path);
  return [...new Set([...getCACertificates("default"), ...getCACertificates("system")])];
}

function readCertificates(path: string): string[] {
  const certificates = certificatesIn(readText(path));
  try {
    if (certificates.map((pem) => new X509Certificate(pem)).length > 0) return certificates;
  } catch {
    // A damaged certificate is as good as none.
  }
  throw new FileError(`${path} holds no readable certificate in PEM form.`, {
    hint: "Name the right file. `openssl x509 -inform der -in FILE` converts a binary one.",
  });
}

/** The runtime would pass over a key that it cannot use, and connect without a certificate. */
function clientIdentity(path: string, files: TlsFiles): Pick<Tls, "cert" | "key"> {
  const certificates = readCertificates(path);
  const keyPath = files.key ?? path;
  const key = readKey(keyPath, files.passphrase);
  if (!new X509Certificate(certificates[0]).checkPrivateKey(key)) {
    throw new FileError(`The key in ${keyPath} does not belong to the certificate in ${path}.`, {
      hint: "Name the key that the certificate was issued for.",
    });
  }
  return {
    cert: certificates.join("\n"),
    key: String(key.export({ type: "pkcs8", format: "pem" })),
  };
}

function readKey(path: string, passphrase: string | undefined): KeyObject {
  const text = readText(path);
  const [key = ""] = /-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----/s.exec(text) ?? [];
  const isEncrypted = key.includes("ENCRYPTED");
  try {
    return createPrivateKey({ key, passphrase: isEncrypted ? passphrase : undefined });
  } catch {
    throw isEncrypted
      ? new FileError(`Cannot decrypt the key in ${path}.`, {
        hint:
          "Give its passphrase as sslpassword= (PostgreSQL), or decrypt it with `openssl pkey`.",
      })
      : new FileError(`${path} holds no readable private key in PEM form.`, {
        hint: "Name the key's file with sslkey= (PostgreSQL) or ssl-key= (MySQL).",
      });
  }
}
