/** A connection string and the `PG*` variables, read as libpq reads them. */
import { UsageError } from "../../base/errors.ts";
import { statIfVisible } from "../../platform/files.ts";
import { environmentVariable, IS_WINDOWS } from "../../platform/process.ts";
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

/** Each parameter, with the variable that stands in for it, if it has one. */
const PARAMETERS: Readonly<Record<string, string | undefined>> = {
  host: "PGHOST",
  hostaddr: "PGHOSTADDR",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  passfile: "PGPASSFILE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  keepalives_idle: undefined,
  target_session_attrs: "PGTARGETSESSIONATTRS",
  channel_binding: "PGCHANNELBINDING",
  require_auth: "PGREQUIREAUTH",
  gssencmode: "PGGSSENCMODE",
  ssl: undefined,
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslpassword: undefined,
};
/** To pass over one would mean another server, or less safety, than `psql` has. */
const UNSUPPORTED_VARIABLES = ["PGSERVICE", "PGSSLCRL", "PGSSLCRLDIR", "PGREQUIREPEER"];
const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const SERVER_KINDS = ["any", "read-write", "read-only", "primary", "standby"] as const;
const AUTH_METHODS = ["password", "md5", "gss", "sspi", "scram-sha-256", "none"];
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];
const KEEPALIVE_SECONDS = 60;

export type ServerKind = typeof SERVER_KINDS[number];

/** One way to reach a server. */
export interface Route {
  /** What is dialled: `socket` if there is one, or else this. */
  readonly host: string;
  readonly port: number;
  readonly socket?: string;
  /** The name that the certificate and the password file know the server by. */
  readonly name: string;
  readonly wanted: ServerKind;
  /** In the order to try them; `undefined` is no encryption. */
  readonly tls: readonly (Tls | undefined)[];
}

export interface Settings {
  readonly label: string;
  readonly database: string;
  readonly password?: string;
  readonly passfile: string;
  readonly routes: readonly Route[];
  /** For the driver, by its names. */
  readonly driver: Readonly<Record<string, unknown>>;
}

export function settingsOf(connection: string, password: string | undefined): Settings {
  const address = parseAddress(connection);
  refuseSearchPath(address);
  refuseUnknown(address, Object.keys(PARAMETERS));
  if (choiceIn(address, "ssl", ["true"])) address.getOrInsert("sslmode", "require");
  addVariables(address);
  choiceIn(address, "gssencmode", ["disable", "prefer"]);

  const database = databaseIn(address);
  const places = placesIn(address);
  const kind = choiceIn(address, "target_session_attrs", [...SERVER_KINDS, "prefer-standby"]);
  const kinds: ServerKind[] = kind === "prefer-standby" ? ["standby", "any"] : [kind ?? "any"];
  const overTcp = tlsAttempts(address, places.some(({ socket }) => !socket));
  const startup = Object.entries({
    application_name: address.get("application_name") ?? "mutastructura",
    options: address.get("options"),
    TimeZone: environmentVariable("PGTZ"),
    DateStyle: environmentVariable("PGDATESTYLE"),
  });
  const seconds = (key: string, usual: number): number => wholeNumber(key, address.get(key), usual);
  const shown = places.map(({ socket, host, port }) => socket ?? hostAndPort(host, port));

  return {
    label: `${database} at ${shown.join(",")}`,
    database,
    password: password ?? address.get("password"),
    passfile: address.get("passfile") ?? inHome(".pgpass", "pgpass.conf"),
    routes: kinds.flatMap((wanted) =>
      places.map((place) => ({ ...place, wanted, tls: place.socket ? [undefined] : overTcp }))
    ),
    driver: {
      user: address.get("user"),
      connect_timeout: seconds("connect_timeout", CONNECT_TIMEOUT_SECONDS),
      keep_alive: seconds("keepalives_idle", KEEPALIVE_SECONDS),
      channel_binding: choiceIn(address, "channel_binding", ["disable", "prefer", "require"]),
      require_auth: authMethodsIn(address),
      connection: Object.fromEntries(startup.filter(([, value]) => value)),
    },
  };
}

