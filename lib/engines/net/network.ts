/** What connecting to PostgreSQL and to MySQL have in common. */
import { DatabaseError, messageOf, MutastructuraError } from "../../base/errors.ts";
import { sentences } from "../../base/text.ts";
import type { Parameters } from "./parameters.ts";

export const CONNECT_TIMEOUT_SECONDS = 10;
export const NO_TLS = "SSL_NOT_SUPPORTED";
const HUNG_UP = "the server closed the connection";
const NO_ANSWER = "the server did not answer in time";
const USUAL_PORTS: Readonly<Record<number, string>> = { 3306: "MySQL", 5432: "PostgreSQL" };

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
  ETIMEDOUT: NO_ANSWER,
  CONNECT_TIMEOUT: NO_ANSWER,
};

const UNTRUSTED = "the server's certificate is not signed by a trusted authority";
/** The runtime and the drivers have many words for a few things. */
const PLAINER: readonly [said: RegExp, meant: string][] = [
  [/does not support (SSL|secure)/, "the server does not offer TLS"],
  [
    /.*alert: ProtocolVersion.*|.*peer is incompatible.*/,
    "the server speaks no allowed TLS version",
  ],
  [
    /.*needs the server's RSA public key.*/s,
    "without TLS, this login needs the server's public key",
  ],
  [/.*using mysql_clear_password.*/s, "the server asks for the password in clear text"],
  [/certificate has expired/, "the server's certificate has expired"],
  [/self.signed cert|unable to (verify|get).* cert/, UNTRUSTED],
  [/channel_binding is require, but .*|authentication method requirement .*/, "$&"],
  [/\bEACCES\b/, "this user may not open the socket"],
  [/^Server requests authentication using unknown plugin (\w+).*/s, "the plugin $1 is unsupported"],
  [/^Server requested authentication using (\w+),.*/s, "the plugin $1 is unsupported"],
];

/** The server is not there or not ready, so trying again later may help. */
export class Unreachable extends DatabaseError {}

/** The server, the database or the user is at its limit of connections. */
export class ServerFull extends Unreachable {}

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
  readonly kind?: "starting" | "full" | "credentials" | "no-database";
  readonly engineCode?: string;
}

/** What a connection tried, for the message if it fails. */
export interface Target {
  readonly engine: "PostgreSQL" | "MySQL";
  /** The database and the address. */
  readonly label: string;
  readonly user: string;
  /** The first that is tried. A socket has neither. */
  readonly tcp?: { readonly host: string; readonly port: number };
  /** A sentence on where each of these came from. */
  readonly origins: string;
}

/** The words for the settings that `Target.origins` is about. */
export function labelsFor(parameters: Parameters): Record<string, string> {
  const optional = {
    service: "service",
    socket: "socket",
    hostaddr: "address",
    password: "password",
  };
  const given = Object.entries(optional).filter(([key]) => parameters.get(key) !== undefined);
  return {
    host: "host",
    port: "port",
    dbname: "database",
    user: "user",
    ...Object.fromEntries(given),
  };
}

/** Explains why a connection could not be made. `refusal` is the server's own answer, if any. */
export function connectionError(target: Target, error: unknown, refusal: Refusal): DatabaseError {
  const { engine, label, user, origins } = target;
  const { engineCode, kind } = refusal;
  const fault = NETWORK_FAULTS[codeOf(error)];
  const { hint } = error instanceof MutastructuraError ? error.details : Object(error);
  const cause = engineCode === undefined && typeof hint === "string"
    ? hint
    : sentences(engineCode ? undefined : otherEngine(target), likelyCause(target, error, kind));
  const mayPass = fault || kind === "starting";
  return new (kind === "full" ? ServerFull : mayPass ? Unreachable : DatabaseError)(
    `Cannot connect to ${label} (${engine}, user ${user}): ${fault ?? reasonOf(error)}.`,
    { engineCode, hint: sentences(cause, origins) },
  );
}

function otherEngine({ engine, tcp }: Target): string | undefined {
  const owner = (tcp && USUAL_PORTS[tcp.port]) ?? engine;
  return owner === engine ? undefined : `Port ${tcp?.port} is usually ${owner}'s, not ${engine}'s.`;
}

function reasonOf(error: unknown): string {
  const message = messageOf(error).replace(/\.$/, "");
  for (const [said, meant] of PLAINER) {
    const [match] = said.exec(message) ?? [];
    if (match) return match.replace(said, meant);
  }
  return message;
}

function likelyCause(target: Target, error: unknown, kind: Refusal["kind"]): string {
  switch (kind) {
    case "no-database":
      return "Check the name, or create the database with `mutastructura migrate --create`.";
    case "credentials":
      return "Check the user, the password, and that the server lets this user in from here.";
    case "full":
      return "Running files, and reading or dropping the schema, take two connections at once. " +
        "Raise the limit or close others, or wait for room with --wait 60s.";
    case "starting":
      return "--wait 60s waits for a server that is starting or being promoted.";
  }
  if (isNetworkFault(error)) {
    return `${networkCause(target, codeOf(error))} --wait 60s waits for a server that is starting.`;
  }
  const reason = reasonOf(error);
  if (reason === UNTRUSTED) {
    const key = target.engine === "MySQL" ? "ssl-ca" : "sslrootcert";
    return `Name its authority's certificate with ${key}=.`;
  }
  if (/public key$/.test(reason)) {
    return "Use TLS or the socket, name the key with server-public-key-path=, " +
      "or on a trusted network ask for it with get-server-public-key=true.";
  }
  if (/clear text$/.test(reason)) return "Allow it with enable-cleartext-plugin=true, and use TLS.";
  if (/cert|tls|ssl|secure/i.test(reason)) return "Check the TLS mode and the certificates.";
  if (/^the plugin/.test(reason)) return "Connect as a user that logs in with a plain password.";
  return "Check the connection's settings.";
}

function networkCause({ engine, tcp }: Target, code: string): string {
  if (/^(ENOTFOUND|EAI_AGAIN)$/.test(code)) {
    return "Check its spelling. A container's or a service's name is known only in its own network.";
  }
  if (NETWORK_FAULTS[code] === HUNG_UP) {
    return `Check that ${engine} is what listens there, and not a proxy with no server behind it.`;
  }
  if (NETWORK_FAULTS[code] === NO_ANSWER || /UNREACH$/.test(code)) {
    return `Check that ${engine} is what listens there, and that no firewall is in the way.`;
  }
  return sentences(
    "Check that the server is running at that address.",
    /^(localhost|127\.|::1$)/.test(tcp?.host ?? "")
      ? `In a container, ${tcp?.host} is the container itself.`
      : undefined,
  );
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
    hint: "Run again.",
  });
}
