/** What connecting to PostgreSQL and to MySQL have in common. */
import { DatabaseError, messageOf, MutastructuraError } from "../../base/errors.ts";

export const CONNECT_TIMEOUT_SECONDS = 10;
export const NO_TLS = "SSL_NOT_SUPPORTED";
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

const UNTRUSTED = "the server's certificate is not signed by a trusted authority";
/** The runtime and the drivers have many words for a few things. */
const PLAINER: readonly [said: RegExp, meant: string][] = [
  [/does not support (SSL|secure)/, "the server does not offer TLS"],
  [/certificate has expired/, "the server's certificate has expired"],
  [/self.signed cert|unable to (verify|get).* cert/, UNTRUSTED],
  [/channel_binding is require, but .*|authentication method requirement .*/, "$&"],
  [/\bEACCES\b/, "this user may not open the socket"],
  [/^Server requests authentication using unknown plugin (\w+).*/s, "the plugin $1 is unsupported"],
  [/^Server requested authentication using (\w+),.*/s, "the plugin $1 is unsupported"],
];

/** The server is not there or not ready, so trying again later may help. */
export class Unreachable extends DatabaseError {}

export function codeOf(error: unknown): string {
  const { code, errors } = Object(error) as { code?: unknown; errors?: unknown[] };
  return typeof code === "string" ? code : errors ? codeOf(errors[0]) : "";
}

export function isNetworkFault(error: unknown): boolean {
  return Object.hasOwn(NETWORK_FAULTS, codeOf(error));
}

export function isHangUp(error: unknown): boolean {
  return NETWORK_FAULTS[codeOf(error)] === HUNG_UP;
}

export interface Refusal {
  readonly kind?: "starting" | "credentials" | "no-database";
  readonly engineCode?: string;
}

/** Explains why a connection could not be made. `refusal` is the server's own answer, if any. */
export function connectionError(label: string, error: unknown, refusal: Refusal): DatabaseError {
  const fault = NETWORK_FAULTS[codeOf(error)];
  const message = `Cannot connect to ${label}: ${fault ?? reasonOf(error)}.`;
  const { engineCode, kind } = refusal;
  if (fault || kind === "starting") {
    return new Unreachable(message, {
      engineCode,
      hint:
        "Check that the server is running at that address. --wait 60s waits for one that is starting.",
    });
  }
  const { hint } = error instanceof MutastructuraError ? error.details : Object(error);
  const isOurs = engineCode === undefined && typeof hint === "string";
  return new DatabaseError(message, { engineCode, hint: isOurs ? hint : hintFor(error, kind) });
}

function reasonOf(error: unknown): string {
  const message = messageOf(error).replace(/\.$/, "");
  for (const [said, meant] of PLAINER) {
    const [match] = said.exec(message) ?? [];
    if (match) return match.replace(said, meant);
  }
  return message;
}

function hintFor(error: unknown, kind: Refusal["kind"]): string {
  if (kind === "no-database") {
    return "Check the name, or create the database with `mutastructura migrate --create`.";
  }
  const reason = reasonOf(error);
  if (kind === "credentials") {
    return "Check the user, the password, and that the server lets this user in from here.";
  }
  if (reason === UNTRUSTED) {
    return "Name its authority's certificate with sslrootcert= (PostgreSQL) or ssl-ca= (MySQL).";
  }
  if (/cert|tls|ssl|secure/i.test(reason)) return "Check the TLS mode and the certificates.";
  if (/^the plugin/.test(reason)) return "Connect as a user that logs in with a plain password.";
  return "Check the connection's settings.";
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
