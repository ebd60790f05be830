/** What connecting to PostgreSQL and to MySQL have in common. */
import { DatabaseError, messageOf, UsageError } from "../core/errors.ts";
import { reading } from "../source/file.ts";

export const CONNECT_TIMEOUT_SECONDS = 10;
const HUNG_UP = "the server closed the connection";

const NETWORK_FAULTS: Readonly<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: HUNG_UP,
  EPIPE: HUNG_UP,
  CONNECTION_CLOSED: HUNG_UP,
  PROTOCOL_CONNECTION_LOST: HUNG_UP,
  ENOENT: "there is no such socket",
  ENOTFOUND: "the host name is unknown",
  EAI_AGAIN: "the host name could not be resolved",
  EHOSTUNREACH: "the host is unreachable",
  ENETUNREACH: "the network is unreachable",
  EADDRNOTAVAIL: "the address is not available",
  ETIMEDOUT: "the server did not answer in time",
  CONNECT_TIMEOUT: "the server did not answer in time",
};

/** The server is not there or not ready, so trying again later may help. */
export class Unreachable extends DatabaseError {}

export interface Tls {
  readonly verify: "nothing" | "authority" | "identity";
  /** PEM text. With no `ca`, the runtime's public authorities are trusted. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export function tlsFrom(
  verify: Tls["verify"],
  files: { ca?: string; cert?: string; key?: string },
): Tls {
  if (verify === "authority" && files.ca === undefined) {
    // Anyone can get a certificate from a public authority, for a name of their own.
    throw new UsageError(
      "Verifying the server's authority alone needs that authority's certificate.",
      {
        hint: "Name its file in the connection, with sslrootcert= (PostgreSQL) or ssl-ca= (MySQL).",
      },
    );
  }
  const read = (path?: string): string | undefined =>
    path === undefined ? undefined : reading(path, () => Deno.readTextFileSync(path));
  const cert = read(files.cert);
  return { verify, ca: read(files.ca), cert, key: cert && (read(files.key) ?? cert) };
}

export function codeOf(error: unknown): string {
  const { code, errors } = Object(error) as { code?: unknown; errors?: unknown[] };
  return typeof code === "string" ? code : errors ? codeOf(errors[0]) : "";
}

/** Tries each way in turn, `undefined` being no encryption. Those that fail are not tried again. */
export async function connectWithTls<C>(
  attempts: (Tls | undefined)[],
  connect: (tls: Tls | undefined) => Promise<C>,
  serverHasNoTls: string,
): Promise<C> {
  let reported: unknown;
  for (const [index, tls] of attempts.entries()) {
    try {
      const connection = await connect(tls);
      attempts.splice(0, index);
      return connection;
    } catch (error) {
      if (reported === undefined || codeOf(reported) === serverHasNoTls) reported = error;
      if (codeOf(error) in NETWORK_FAULTS && NETWORK_FAULTS[codeOf(error)] !== HUNG_UP) break;
    }
  }
  throw reported;
}

export interface Refusal {
  readonly kind?: "starting" | "credentials" | "no-database";
  readonly engineCode?: string;
}

/** Explains why a connection could not be made. `refusal` is the server's own answer, if any. */
export function connectionError(label: string, error: unknown, refusal: Refusal): DatabaseError {
  const fault = NETWORK_FAULTS[codeOf(error)];
  const message = `Cannot connect to ${label}: ${fault ?? messageOf(error).replace(/\.$/, "")}.`;
  const { engineCode, kind } = refusal;
  if (fault || kind === "starting") {
    return new Unreachable(message, {
      engineCode,
      hint:
        "Check that the server is running at that address. --wait 60s waits for one that is starting.",
    });
  }
  const hint = kind === "no-database"
    ? "Check the name, or create the database with `mutastructura migrate --create`."
    : kind === "credentials"
    ? "Check the user, the password, and that the server lets this user in from here."
    : /cert|tls|ssl|secure/i.test(message)
    ? "Check the TLS mode, the authority's certificate and the host name."
    : "Check the connection's settings.";
  return new DatabaseError(message, { engineCode, hint });
}

/** FNV-1a. Every release must derive the same lock from a ledger's name. */
export function lockKey(schema: string, table: string): number {
  let hash = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(`mutastructura\0${schema}\0${table}`)) {
    hash = Math.imul(hash ^ byte, 0x01000193);
  }
  return hash >>> 1;
}

export function lockTaken(): DatabaseError {
  return new DatabaseError("Another runner has taken the lock.", {
    hint: "Run again. If a pooler is in the way, it must use session pooling.",
  });
}
