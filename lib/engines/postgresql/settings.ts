/** A connection string, a service and the `PG*` variables, read in libpq's order. */
import { UsageError } from "../../base/errors.ts";
import { statIfVisible } from "../../platform/files.ts";
import { accountName, environmentVariable } from "../../platform/process.ts";
import type { Login } from "../database.ts";
import { hostAndPort, type Pair } from "../net/address.ts";
import { CONNECT_TIMEOUT_SECONDS, labelsFor, type Target } from "../net/network.ts";
import { Parameters, SESSION } from "../net/parameters.ts";
import type { Tls } from "../net/tls.ts";
import { inHome } from "./home.ts";
import { loginOptions, tlsAttempts } from "./security.ts";

/** Each parameter that a variable can stand in for. */
const VARIABLES: Readonly<Record<string, string>> = {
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
  requirepeer: "PGREQUIREPEER",
  gssencmode: "PGGSSENCMODE",
  min_protocol_version: "PGMINPROTOCOLVERSION",
  sslmode: "PGSSLMODE",
  sslnegotiation: "PGSSLNEGOTIATION",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslcertmode: "PGSSLCERTMODE",
  sslkey: "PGSSLKEY",
  sslcrl: "PGSSLCRL",
  sslcrldir: "PGSSLCRLDIR",
  sslsni: "PGSSLSNI",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
  [`${SESSION}timezone`]: "PGTZ",
  [`${SESSION}datestyle`]: "PGDATESTYLE",
  [`${SESSION}geqo`]: "PGGEQO",
};
const SERVER_KINDS = ["any", "read-write", "read-only", "primary", "standby"] as const;
/** The default of Debian's and Red Hat's libpq, and that of the source. */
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

export interface Settings extends Target {
  readonly database: string;
  readonly password?: string;
  readonly passfile: string;
  readonly routes: readonly Route[];
  /** What the server is told at login, beside `session`. */
  readonly startup: Readonly<Record<string, string>>;
  /** The server's settings that each connection starts with. */
  readonly session: readonly Pair[];
  /** For the driver, by its names. */
  readonly driver: Readonly<Record<string, unknown>>;
}

export async function settingsOf(connection: string, login: Login): Promise<Settings> {
  const parameters = await parametersOf(connection, login);
  const { database } = parameters;
  const places = placesIn(parameters);
  const overTcp = places.some(({ socket }) => !socket) ? await tlsAttempts(parameters) : [];
  const shown = places.map(({ socket, host, port }) => socket ?? hostAndPort(host, port));
  const options = parameters.get("options");

  return {
    engine: "PostgreSQL",
    label: `${database} at ${shown.join(",")}`,
    user: parameters.get("user") ?? accountName(),
    tcp: places.find(({ socket }) => !socket),
    origins: parameters.origins(labelsFor(parameters)),
    database,
    password: parameters.get("password"),
    passfile: parameters.get("passfile") ?? inHome(".pgpass", "pgpass.conf"),
    routes: kindsIn(parameters).flatMap((wanted) =>
      places.map((place) => ({ ...place, wanted, tls: place.socket ? [undefined] : overTcp }))
    ),
    startup: {
      application_name: parameters.get("application_name") ??
        parameters.get("fallback_application_name") ?? "mutastructura",
      ...options && { options },
    },
    session: parameters.session,
    driver: {
      connect_timeout: parameters.wholeNumber("connect_timeout", CONNECT_TIMEOUT_SECONDS),
      keep_alive: parameters.isOn("keepalives") === false
        ? 0
        : parameters.wholeNumber("keepalives_idle", KEEPALIVE_SECONDS),
      ...loginOptions(parameters, places.some(({ socket }) => socket)),
    },
  };
}

async function parametersOf(connection: string, login: Login): Promise<Parameters> {
  if (login.optionFile !== undefined) {
    throw new UsageError("--defaults-file is for MySQL, and the connection is for PostgreSQL.", {
      hint: "Name a service file in PGSERVICEFILE instead.",
    });
  }
  const parameters = await Parameters.of(connection, login, () => import("./spellings.ts"));
  const addVariable = (key: string, name: string): void => {
    const value = environmentVariable(name);
    const isDefault = key.startsWith(SESSION) && value?.toLowerCase() === "default";
    if (value && !isDefault) parameters.fill([[key, value]], name);
  };
  addVariable("service", "PGSERVICE");
  const service = parameters.get("service");
  if (service !== undefined) {
    const { addService } = await import("./service_file.ts");
    addService(parameters, service, inHome(".pg_service.conf", ".pg_service.conf"));
  }
  for (const [key, name] of Object.entries(VARIABLES)) addVariable(key, name);
  if (environmentVariable("PGREQUIRESSL")?.startsWith("1")) {
    parameters.fill([["sslmode", "require"]], "PGREQUIRESSL");
  }
  return parameters;
}

/** In the order to look for them. */
function kindsIn(parameters: Parameters): ServerKind[] {
  const choices = [...SERVER_KINDS, "prefer-standby", "prefer-primary"] as const;
  const kind = parameters.choice("target_session_attrs", choices) ?? "any";
  if (kind === "prefer-standby") return ["standby", "any"];
  return kind === "prefer-primary" ? ["primary", "any"] : [kind];
}

function placesIn(parameters: Parameters): Omit<Route, "wanted" | "tls">[] {
  const [names, numbers, ports] = ["host", "hostaddr", "port"].map((key) =>
    parameters.get(key)?.split(",") ?? []
  );
  const length = Math.max(names.length, numbers.length, 1);
  const fits = (list: string[]): boolean => list.length === 0 || list.length === length;
  if (!fits(names) || !fits(numbers) || !(fits(ports) || ports.length === 1)) {
    throw new UsageError("The connection's lists of hosts and ports differ in length.", {
      hint: "Give one port for all the hosts, or one for each.",
    });
  }
  return Array.from({ length }, (_, at) => {
    const port = parameters.wholeNumber("port", 5432, ports[at] ?? ports[0]);
    const socketIn = (folder: string): string =>
      /\.s\.PGSQL\.\d+$/.test(folder) ? folder : `${folder.replace(/\/$/, "")}/.s.PGSQL.${port}`;
    const given = numbers[at] || names[at];
    const host = given ||
      (SOCKET_FOLDERS.find((folder) => statIfVisible(socketIn(folder))) ?? "localhost");
    const socket = host.startsWith("/") ? socketIn(host) : undefined;
    // The password file calls the default socket localhost, and any other by its folder.
    const isDefault = !given || (socket && host === SOCKET_FOLDERS.find(statIfVisible));
    return { host, port, socket, name: isDefault ? "localhost" : names[at] || host };
  });
}
