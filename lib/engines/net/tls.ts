/** The files that TLS needs, and what is asked of the server's certificate. */
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import {
  type DetailedPeerCertificate,
  getCACertificates,
  type SecureContextOptions,
} from "node:tls";
import { FileError, UsageError } from "../../base/errors.ts";
import { reading, readText } from "../../files/file.ts";
import { entriesOf, orUndefined } from "../../platform/files.ts";
import { certificatesIn, nameFault, trustedChain } from "./certificates.ts";
import type { Parameters } from "./parameters.ts";
import type { RevocationCheck } from "./revocation.ts";

const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
const OLDEST_SPOKEN = "TLSv1.2";

export type Verify = "nothing" | "authority" | "identity";

export interface Tls {
  /** For `tls.connect`. */
  readonly options: SecureContextOptions & { readonly rejectUnauthorized: boolean };
  /** Nothing if the server's certificate will do. */
  faultOf(peer: DetailedPeerCertificate, host: string): Error | undefined;
}

/** The paths of files. Without an authority, the system's and the public ones are trusted. */
export interface TlsFiles {
  readonly authorities: readonly string[];
  readonly cert?: string;
  readonly key?: string;
}

/** Prisma's `sslcert` names the authority. A client's certificate would come with a key. */
export function filesIn(parameters: Parameters): TlsFiles {
  const [ca, folder, cert, key] = ["sslrootcert", "sslrootdir", "sslcert", "sslkey"]
    .map((name) => parameters.get(name));
  const authorities = [...ca && ca !== "system" ? [ca] : [], ...filesWith("CERTIFICATE", folder)];
  const isAuthority = cert && !key && !ca && !folder && !readText(cert).includes("PRIVATE KEY");
  return isAuthority ? { authorities: [cert] } : { authorities, cert, key };
}

export async function tlsFrom(
  verify: Verify,
  files: TlsFiles,
  parameters: Parameters,
): Promise<Tls> {
  if (verify === "authority" && files.authorities.length === 0) {
    // Anyone can get a certificate from a public authority, for a name of their own.
    throw new UsageError(
      "Verifying the server's authority alone needs that authority's certificate.",
      {
        hint: "Name its file in the connection, with sslrootcert= (PostgreSQL) or ssl-ca= (MySQL).",
      },
    );
  }
  const ca = verify === "nothing" ? undefined : authoritiesIn(files.authorities).join("\n");
  const revocationFault = await revocationsIn(parameters, verify);
  return {
    options: {
      ca,
      rejectUnauthorized: ca !== undefined,
      ...versionsIn(parameters),
      ...files.cert && clientIdentity(files.cert, files.key, parameters.get("sslpassword")),
    },
    faultOf(peer, host) {
      if (ca === undefined) return undefined;
      const chain = trustedChain(peer, ca);
      if (chain instanceof Error) return chain;
      return revocationFault?.(chain) ??
        (verify === "identity" ? nameFault(peer, host) : undefined);
    },
  };
}

function versionsIn(parameters: Parameters): SecureContextOptions {
  const [least = OLDEST_SPOKEN, maxVersion = "TLSv1.3"] = ["min", "max"]
    .map((end) => parameters.choice(`ssl_${end}_protocol_version`, VERSIONS));
  const minVersion = least < OLDEST_SPOKEN ? OLDEST_SPOKEN : least;
  if (minVersion <= maxVersion) return { minVersion, maxVersion };
  parameters.refuse("ssl_max_protocol_version", `nothing older than ${minVersion} may be spoken`);
}

async function revocationsIn(
  parameters: Parameters,
  verify: Verify,
): Promise<RevocationCheck | undefined> {
  const [file, folder] = [parameters.get("sslcrl"), parameters.get("sslcrldir")];
  if (!file && !folder) return undefined;
  if (verify === "nothing") {
    parameters.refuse(file ? "sslcrl" : "sslcrldir", "in this mode no certificate is verified");
  }
  const { revocationCheck } = await import("./revocation.ts");
  const paths = [...file ? [file] : [], ...filesWith("X509 CRL", folder)];
  return revocationCheck([file, folder].filter(Boolean).join(" and "), paths);
}

function filesWith(label: string, folder: string | undefined): string[] {
  if (folder === undefined) return [];
  const paths = reading(folder, () => [...entriesOf(folder)])
    .filter(({ isDirectory }) => !isDirectory).map(({ name }) => `${folder}/${name}`)
    .filter((path) => orUndefined(() => readText(path))?.includes(`-----BEGIN ${label}-----`));
  if (paths.length > 0) return paths;
  throw new FileError(`No file in ${folder} holds a ${label} in PEM form.`, {
    hint: "Name the right folder.",
  });
}

function authoritiesIn(paths: readonly string[]): string[] {
  if (paths.length > 0) return paths.flatMap(readCertificates);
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
function clientIdentity(
  path: string,
  keyPath: string = path,
  passphrase: string | undefined,
): SecureContextOptions {
  const certificates = readCertificates(path);
  const key = readKey(keyPath, passphrase);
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
        hint: "Give its passphrase as sslpassword=, or decrypt it with `openssl pkey`.",
      })
      : new FileError(`${path} holds no readable private key in PEM form.`, {
        hint: "Name the key's file with sslkey= (PostgreSQL) or ssl-key= (MySQL).",
      });
  }
}
