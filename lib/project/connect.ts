/** Opening a database, and waiting for it or for its lock. */
import type { EngineName } from "../base/engine_name.ts";
import { DatabaseError, FileError, UsageError } from "../base/errors.ts";
import { formatDuration } from "../base/text.ts";
import type { Database, OpenOptions } from "../engines/database.ts";
import { engineOf, percentDecoded } from "../engines/net/address.ts";
import { Unreachable } from "../engines/net/network.ts";
import { openDatabase } from "../engines/open.ts";
import type { TableName } from "../engines/query.ts";
import { findEncoding } from "../files/decoders.ts";
import { readText } from "../files/file.ts";
import { pathIn } from "../files/listing.ts";
import { INIT_FILE, PROGRESS_SUFFIX } from "../history/ledger.ts";
import { environmentVariable } from "../platform/process.ts";
import { waitingForRoom } from "./connection_limit.ts";
import type { DatabaseOptions, ProjectOptions } from "./options.ts";
import { Backoff, sleep } from "./waiting.ts";

const LOCK_TIMEOUT_MS = 15 * 60_000;
const LAPSE_POLL_MS = 250;
/** PostgreSQL would silently cut the progress table's name. */
const MAX_TABLE_BYTES = 63 - PROGRESS_SUFFIX.length;
const LEGACY_CHARSET =
  /(?:^|[?&; ])(?:client_|character)?(?:encoding|charset)=(?!utf|unicode|binary)([\w-]+)/i;
const TABLE_NAME = /^(?:(?:"([^"]+)"|`([^`]+)`|([^.]+))\.)?(?:"([^"]+)"|`([^`]+)`|([^.]+))$/;

export function engineFor(options: Partial<DatabaseOptions>): EngineName {
  return engineOf(connectionIn(options), options.database);
}

/** As for the client, the connection's character set is that of the files that are not UTF-8. */
export function encodingFor(
  { connection = "", encoding }: Partial<ProjectOptions>,
): string | undefined {
  const [, charset] = LEGACY_CHARSET.exec(connection) ?? [];
  return encoding ?? (charset && findEncoding(charset) ? charset : undefined);
}

/** The table in which golang-migrate keeps its ledger, if the connection names one. */
export function foreignTableIn({ connection = "" }: Partial<DatabaseOptions>): string | undefined {
  const [, table] = /[?&]x-migrations-table=([^&]+)/.exec(connection) ?? [];
  return table && percentDecoded(table);
}

/** An option file or a service can stand for a whole connection. */
function connectionIn({ connection, defaultsFile }: Partial<DatabaseOptions>): string {
  if (connection) return connection;
  if (defaultsFile) return "mysql://";
  if (environmentVariable("PGSERVICE")) return "postgresql://";
  throw new UsageError("No database is given.", {
    hint: "Name it with --connection, or in MUTASTRUCTURA_CONNECTION or DATABASE_URL.",
  });
}

export async function connect(
  options: DatabaseOptions,
  extra: Pick<OpenOptions, "create" | "mayCreate" | "mustExist" | "confined" | "writes"> = {},
): Promise<Database> {
  const engine = engineFor(options);
  const { resources, passwordFile, table } = options;
  const open: OpenOptions = {
    ...extra,
    table: table === undefined ? undefined : parseTable(table),
    initSql: resources &&
      readText(pathIn(resources, `application-migrations/${engine}/${INIT_FILE}`)),
    password: passwordFile && passwordIn(passwordFile),
    optionFile: options.defaultsFile,
    extensions: options.sqliteExtensions,
    origin: options.connectionSource,
    folder: options.connectionFolder,
    onWait: (message) => options.onEvent?.({ type: "waiting", message }),
  };
  const attempt = (): Promise<Database> => openDatabase(engine, connectionIn(options), open);
  const backoff = new Backoff(options.wait ?? 0, options);
  while (true) {
    try {
      return waitingForRoom(await attempt(), attempt, options);
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      if (!await backoff.pause(`Waiting for the server. ${error.message}`)) throw error;
    }
  }
}

/** The first line. Its spaces count, since a password may end in one. */
function passwordIn(path: string): string {
  const [password] = readText(path).split(/\r?\n/);
  if (password !== "" && !password.includes("\ufffd")) return password;
  throw new FileError(`The first line of ${path} is ${password ? "not UTF-8" : "empty"}.`, {
    hint: "Save the password there, in UTF-8.",
  });
}

export async function lock(database: Database, options: DatabaseOptions): Promise<void> {
  const refusal = await lockOrRefusal(database, options);
  if (refusal) throw refusal;
}

/**
 * Returns the error of a database that will not let us lock it, as one that is read-only. It polls,
 * because a blocking wait would deadlock with the holder's `CREATE INDEX CONCURRENTLY`.
 */
export async function lockOrRefusal(
  database: Database,
  options: DatabaseOptions,
): Promise<DatabaseError | undefined> {
  const limit = options.lockTimeout ?? LOCK_TIMEOUT_MS;
  const backoff = new Backoff(limit, options);
  while (true) {
    const held = await database.tryLock().catch((error: unknown) =>
      error instanceof DatabaseError ? error : Promise.reject(error)
    );
    if (!held || held instanceof DatabaseError) return held;
    if (await backoff.pause(`Waiting for the lock, which is held by ${held.holder}.`)) continue;
    if (held.isLapsing) {
      await sleep(LAPSE_POLL_MS, options.signal);
      continue;
    }
    throw new DatabaseError(
      `After ${formatDuration(limit)}, the lock is still held by ${held.holder}.`,
      {
        state: "Nothing was changed.",
        hint: held.hint ??
          "Let that run finish, or wait longer with --lock-timeout. The lock ends with its holder.",
      },
    );
  }
}

export function parseTable(given: string): TableName {
  const parts = TABLE_NAME.exec(given)?.slice(1) ?? [];
  const [schema, name] = [parts.slice(0, 3).find(Boolean), parts.slice(3).find(Boolean)];
  if (name && !/\p{Cc}/u.test(given) && new TextEncoder().encode(name).length <= MAX_TABLE_BYTES) {
    return { schema, name };
  }
  throw new UsageError(`"${given}" cannot be a ledger's name.`, {
    hint: `Give name or schema.name, with at most ${MAX_TABLE_BYTES} bytes in the name.`,
  });
}
