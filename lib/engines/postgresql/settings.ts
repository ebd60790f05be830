/** A connection string and the `PG*` variables, read as libpq reads them. */
import { UsageError } from "../../core/errors.ts";
import {
  type Address,
  choiceIn,
  databaseIn,
  hostAndPort,
  parseAddress,
  refuseUnknown,
  wholeNumber,
} from "../address.ts";
import { CONNECT_TIMEOUT_SECONDS, type Tls, tlsFrom } from "../network.ts";

/** Each parameter, with the variable that stands in for it. */
const PARAMETERS: Readonly<Record<string, string>> = {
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
  target_session_attrs: "PGTARGETSESSIONATTRS",
  channel_binding: "PGCHANNELBINDING",
  require_auth: "PGREQUIREAUTH",
  gssencmode: "PGGSSENCMODE",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
};
const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const SESSION_KINDS = ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"];
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

export interface Settings {
  readonly label: string;
  readonly database: string;
  /** The name that the server's certificate must bear, if not the host that is dialled. */
  readonly certifiedName?: string;
  readonly passfile?: string;
  readonly tls: (Tls | undefined)[];
  /** For the driver, by its names. */
  readonly driver: Readonly<Record<string, unknown>>;
}

export function settingsOf(connection: string, password: string | undefined): Settings {
  const address = parseAddress(connection);
  refuseSearchPath(address);
  refuseUnknown(address, Object.keys(PARAMETERS));
  for (const [key, variable] of Object.entries(PARAMETERS)) {
    const value = address.get(key) ?? Deno.env.get(variable);
    if (value) address.set(key, value);
  }
  choiceIn(address, "gssencmode", ["disable", "prefer"]);

  const database = databaseIn(address);
  const ports = (address.get("port") ?? "").split(",").map((port) =>
    wholeNumber("port", port, 5432)
  );
  const socketIn = (folder: string): string =>
    /\.s\.PGSQL\.\d+$/.test(folder) ? folder : `${folder.replace(/\/$/, "")}/.s.PGSQL.${ports[0]}`;
  const hosts = (address.get("hostaddr") ?? address.get("host") ??
    SOCKET_FOLDERS.find((folder) => exists(socketIn(folder))) ?? "localhost").split(",");
  const path = hosts[0].startsWith("/") ? socketIn(hosts[0]) : undefined;
  const places = hosts.map((host, index) => hostAndPort(host, ports[index] ?? ports[0]));
  const startup = Object.entries({
    application_name: address.get("application_name") ?? "mutastructura",
    options: address.get("options"),
    TimeZone: Deno.env.get("PGTZ"),
    DateStyle: Deno.env.get("PGDATESTYLE"),
  });
  const sessionKind = choiceIn(address, "target_session_attrs", SESSION_KINDS);

  return {
    label: `${database} at ${path ?? places.join(",")}`,
    database,
    certifiedName: address.has("hostaddr") ? address.get("host") : undefined,
    passfile: address.get("passfile"),
    tls: tlsAttempts(address, path !== undefined),
    driver: {
      ...path ? { path } : { host: hosts },
      port: ports,
      user: address.get("user"),
      password: password ?? address.get("password"),
      connect_timeout: wholeNumber(
        "connect_timeout",
        address.get("connect_timeout"),
        CONNECT_TIMEOUT_SECONDS,
      ),
      target_session_attrs: sessionKind === "any" ? undefined : sessionKind,
      channel_binding: choiceIn(address, "channel_binding", ["disable", "prefer", "require"]),
      require_auth: address.get("require_auth"),
      connection: Object.fromEntries(startup.filter(([, value]) => value)),
    },
  };
}

function tlsAttempts(address: Address, overSocket: boolean): (Tls | undefined)[] {
  const usesSystemRoots = address.get("sslrootcert") === "system";
  const mode = choiceIn(address, "sslmode", usesSystemRoots ? ["verify-full"] : SSL_MODES) ??
    (usesSystemRoots ? "verify-full" : "prefer");
  if (mode === "disable" || overSocket) return [undefined];

  const file = (key: string, usual: string): string | undefined => {
    const path = `${Deno.env.get("HOME")}/.postgresql/${usual}`;
    return address.get(key) ?? (exists(path) ? path : undefined);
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
  });
  return mode === "allow" ? [undefined, tls] : mode === "prefer" ? [tls, undefined] : [tls];
}

/** Other tools have parameters of their own for this. */
function refuseSearchPath(address: Address): void {
  const key = ["search_path", "schema", "currentSchema"].find((key) => address.has(key));
  if (key === undefined) return;
  throw new UsageError(`Unknown connection parameter "${key}".`, {
    hint: `Write it as options=-csearch_path%3D${address.get(key)}.`,
  });
}

function exists(path: string): boolean {
  try {
    return Boolean(Deno.statSync(path));
  } catch {
    return false;
  }
}
