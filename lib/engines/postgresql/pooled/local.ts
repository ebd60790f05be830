/** Gives one transaction the settings of a new connection, whatever other clients have left. */
import type { Pair } from "../../net/address.ts";
import { text } from "../connection.ts";
import { NO_ENCODING } from "../encoding.ts";
import type { Settings } from "../settings.ts";
import { LIFTING_LOCALLY } from "../timeouts.ts";

/** These are no queries, so a transaction's mode can still be set after them. */
export const AS_OURSELVES = [
  "SET LOCAL statement_timeout = 0",
  "SET LOCAL session_authorization TO DEFAULT",
  "SET LOCAL role TO DEFAULT",
];

/** Selects each `name` that has been set on this server connection, and that we may set too. */
export const SET_BY_CLIENTS = `SELECT name FROM pg_catalog.pg_settings
  WHERE source = 'session' AND name !~ '^(transaction_(isolation|read_only|deferrable)|temp_buffers)$'
    AND (context = 'user' OR pg_catalog.current_setting('is_superuser') = 'on')`;

const ENCODING = `SELECT pg_catalog.set_config('client_encoding',
  CASE pg_catalog.getdatabaseencoding() WHEN '${NO_ENCODING}' THEN '${NO_ENCODING}' ELSE 'UTF8' END, true)`;

/** What a server would have been told at login. */
export function askedFor({ startup, session }: Settings): Pair[] {
  const switches = (startup.options ?? "").matchAll(/(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/g);
  return [
    ["application_name", startup.application_name],
    ...switches.map(([, name, value]): Pair => [
      name.replaceAll("-", "_"),
      value.replace(/\\(.)/g, "$1"),
    ]),
    ...session,
  ];
}

export function setting([name, value]: Pair, isLocal = true): string {
  return `SELECT pg_catalog.set_config(${text(name)}, ${text(value)}, ${isLocal})`;
}

/** Statements to follow a reset. */
export function asAtLogin(settings: Settings): string[] {
  return [ENCODING, ...askedFor(settings).map((pair) => setting(pair))];
}

/** For a transaction that runs no file. Its commit leaves the connection as it was. */
export function forOurQueries(settings: Settings): string {
  return [
    ...AS_OURSELVES,
    `SELECT pg_catalog.set_config(name, NULL, true) FROM (${SET_BY_CLIENTS}) s
     WHERE name <> 'statement_timeout'`,
    ...asAtLogin(settings),
    `SELECT ${LIFTING_LOCALLY}`,
    "SET LOCAL TimeZone = 'UTC'",
    "SET LOCAL DateStyle = 'ISO'",
  ].join("; ");
}
