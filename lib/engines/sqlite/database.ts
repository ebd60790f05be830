import initSql from "../../../resources/application-migrations/sqlite3/mutastructura-init.sql" with {
  type: "text",
};
import type { DatabaseSync } from "node:sqlite";
import { DatabaseError, messageOf, UsageError } from "../../base/errors.ts";
import { DEFAULT_LEDGER } from "../../history/ledger.ts";
import { makeTemporaryFolder, remove, statIfVisible } from "../../platform/files.ts";
import { systemUser } from "../../platform/process.ts";
import type { SchemaObject } from "../../schema/objects.ts";
import { sqliteRules } from "../../sql/sqlite/rules.ts";
import type { Database, Open, OpenOptions } from "../database.ts";
import type { LedgerDialect } from "../ledger_dialect.ts";
import type { Query, TableName } from "../query.ts";
import type { Session, SessionOptions } from "../session.ts";
import { SqlLedger } from "../sql_ledger.ts";
import type { SearchDialect } from "../table_search.ts";
import { BUSY_TIMEOUT_MS, connect, rowsOf } from "./connection.ts";
import { realPathOf, splitPath } from "./location.ts";
import { tryLockBeside } from "./lock.ts";
import { IN_MEMORY, type Settings, settingsOf } from "./settings.ts";

export const open: Open = async (connection, options) => {
  const settings = await settingsOf(connection, options.folder);
  const extensions = options.extensions?.length
    ? (await import("./extensions.ts")).checkedExtensions(options.extensions)
    : [];
  return new SqliteDatabase(settings, { ...options, extensions });
};

/** Only a new connection sets this counter back to zero. */
const READS_TOTAL = /total_changes/i;
const KEYS = /\bforeign_keys\b/i;
const BUSY_SLICE_MS = 100;
const PATIENCE_MS = 1000;

const SEARCH: SearchDialect = {
  columns: `
    SELECT NULL AS schema, t.name, c.name AS column, 1 AS is_plain, 1 AS is_near
    FROM sqlite_schema t, pragma_table_info(t.name) c
    WHERE t.type = 'table' AND t.rootpage > 0 AND t.name NOT LIKE 'sqlite!_%' ESCAPE '!'
    ORDER BY t.name`,
  cell: (column) => `iif(typeof(${column}) = 'blob', '', substr(${column}, 1, 300))`,
};

const name = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;
const text = (value: string): string => `'${value.replaceAll("'", "''")}'`;

class SqliteDatabase implements Database {
  readonly engine = "sqlite3";
  readonly name: string;
  readonly label: string;
  readonly isMissing: boolean;
  readonly ledger: SqlLedger;
  readonly quoting = sqliteRules.defaultQuoting;
  readonly resetsInTransaction = false;
  readonly lost = new AbortController().signal;
  readonly #path: string;
  readonly #resources = new DisposableStack();
  #connection: DatabaseSync | undefined;

