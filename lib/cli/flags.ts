/** The flags that several commands take. A command's own are in its file. */
import { ENGINE_NAMES } from "../base/engine_name.ts";
import { LAYOUTS } from "../files/layouts/all.ts";
import { namesOf } from "../history/names.ts";

export interface Flag {
  /** Its option in the library has this name in camel case, unless `option` says otherwise. */
  readonly name: string;
  readonly type:
    | "switch"
    | "text"
    | "url"
    | "path"
    | "paths"
    | "count"
    | "duration"
    | "list"
    | "pairs";
  readonly help: string;
  readonly short?: string;
  /** What to call the value in the help. */
  readonly value?: string;
  readonly choices?: readonly string[];
  readonly option?: string;
  /** It consents to something or picks one action, so no variable or config file may set it. */
  readonly flagOnly?: boolean;
  /** What other tools call it, for the hint to someone who types that. */
  readonly otherNames?: readonly string[];
  /** A flag that excludes it. Once that one is set, the config file no longer sets this one. */
  readonly rival?: string;
}

export const CONNECTION: Flag = {
  name: "connection",
  type: "url",
  short: "c",
  value: "URL",
  help: "The database: a URL, or a SQLite file",
  otherNames: ["url", "uri", "dsn", "db", "db-url", "database-url", "dbstring", "conn", "u"],
};
export const PLACEHOLDER: Flag = {
  name: "placeholder",
  type: "pairs",
  value: "KEY=VALUE",
  option: "placeholders",
  help: "Replace ${KEY} in the SQL; may be repeated",
  otherNames: ["var", "variable", "set"],
};

/** Which database, and how to get at it. */
export const DATABASE_FLAGS: readonly Flag[] = [
  CONNECTION,
  {
    name: "database",
    type: "text",
    short: "d",
    value: "ENGINE",
    choices: ENGINE_NAMES,
    help: "sqlite3, postgresql or mysql, if the connection does not show it",
    otherNames: ["driver", "dialect", "engine"],
  },
  { name: "protected", type: "switch", help: "Refuse clean, reset and redo; ask before rollback" },
  {
    name: "table",
    type: "text",
    value: "NAME",
    help: "The ledger (default: migrations_history)",
    otherNames: ["migrations-table", "schema-table", "version-table"],
  },
  {
    name: "resources",
    type: "path",
    short: "r",
    value: "FOLDER",
    help: "Your own SQL for creating the ledger",
  },
  { name: "password-file", type: "path", value: "FILE", help: "Read the password from a file" },
  { name: "defaults-file", type: "path", value: "FILE", help: "Read a MySQL option file" },
  {
    name: "sqlite-extension",
    type: "paths",
    value: "FILE",
    option: "sqliteExtensions",
    help: "Load a SQLite extension; may be repeated",
    otherNames: ["extension", "load-extension", "load"],
  },
  {
    name: "wait",
    type: "duration",
    value: "TIME",
    help: "Wait for a server that is starting, such as 60s",
    otherNames: ["wait-timeout", "connect-retries", "connect-timeout"],
  },
  {
    name: "lock-timeout",
    type: "duration",
    value: "TIME",
    help: "Wait this long for another runner (default: 15m)",
  },
];

/** Which files, and how to read them. */
export const FOLDER_FLAGS: readonly Flag[] = [
  {
    name: "migrations",
    type: "paths",
    short: "m",
    value: "FOLDER",
    help: "The migrations (default: ./migrations); may be repeated",
    otherNames: [
      ...["dir", "directory", "folder", "path", "source", "locations"],
      ...["migrations-dir", "migration-dir", "migrations-path"],
    ],
  },
  {
    name: "layout",
    type: "text",
    value: "NAME",
    choices: namesOf(LAYOUTS),
    help: "Override the detected layout",
    otherNames: ["dir-format"],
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
    name: "allow-include",
    type: "paths",
    value: "FOLDER",
    help: "Let migrations include files from outside the project",
  },
  PLACEHOLDER,
];

/** Every command takes these, so that one set of settings serves them all. */
export const COMMON_FLAGS: readonly Flag[] = [
  {
    name: "env",
    type: "text",
    short: "e",
    value: "NAME",
    help: "Use this environment of the config file",
    otherNames: ["environment", "profile", "stage"],
  },
  {
    name: "config",
    type: "path",
    value: "FILE",
    help: "The config file (default: the nearest mutastructura.toml)",
    otherNames: ["config-file", "config-files", "conf"],
  },
  {
    name: "env-file",
    type: "paths",
    value: "FILE",
    help: "Load variables from this file instead of .env",
    otherNames: ["dotenv", "env-path"],
  },
  ...DATABASE_FLAGS,
  ...FOLDER_FLAGS,
  { name: "json", type: "switch", help: "Print one JSON document", otherNames: ["output-type"] },
  { name: "quiet", type: "switch", short: "q", help: "Print only warnings and errors" },
  { name: "verbose", type: "switch", short: "v", help: "Show each statement" },
  { name: "help", type: "switch", short: "h", flagOnly: true, help: "Show help" },
  { name: "version", type: "switch", flagOnly: true, help: "Show the version" },
];

export const YES: Flag = {
  name: "yes",
  type: "switch",
  short: "y",
  flagOnly: true,
  help: "Do not ask for the database's name",
  otherNames: ["force", "auto-approve", "confirm", "f"],
};
export const CREATE: Flag = {
  name: "create",
  type: "switch",
  help: "Create the database if it is missing",
};
export const TARGET: Flag = {
  name: "target",
  type: "text",
  value: "NAME",
  help: "Stop after this migration; a unique prefix will do",
  otherNames: ["to", "to-version", "target-version"],
};
export const ALLOW_NEWER: Flag = {
  name: "allow-newer",
  type: "switch",
  help: "Accept a database that a later release has migrated",
  otherNames: ["ignore-missing", "ignore-unknown", "ignore-future-migrations"],
};
export const DRY_RUN: Flag = {
  name: "dry-run",
  type: "switch",
  help: "Show what would be done, and change nothing",
  otherNames: ["pretend", "plan", "preview"],
};
export const ATOMIC: Flag = {
  name: "atomic",
  type: "switch",
  help: "Run all the files in one transaction",
  otherNames: ["single-transaction", "group", "tx-mode"],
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
  type: "url",
  otherNames: ["dev-url", "shadow-database-url"],
  rival: "snapshot",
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
