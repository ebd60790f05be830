import { existsSync } from "node:fs";
import { DatabaseSync, type SQLOutputValue, type StatementSync } from "node:sqlite";
import type { ServerEngine } from "./servers.ts";

export type Row = (string | null)[];

/** A test's own way into a database, which shares no code with the product. */
export interface Client extends AsyncDisposable {
  /** Runs any number of statements. */
  exec(sql: string): Promise<void>;
  /** Runs one query. Each value is the text that the engine's client would print. */
  rows(sql: string): Promise<Row[]>;
}

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

function asText(bytes: Uint8Array | null): string | null {
  return bytes && decoder.decode(bytes);
}

/** Opens the file for each call only, so that the test holds no lock on it. */
export function sqliteClient(path: string): Client {
  function withDatabase<T>(file: string, use: (database: DatabaseSync) => T): Promise<T> {
    return Promise.try(() => {
      using database = new DatabaseSync(file, {
        enableForeignKeyConstraints: false,
        enableDoubleQuotedStringLiterals: true,
      });
      database.exec("PRAGMA busy_timeout = 10000");
      return use(database);
    });
  }

  function print(database: DatabaseSync, value: SQLOutputValue): string | null {
    if (value === null || value instanceof Uint8Array) return asText(value);
    if (typeof value !== "number") return String(value);
    return database.prepare("SELECT printf('%!.15g', ?) AS text").get(value)!.text as string;
  }

  return {
    exec: (sql) => withDatabase(path, (database) => database.exec(sql)),
    // Looking must not create the file.
    rows: (sql) =>
      withDatabase(existsSync(path) ? path : ":memory:", (database) => {
        // Deno's type declarations lack this method.
        const query = database.prepare(sql) as StatementSync & { setReturnArrays(on: true): void };
        query.setReadBigInts(true);
        query.setReturnArrays(true);
        return query.all().map((row) => Object.values(row).map((value) => print(database, value)));
      }),
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}

async function postgresqlClient(url: string): Promise<Client> {
  const { default: postgres } = await import("postgres");
  const session = postgres(url, { max: 1, max_lifetime: null, onnotice: () => {} });
  return {
    exec: async (sql) => void await session.unsafe(sql),
    async rows(sql) {
      const rows = await session.unsafe(sql).raw() as unknown as (Uint8Array | null)[][];
      return Array.from(rows, (row) => row.map(asText));
    },
    [Symbol.asyncDispose]: () => session.end({ timeout: 1 }),
  };
}

async function mysqlClient(uri: string): Promise<Client> {
  const { createConnection } = await import("mysql2/promise");
  const session = await createConnection({
    uri,
    charset: "utf8mb4_general_ci",
    flags: ["-IGNORE_SPACE"],
    multipleStatements: true,
    rowsAsArray: true,
    typeCast: (field) => asText(field.buffer()),
  });
  // Tests kill servers and connections on purpose; the next query reports it.
  session.on("error", () => {});
  return {
    exec: async (sql) => void await session.query(sql),
    rows: async (sql) => (await session.query(sql))[0] as unknown as Row[],
    [Symbol.asyncDispose]: () => session.end().catch(() => session.destroy()),
  };
}

/** Opens one connection, which lasts until it is disposed of. */
export function connect(engine: ServerEngine, url: string): Promise<Client> {
  return engine === "postgresql" ? postgresqlClient(url) : mysqlClient(url);
}
