/** Opening a database, and waiting for it or for its lock. */
import type { EngineName } from "../core/engine_name.ts";
import { checkSignal, DatabaseError, FileError, UsageError } from "../core/errors.ts";
import { INIT_FILE, PROGRESS_SUFFIX } from "../core/ledger.ts";
import { formatDuration } from "../core/text.ts";
import { engineOf } from "../engines/address.ts";
import type { Database, OpenOptions, TableName } from "../engines/database.ts";
import { Unreachable } from "../engines/network.ts";
import { openDatabase } from "../engines/open.ts";
import { readText } from "../source/file.ts";
import { pathIn } from "../source/listing.ts";
import type { DatabaseOptions } from "./options.ts";

const LOCK_TIMEOUT_MS = 15 * 60_000;
const LONGEST_PAUSE_MS = 500;
/** PostgreSQL would silently cut the progress table's name. */
const MAX_TABLE_BYTES = 63 - PROGRESS_SUFFIX.length;
const TABLE_NAME = /^(?:(?:"([^"]+)"|`([^`]+)`|([^.]+))\.)?(?:"([^"]+)"|`([^`]+)`|([^.]+))$/;

export function engineFor({ connection, database }: Partial<DatabaseOptions>): EngineName {
  if (connection) return engineOf(connection, database);
  throw new UsageError("No database is given.", {
    hint: "Name it with --connection, or in MUTASTRUCTURA_CONNECTION or DATABASE_URL.",
  });
}

export async function connect(
  options: DatabaseOptions,
  extra: Pick<OpenOptions, "create" | "mustExist" | "confined"> = {},
): Promise<Database> {
  const engine = engineFor(options);
  const { resources, passwordFile, table } = options;
  const open: OpenOptions = {
    ...extra,
    table: table === undefined ? undefined : parseTable(table),
    initSql: resources &&
      readText(pathIn(resources, `application-migrations/${engine}/${INIT_FILE}`)),
    password: passwordFile && passwordIn(passwordFile),
  };
  const patience = new Patience(options.wait ?? 0, options);
  while (true) {
    try {
      return await openDatabase(engine, options.connection, open);
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      if (!await patience.pause(`Waiting for the server. ${error.message}`)) throw error;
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

/** Polls, because a blocking wait would deadlock with the holder's `CREATE INDEX CONCURRENTLY`. */
export async function lock(database: Database, options: DatabaseOptions): Promise<void> {
  const limit = options.lockTimeout ?? LOCK_TIMEOUT_MS;
  const patience = new Patience(limit, options);
  for (let held; (held = await database.tryLock());) {
    if (await patience.pause(`Waiting for the lock, which is held by ${held.holder}.`)) continue;
    throw new DatabaseError(
      `After ${formatDuration(limit)}, the lock is still held by ${held.holder}.`,
      {
        state: "Nothing was changed.",
        hint:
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

export async function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  checkSignal(signal);
  const { promise, resolve } = Promise.withResolvers<unknown>();
  const timer = setTimeout(resolve, milliseconds);
  signal?.addEventListener("abort", resolve);
  await promise;
  clearTimeout(timer);
  signal?.removeEventListener("abort", resolve);
  checkSignal(signal);
}

/** Ever longer pauses up to a deadline, each reason for them reported once. */
class Patience {
  readonly #deadline: number;
  #pause = 20;
  #reported = "";

  constructor(limit: number, private readonly options: DatabaseOptions) {
    this.#deadline = performance.now() + limit;
  }

  /** False when the time is up. */
  async pause(message: string): Promise<boolean> {
    const left = this.#deadline - performance.now();
    if (left <= 0) return false;
    if (message !== this.#reported) this.options.onEvent?.({ type: "waiting", message });
    this.#reported = message;
    await sleep(Math.min(left, this.#pause * (0.5 + Math.random())), this.options.signal);
    this.#pause = Math.min(this.#pause * 1.5, LONGEST_PAUSE_MS);
    return true;
  }
}
