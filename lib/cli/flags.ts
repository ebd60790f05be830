/** The flags that several commands take. A command's own are in its file. */
import { ENGINE_NAMES } from "../base/engine_name.ts";
import { LAYOUTS } from "../files/layouts/all.ts";
import { namesOf } from "../history/names.ts";

export interface Flag {
  /** Its option in the library has this name in camel case, unless `option` says otherwise. */
  readonly name: string;
  readonly type: "switch" | "text" | "path" | "paths" | "count" | "duration" | "list" | "pairs";
  readonly help: string;
  readonly short?: string;
  /** What to call the value in the help. */
  readonly value?: string;
  readonly choices?: readonly string[];
  readonly option?: string;
  /** It consents to something or picks one action, so a leftover variable must not set it. */
  readonly flagOnly?: boolean;
}

/** Every command takes these, so that one set of settings serves them all. */
export const COMMON_FLAGS: readonly Flag[] = [
  {
    name: "connection",
    type: "path",
    short: "c",
    value: "URL",
    help: "The database: a URL, or a SQLite file",
  },
  {
    name: "database",
    type: "text",
    short: "d",
    value: "ENGINE",
    choices: ENGINE_NAMES,
    help: "sqlite3, postgresql or mysql, if the connection does not show it",
  },
  {
    name: "migrations",
    type: "paths",
    short: "m",
    value: "FOLDER",
    help: "The migrations (default: ./migrations); may be repeated",
  },
  {
    name: "resources",
    type: "path",
    short: "r",
    value: "FOLDER",
    help: "Your own SQL for creating the ledger",
  },
  { name: "table", type: "text", value: "NAME", help: "The ledger (default: migrations_history)" },
  {
    name: "layout",
    type: "text",
    value: "NAME",
    choices: namesOf(LAYOUTS),
    help: "Override the detected layout",
  },
  {
    name: "order",
    type: "text",
    value: "ORDER",
    choices: ["natural", "numeric", "alphabetical"],
    help: "natural, numeric (v2 before v10) or alphabetical",
  },
  { name: "encoding", type: "text", value: "NAME", help: "For files that are not UTF-8 or UTF-16" },
  {
    name: "placeholder",
    type: "pairs",
    value: "KEY=VALUE",
    option: "placeholders",
    help: "Replace ${KEY} in the SQL; may be repeated",
  },
  { name: "password-file", type: "path", value: "FILE", help: "Read the password from a file" },
  { name: "defaults-file", type: "path", value: "FILE", help: "Read a MySQL option file" },
  { name: "env-file", type: "path", value: "FILE", help: "Load variables from a file" },
  {
    name: "wait",
    type: "duration",
    value: "TIME",
    help: "Wait for a server that is starting, such as 60s",
  },
  {
    name: "lock-timeout",
    type: "duration",
    value: "TIME",
    help: "Wait this long for another runner (default: 15m)",
  },
  { name: "json", type: "switch", help: "Print one JSON document" },
  { name: "quiet", type: "switch", short: "q", help: "Print only warnings and errors" },
  { name: "verbose", type: "switch", short: "v", help: "Show each statement" },
  { name: "help", type: "switch", short: "h", flagOnly: true, help: "Show help" },
  { name: "version", type: "switch", flagOnly: true, help: "Show the version" },
];

export const DRY_RUN: Flag = {
  name: "dry-run",
  type: "switch",
  help: "Show what would be done, and change nothing",
};
export const ATOMIC: Flag = {
  name: "atomic",
  type: "switch",
  help: "Run all the files in one transaction",
};
export const TABLE_LOCK_TIMEOUT: Flag = {
  name: "table-lock-timeout",
  type: "duration",
  value: "TIME",
  help: "Back off and retry after waiting this long for a table",
};
export const PRIVILEGES: Flag = {
  name: "privileges",
  type: "switch",
  help: "Include owners and grants",
};
export const SCRATCH: Flag = {
  name: "scratch",
  type: "path",
  value: "URL",
  help: "An empty database to try the migrations in",
};
export const ALLOW_SAME_SERVER: Flag = {
  name: "allow-same-server",
  type: "switch",
  help: "Accept a scratch database on the live server",
};
export const IGNORE: Flag = {
  name: "ignore",
  type: "list",
  value: "PATTERN",
  help: "Leave out matching objects; may be repeated",
};
