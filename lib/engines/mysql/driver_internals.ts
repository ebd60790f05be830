/** All that we use of the driver beyond its public interface. A test fails if any of it changes. */
import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import type mysql from "mysql2";

const OFFERS_TLS = 0x800;
const TAKES_ATTRIBUTES = 0x8000000;
const COM_QUERY = 3;
/** No attributes, in one set. */
const NO_ATTRIBUTES = [0, 1];

interface Internals {
  readonly serverStatus: number;
  readonly serverCapabilityFlags: number;
  readonly stream: TLSSocket;
  _adoptServerSequenceId: boolean;
  startTLS(onSecure: (error?: Error) => void): void;
}

export interface TlsUse {
  /** For `tls.connect`. */
  readonly options: object;
  /** Goes without if the server does not offer it. */
  readonly isOptional: boolean;
  faultOf(peer: DetailedPeerCertificate): Error | undefined;
}

/** The flags of the server's last reply. */
export function serverStatus(driver: mysql.Connection): number {
  return (driver as unknown as Internals).serverStatus;
}

/** Sends short SQL past the driver's queue. Its reply goes to the request that is under way. */
export function interject(driver: mysql.Connection, sql: string): void {
  const internals = driver as unknown as Internals;
  const attributes = internals.serverCapabilityFlags & TAKES_ATTRIBUTES ? NO_ATTRIBUTES : [];
  const body = [COM_QUERY, ...attributes, ...new TextEncoder().encode(sql)];
  internals._adoptServerSequenceId = true;
  internals.stream.write(Uint8Array.of(body.length, 0, 0, 0, ...body));
}

/** After `SET NAMES` the driver would recode statements, and slip in a query of its own. */
export function fixCharset(driver: mysql.Connection, charset: () => number): void {
  override(driver.config, "charsetNumber", charset);
  override(driver, "_clientCharsetUnknown", () => false);
}

/** The driver can neither take TLS as optional, nor verify an IP address or a version 1 chain. */
export function useTls(driver: mysql.Connection, { options, isOptional, faultOf }: TlsUse): void {
  const internals = driver as unknown as Internals;
  const isUsed = (): boolean => !isOptional || !!(internals.serverCapabilityFlags & OFFERS_TLS);
  override(driver.config, "ssl", () => isUsed() && options);
  const start = internals.startTLS.bind(driver);
  // The credentials are sent only after this callback.
  internals.startTLS = (onSecure) =>
    start((error) => onSecure(error ?? faultOf(internals.stream.getPeerCertificate(true))));
}

/** The driver's own writes to the property are dropped. */
function override(target: object, property: string, get: () => unknown): void {
  Object.defineProperty(target, property, { get, set() {} });
}
