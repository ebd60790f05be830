/** Every flag. Its option in the library has the same name in camel case, unless `option` says. */

export interface Flag {
  readonly type: "switch" | "text" | "path" | "count" | "duration" | "list" | "pairs";
  readonly help: string;
  readonly short?: string;
  /** What to call the value in the help. */
  readonly value?: string;
  readonly choices?: readonly string[];
  readonly option?: string;
  /** It consents to something or picks one action, so a leftover variable must not set it. */
  readonly flagOnly?: boolean;
}

const LAYOUTS = "native dbmate goose sql-migrate golang-migrate sqlx flyway prisma diesel";

export const FLAGS = {
  "connection": {
    type: "path",
    short: "c",
    value: "URL",
    help: "The database: a URL, or a SQLite file",
  },
  "database": {
    type: "text",
    short: "d",
    value: "ENGINE",
    choices: ["sqlite3", "postgresql", "mysql"],
    help: "sqlite3, postgresql or mysql, if the connection does not show it",
  },
  "migrations": {
    type: "path",
    short: "m",
    value: "FOLDER",
    help: "The migrations (default: ./migrations)",
  },
  "resources": {
    type: "path",
    short: "r",
    value: "FOLDER",
    help: "Your own SQL for creating the ledger",
  },
  "table": { type: "text", value: "NAME", help: "The ledger (default: migrations_history)" },
  "layout": {
    type: "text",
    value: "NAME",
    choices: LAYOUTS.split(" "),
    help: "Override the detected layout",
  },
  "order": {
    type: "text",
    value: "ORDER",
    choices: ["natural", "numeric", "alphabetical"],
    help: "natural, numeric (v2 before v10) or alphabetical",
  },
  "encoding": { type: "text", value: "NAME", help: "For files that are not UTF-8 or UTF-16" },
  "placeholder": {
    type: "pairs",
    value: "KEY=VALUE",
    option: "placeholders",
    help: "Replace ${KEY} in the SQL; may be repeated",
  },
  "password-file": { type: "path", value: "FILE", help: "Read the password from a file" },
  "env-file": { type: "path", value: "FILE", help: "Load variables from a file" },
  "wait": {
    type: "duration",
    value: "TIME",
    help: "Wait for a server that is starting, such as 60s",
  },
  "lock-timeout": {
    type: "duration",
    value: "TIME",
    help: "Wait this long for another runner (default: 15m)",
  },
  "json": { type: "switch", help: "Print one JSON document" },
  "quiet": { type: "switch", short: "q", help: "Print only warnings and errors" },
  "verbose": { type: "switch", short: "v", help: "Show each statement" },
  "help": { type: "switch", short: "h", flagOnly: true, help: "Show help" },
  "version": { type: "switch", flagOnly: true, help: "Show the version" },

  "dry-run": { type: "switch", help: "Show what would be done, and change nothing" },
  "target": {
    type: "text",
    value: "NAME",
    help: "Stop after this migration; a unique prefix will do",
  },
  "atomic": { type: "switch", help: "Run all the files in one transaction" },
  "strict": { type: "switch", help: "Stop at a changed, missing or late file" },
  "out-of-order": { type: "switch", help: "Let a late file through under --strict" },
  "create": { type: "switch", help: "Create the database if it is missing" },
  "table-lock-timeout": {
    type: "duration",
    value: "TIME",
    help: "Back off and retry after waiting this long for a table",
  },
  "check": { type: "switch", help: "Exit 3 unless the database is up to date" },
  "undo": { type: "switch", flagOnly: true, help: "Also create an undo file" },
  "repeatable": {
    type: "switch",
    flagOnly: true,
    help: "Create a migration that runs on every run",
  },
  "steps": {
    type: "count",
    value: "N",
    flagOnly: true,
    help: "Undo this many migrations (default: 1)",
  },
  "to": {
    type: "text",
    value: "NAME",
    flagOnly: true,
    help: "Undo everything applied after this migration",
  },
  "all": { type: "switch", flagOnly: true, help: "Undo every migration" },
  "allow-irreversible": {
    type: "switch",
    flagOnly: true,
    help: "Go past migrations that cannot be undone",
  },
  "prune": { type: "switch", flagOnly: true, help: "Drop the rows of missing files" },
  "statement": {
    type: "text",
    value: "done|redo",
    choices: ["done", "redo"],
    flagOnly: true,
    help: "Settle the statement that is in doubt",
  },
  "restart": {
    type: "text",
    value: "NAME",
    flagOnly: true,
    help: "Forget how far a partial migration has come",
  },
  "from-table": {
    type: "text",
    value: "NAME",
    help: "The other tool's ledger, if it has another name",
  },
  "treat": {
    type: "pairs",
    value: "ID=HOW",
    flagOnly: true,
    help: "Take an entry as applied, pending or skip; may be repeated",
  },
  "output": { type: "path", short: "o", value: "FILE", help: "Write to a file" },
  "privileges": { type: "switch", help: "Include owners and grants" },
  "snapshot": { type: "path", value: "FILE", help: "Compare with this snapshot" },
  "scratch": { type: "path", value: "URL", help: "An empty database to try the migrations in" },
  "allow-same-server": { type: "switch", help: "Accept a scratch database on the live server" },
  "ignore": { type: "list", value: "PATTERN", help: "Leave out matching objects; may be repeated" },
  "yes": { type: "switch", short: "y", flagOnly: true, help: "Do not ask for the database's name" },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

const NAMES = Object.keys(FLAGS) as FlagName[];

/** Every command takes these, so that one set of settings serves them all. */
export const COMMON_FLAGS: readonly FlagName[] = NAMES.slice(0, NAMES.indexOf("version") + 1);

export function flagNamed(name: FlagName): Flag {
  return FLAGS[name];
}
