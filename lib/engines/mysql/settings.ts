/** A connection string and an option file. */
import { UsageError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { accountName, environmentVariable } from "../../platform/process.ts";
import type { Login } from "../database.ts";
import { hostAndPort, type Pair } from "../net/address.ts";
import { CONNECT_TIMEOUT_SECONDS, labelsFor, type Target } from "../net/network.ts";
import { Parameters } from "../net/parameters.ts";
import { filesIn, type Tls, tlsFrom } from "../net/tls.ts";

export interface Settings extends Target {
  readonly database: string;
  readonly host: string;
  readonly port: number;
  readonly socket?: string;
  readonly tls?: Tls;
  /** Where TLS cannot be had, the connection goes without. */
  readonly tlsIsOptional: boolean;
  readonly sendsLocalFiles: boolean;
  /** The connection asks for a missing database to be created. */
  readonly creates: boolean;
  readonly session: SessionSettings;
  /** For the driver, by its names. */
  readonly driver: Readonly<Record<string, unknown>>;
}

/** What each connection starts with. */
export interface SessionSettings {
  readonly charset?: string;
  readonly collation?: string;
  readonly variables: readonly Pair[];
  /** SQL, as JDBC's `sessionVariables` and the client's `init-command` have it. */
  readonly assignments?: string;
  readonly command?: string;
}

export async function settingsOf(connection: string, login: Login): Promise<Settings> {
  const parameters = await Parameters.of(connection, login, () => import("./spellings.ts"));
  if (login.optionFile !== undefined) {
    (await import("./option_file.ts")).addOptionFile(parameters, login.optionFile);
  }
  for (const [key, name] of [["user", "USER"], ["password", "MYSQL_PWD"]]) {
    const value = environmentVariable(name);
    if (value) parameters.fill([[key, value]], name);
  }
  const { database } = parameters;
  const { host, port, socket } = placeIn(parameters);
  const publicKey = parameters.get("server-public-key-path");
  return {
    engine: "MySQL",
    label: `${database} at ${socket ?? hostAndPort(host, port)}`,
    user: parameters.get("user") ?? accountName(),
    tcp: socket ? undefined : { host, port },
    origins: parameters.origins(labelsFor(parameters)),
    ...{ database, host, port, socket },
    ...await tlsIn(parameters, socket !== undefined),
    sendsLocalFiles: parameters.isOn("local-infile") ?? true,
    creates: parameters.isOn("create") ?? false,
    session: {
      // A collation has its own.
      charset: parameters.get("collation") ? undefined : parameters.get("charset"),
      collation: parameters.get("collation"),
      variables: parameters.session,
      assignments: ["session-variables", "isolation"].map((key) => parameters.get(key)).join(";"),
      command: parameters.get("init-command"),
    },
    driver: {
      password: parameters.get("password"),
      connectTimeout: 1000 * parameters.wholeNumber("connect-timeout", CONNECT_TIMEOUT_SECONDS),
      allowPublicKeyRetrieval: parameters.isOn("get-server-public-key"),
      // The server ends its own file with a zero byte.
      serverPublicKey: publicKey && readText(publicKey).replace(/\0$/, ""),
      enableCleartextPlugin: parameters.isOn("enable-cleartext-plugin"),
    },
  };
}

function placeIn(parameters: Parameters): Pick<Settings, "host" | "port" | "socket"> {
  const place = parameters.get("host") ?? "localhost";
  const protocol = parameters.choice("protocol", ["tcp", "socket"]);
  const named = protocol === "tcp" ? undefined : parameters.get("socket");
  // Prisma's manual puts the path in parentheses.
  const socket = named?.replace(/^\((.*)\)$/, "$1") ?? (place.startsWith("/") ? place : undefined);
  if (!socket && protocol === "socket") parameters.refuse("protocol", "no socket is named");
  if (!socket && place.includes(",")) {
    throw new UsageError("A MySQL connection takes one host.", { hint: "Name the primary alone." });
  }
  return { host: socket ? "localhost" : place, port: parameters.wholeNumber("port", 3306), socket };
}

async function tlsIn(
  parameters: Parameters,
  overSocket: boolean,
): Promise<Pick<Settings, "tls" | "tlsIsOptional">> {
  const usesSystemRoots = parameters.get("sslrootcert") === "system";
  const given = usesSystemRoots ? "verify-full" : parameters.get("sslmode");
  if (given === "disable") return { tlsIsOptional: false };
  const files = filesIn(parameters);
  const mode = files.authorities.length > 0 && (given ?? "on") === "on" ? "verify-ca" : given;
  const tlsIsOptional = /^(allow|prefer)$/.test(mode ?? "prefer");
  if (tlsIsOptional && overSocket) return { tlsIsOptional };
  const verify = mode === "verify-full"
    ? "identity"
    : mode === "verify-ca"
    ? "authority"
    : "nothing";
  return { tls: await tlsFrom(verify, files, parameters), tlsIsOptional };
}