function addVariables(address: Address): void {
  const unsupported = UNSUPPORTED_VARIABLES.find((name) => environmentVariable(name));
  if (unsupported) {
    throw new UsageError(`${unsupported} is set, and is not supported.`, {
      hint: `To connect without it, unset it for this command: env -u ${unsupported} …`,
    });
  }
  for (const [key, name] of Object.entries(PARAMETERS)) {
    const value = name && environmentVariable(name);
    if (value) address.getOrInsert(key, value);
  }
  if (environmentVariable("PGREQUIRESSL") === "1") address.getOrInsert("sslmode", "require");
}

function placesIn(address: Address): Omit<Route, "wanted" | "tls">[] {
  const [names, numbers, ports] = ["host", "hostaddr", "port"].map((key) =>
    address.get(key)?.split(",") ?? []
  );
  const length = Math.max(names.length, numbers.length, 1);
  const fits = (list: string[]): boolean => list.length === 0 || list.length === length;
  if (!fits(names) || !fits(numbers) || !(fits(ports) || ports.length === 1)) {
    throw new UsageError("The connection's lists of hosts and ports differ in length.", {
      hint: "Give one port for all the hosts, or one for each.",
    });
  }
  return Array.from({ length }, (_, at) => {
    const port = wholeNumber("port", ports[at] ?? ports[0], 5432);
    const socketIn = (folder: string): string =>
      /\.s\.PGSQL\.\d+$/.test(folder) ? folder : `${folder.replace(/\/$/, "")}/.s.PGSQL.${port}`;
    const host = numbers[at] || names[at] ||
      (SOCKET_FOLDERS.find((folder) => statIfVisible(socketIn(folder))) ?? "localhost");
    const socket = host.startsWith("/") ? socketIn(host) : undefined;
    return { host, port, socket, name: names[at] || host };
  });
}

function tlsAttempts(address: Address, isNeeded: boolean): (Tls | undefined)[] {
  const usesSystemRoots = address.get("sslrootcert") === "system";
  const mode = choiceIn(address, "sslmode", usesSystemRoots ? ["verify-full"] : SSL_MODES) ??
    (usesSystemRoots ? "verify-full" : "prefer");
  if (mode === "disable" || !isNeeded) return [undefined];

  const file = (key: string, usual: string): string | undefined => {
    const path = inHome(`.postgresql/${usual}`, usual);
    return address.get(key) ?? (statIfVisible(path) ? path : undefined);
  };
  const ca = usesSystemRoots ? undefined : file("sslrootcert", "root.crt");
  // Whatever the mode, libpq checks the authority if it has been given one.
  const verify = mode === "verify-full"
    ? "identity"
    : mode === "verify-ca" || ca
    ? "authority"
    : "nothing";
  const tls = tlsFrom(verify, {
    ca,
    cert: file("sslcert", "postgresql.crt"),
    key: file("sslkey", "postgresql.key"),
    passphrase: address.get("sslpassword"),
  });
  return mode === "allow" ? [undefined, tls] : mode === "prefer" ? [tls, undefined] : [tls];
}

function authMethodsIn(address: Address): string | undefined {
  const given = address.get("require_auth");
  const known = AUTH_METHODS.map((method) => given?.startsWith("!") ? `!${method}` : method);
  if (!given || given.split(",").every((method) => known.includes(method))) return given;
  throw new UsageError(`The connection's require_auth cannot be "${given}".`, {
    hint: `List some of ${AUTH_METHODS.join(", ")}, either all with a ! before them or none.`,
  });
}

/** Other tools have parameters of their own for this. */
function refuseSearchPath(address: Address): void {
  const key = ["search_path", "schema", "currentSchema"].find((key) => address.has(key));
  if (key === undefined) return;
  throw new UsageError(`Unknown connection parameter "${key}".`, {
    hint: `Write it as options=-csearch_path%3D${address.get(key)}.`,
  });
}

function inHome(unix: string, windows: string): string {
  if (IS_WINDOWS) return `${environmentVariable("APPDATA")}/postgresql/${windows}`;
  return `${environmentVariable("HOME") ?? "~"}/${unix}`;
}