  constructor(private readonly settings: Settings, private readonly options: OpenOptions) {
    const label = this.label = settings.path;
    if ((options.table?.schema ?? "main") !== "main") {
      throw new UsageError("On SQLite the ledger can only be in the schema main.", {
        hint: "Give --table a name without a schema.",
      });
    }
    this.name = splitPath(label).file;
    // Several connections must see one database, and no two can share one that is in memory.
    this.#path = label === IN_MEMORY
      ? this.#temporaryFile()
      : realPathOf(label, options.create ?? false);
    this.isMissing = label !== IN_MEMORY && !this.#exists();
    if ((options.mustExist || settings.mustExist) && this.isMissing) {
      throw new DatabaseError(`${label} does not exist.`, { hint: "Check the path." });
    }
    const place = { database: "main", schema: "main", name: options.table?.name ?? DEFAULT_LEDGER };
    this.ledger = new SqlLedger(place, this.#dialect(), options);
  }

  tryLock(): Promise<{ holder: string } | undefined> {
    return Promise.try(() => {
      if (this.settings.isReadOnly) {
        throw new DatabaseError(`The connection opens ${this.label} read-only.`, {
          state: "Nothing was changed.",
          hint: "Take mode=ro, immutable or query_only out of it for this command.",
        });
      }
      const lock = tryLockBeside(this.#path);
      return "holder" in lock ? lock : void this.#resources.use(lock);
    });
  }

  async openSession(options: SessionOptions): Promise<Session> {
    const { SqliteSession } = await import("./session.ts");
    // A migration cannot change the journal mode while another connection is open.
    this.#disconnect();
    const setup = { pragmas: this.settings.pragmas, extensions: this.options.extensions };
    return new SqliteSession(this.#path, setup, this.ledger, options);
  }

  sharesCommit(sql: string): boolean {
    // In a shared transaction, a file could not turn off what the connection has turned on.
    const switchesKeys = KEYS.test(sql) && this.settings.pragmas.some((set) => KEYS.test(set));
    return !READS_TOTAL.test(sql) && !switchesKeys;
  }

  leftovers(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  schemas(): Promise<string[]> {
    return Promise.resolve(["main"]);
  }

  identity(): Promise<{ server: string; database: string }> {
    const file = statIfVisible(this.#path);
    const id = file?.ino ? `${file.dev}:${file.ino}` : this.#path;
    return Promise.resolve({ server: id, database: id });
  }

  async readSchema(
    privileges: boolean,
    _format?: number,
    others: readonly TableName[] = [],
  ): Promise<SchemaObject[]> {
    const { readSchema } = await import("./catalog.ts");
    if (!this.#exists()) return [];
    return await readSchema(this.#query, { privileges, omit: [...this.ledger.tables, ...others] })
      .finally(() => this.#disconnect());
  }

  async dropEverything(): Promise<string[]> {
    const { dropEverything } = await import("./clean.ts");
    if (this.#exists()) await dropEverything(this.#query).finally(() => this.#disconnect());
    return [];
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#disconnect();
    return Promise.resolve(this.#resources.dispose());
  }

  #dialect(): LedgerDialect {
    return {
      rules: sqliteRules,
      initSql,
      query: this.#query,
      transact: async (statements) => {
        try {
          // Some pragmas count only before the first table, which is the ledger.
          const all = [...this.settings.pragmas, "BEGIN IMMEDIATE", ...statements, "COMMIT"];
          for (const sql of all) await this.#query(sql);
        } finally {
          this.#disconnect();
        }
      },
      columnsOf: async (table) => {
        if (!this.#exists()) return undefined;
        const rows = await this.#query(`SELECT name FROM pragma_table_info(${text(table.name)})`);
        return rows.length > 0 ? rows.map(({ name }) => name ?? "") : undefined;
      },
      name,
      text,
      hex: (column) => `hex(${column})`,
      search: SEARCH,
      longText: "text",
      now: "CURRENT_TIMESTAMP",
      // The row travels in one message with the statements that it times.
      elapsed: (before) =>
        `${before} + max(0, CAST(1000 * unixepoch('subsec') AS INTEGER) - ${Date.now()})`,
      user: systemUser(),
      // An insert into a table with a rowid would change `last_insert_rowid()`.
      tableOptions: "WITHOUT ROWID",
    };
  }

  /** Waits for another program's lock in slices, so that signals are heard between them. */
  readonly #query: Query = async (sql) => {
    const deadline = performance.now() + BUSY_TIMEOUT_MS;
    let tellAt = performance.now() + PATIENCE_MS;
    while (true) {
      try {
        return rowsOf(
          this.#connection ??= connect(this.#path, BUSY_SLICE_MS, {
            isReadOnly: this.settings.isReadOnly,
            extensions: this.options.extensions,
          }),
          sql,
        );
      } catch (error) {
        const message = messageOf(error);
        const waits = message.startsWith("database is locked") && performance.now() < deadline;
        if (!waits) throw unusable(this.label, message);
        if (performance.now() > tellAt) {
          tellAt = Infinity;
          await this.#tellOfWait();
        }
        await new Promise((resolve) => setTimeout(resolve, 1));
      }
    }
  };

  async #tellOfWait(): Promise<void> {
    const { findWait } = await import("./waits.ts");
    const blocker = findWait(this.#path, false)?.blockers.at(0);
    const holder = (blocker?.application ?? "another program") +
      (blocker ? ` (pid ${blocker.id})` : "");
    this.options.onWait?.(`Waiting for ${holder} to let go of ${this.label}.`);
  }

  /** Opening a missing file would create it. */
  #exists(): boolean {
    return statIfVisible(this.#path) !== undefined;
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }

  #temporaryFile(): string {
    const folder = makeTemporaryFolder();
    this.#resources.defer(() => remove(folder));
    return `${folder}/database.sqlite`;
  }
}

function unusable(label: string, message: string): DatabaseError {
  const hint = /not a database|malformed/.test(message)
    ? "Check that the connection names a SQLite file."
    : /locked/.test(message)
    ? "Another program is writing to it. Run again when that has finished."
    : "Check that this user may read and write the file and its folder.";
  return new DatabaseError(`Cannot use ${label}: ${message}.`, { hint });
}
