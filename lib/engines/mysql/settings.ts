import { UsageError } from "../../base/errors.ts";
import { environmentVariable } from "../../platform/process.ts";
import {
  type Address,
  choiceIn,
  databaseIn,
  hostAndPort,
  parseAddress,
  refuseUnknown,
  wholeNumber,
} from "../net/address.ts";
import { CONNECT_TIMEOUT_SECONDS } from "../net/network.ts";
import { type Tls, tlsFrom } from "../net/tls.ts";

const PARAMETERS = [
  "host",
  "port",
  "dbname",
  "user",
  "password",
  "socket",
  "charset",
  "connect-timeout",
  "ssl-mode",
  "ssl-ca",
  "ssl-cert",
  "ssl-key",
];
const SSL_MODES = ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"] as const;

export interface Settings {
  readonly label: string;
  readonly database: string;
  readonly host: string;
  readonly port: number;
  readonly socket?: string;
  readonly user?: string;
  readonly password?: string;
  readonly connectTimeout: number;
  readonly tls?: Tls;
  /** Where TLS cannot be had, the connection goes without. */
  readonly tlsIsOptional: boolean;
}

export function settingsOf(connection: string, password: string | undefined): Settings {
  // As the client does, take `_` in an option's name for `-`.
  const address = new Map(
    [...parseAddress(connection)].map(([key, value]) => [key.replaceAll("_", "-"), value]),
  );
  refuseUnknown(address, PARAMETERS);
  choiceIn(address, "charset", ["utf8mb4"]);
  const database = databaseIn(address);
  const place = address.get("host") ?? "localhost";
  const socket = address.get("socket") ?? (place.startsWith("/") ? place : undefined);
  if (!socket && place.includes(",")) {
    throw new UsageError("A MySQL connection takes one host.", { hint: "Name the primary alone." });
  }
  const host = socket ? "localhost" : place;
  const port = wholeNumber("port", address.get("port"), 3306);
  return {
    label: `${database} at ${socket ?? hostAndPort(host, port)}`,
    database,
    host,
    port,
    socket,
    user: address.get("user") ?? environmentVariable("USER"),
    password: password ?? address.get("password") ?? environmentVariable("MYSQL_PWD"),
    connectTimeout: 1000 *
      wholeNumber("connect-timeout", address.get("connect-timeout"), CONNECT_TIMEOUT_SECONDS),
    ...tlsIn(address, socket !== undefined),
  };
}

function tlsIn(address: Address, overSocket: boolean): Pick<Settings, "tls" | "tlsIsOptional"> {
  const [ca, cert, key] = ["ssl-ca", "ssl-cert", "ssl-key"].map((key) => address.get(key));
  const mode = choiceIn(address, "ssl-mode", SSL_MODES) ?? (ca ? "VERIFY_CA" : "PREFERRED");
  const tlsIsOptional = mode === "PREFERRED";
  if (mode === "DISABLED" || (tlsIsOptional && overSocket)) return { tlsIsOptional };
  const verify = mode === "VERIFY_IDENTITY"
    ? "identity"
    : mode === "VERIFY_CA"
    ? "authority"
    : "nothing";
  return { tls: tlsFrom(verify, { ca, cert, key }), tlsIsOptional };
}
