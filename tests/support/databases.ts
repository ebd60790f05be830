import { join } from "node:path";
import { type Client, connect, sqliteClient } from "./clients.ts";
import { type Feature, needing } from "./features.ts";
import { isTested, SERVER_VARIABLES, type ServerEngine } from "./servers.ts";

export type Engine = "sqlite3" | ServerEngine;

export const ENGINES: readonly Engine[] = ["sqlite3", "postgresql", "mysql"];

export interface TestDatabase extends Client {
  engine: Engine;
  name: string;
  /** What `--connection` takes. */
  connection: string;
  /** The first value of the first row; `null` if there is no row. */
  value(sql: string): Promise<string | null>;
  /** The sorted names of the tables, in PostgreSQL those of `public`. Views are left out. */
  tables(): Promise<string[]>;
}

const LIST_TABLES: Record<Engine, string> = {
  sqlite3: "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'",
  postgresql: "SELECT tablename FROM pg_catalog.pg_tables WHERE schemaname = 'public'",
  mysql: `SELECT table_name FROM information_schema.tables
          WHERE table_schema = DATABASE() AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED')`,
};

/** Whether there is a server for `createDatabase(engine)` to use. */
export function isAvailable(engine: Engine): boolean {
  return engine === "sqlite3" || Boolean(Deno.env.get(SERVER_VARIABLES[engine]));
}

/**
 * Registers a test for each engine, each with an empty database of its own. It is skipped on a
 * server that lacks one of the features that it `needs`.
 */
export function testEachEngine(
  name: string,
  test: (db: TestDatabase) => void | Promise<void>,
  engines: readonly Engine[] = ENGINES,
  ...needs: readonly Feature[]
): void {
  for (const engine of engines.filter(isTested)) {
    const { name: title, ignore } = needing(engine, `${name} (${engine})`, ...needs);
    Deno.test(title, { ignore: ignore || !isAvailable(engine) }, async () => {
      await using db = await createDatabase(engine);
      await test(db);
    });
  }
}

/**
 * Makes an empty database, on the shared server unless another is given, and drops it on disposal.
 * SQLite's file does not exist until something writes to it.
 */
export async function createDatabase(
  engine: Engine,
  server?: { url: string },
): Promise<TestDatabase> {
  const name = `test_${crypto.randomUUID().replaceAll("-", "").slice(0, 12)}`;
  await using resources = new AsyncDisposableStack();
  const connection = engine === "sqlite3"
    ? await reserveFile(name, resources)
    : await createOnServer(engine, server?.url ?? sharedServer(engine), name, resources);
  const { exec, rows } = resources.use(
    engine === "sqlite3" ? sqliteClient(connection) : await connect(engine, connection),
  );
  const owned = resources.move();
  return {
    engine,
    name,
    connection,
    exec,
    rows,
    value: async (sql) => (await rows(sql))[0]?.[0] ?? null,
    tables: async () => (await rows(LIST_TABLES[engine])).map(([table]) => table!).sort(),
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

function sharedServer(engine: ServerEngine): string {
  const url = Deno.env.get(SERVER_VARIABLES[engine]);
  if (url) return url;
  throw new Error(
    `No ${engine} server: use \`deno task test\` or set ${SERVER_VARIABLES[engine]}.`,
  );
}

async function reserveFile(name: string, resources: AsyncDisposableStack): Promise<string> {
  const directory = await Deno.makeTempDir({ prefix: "mutastructura-sqlite-" });
  resources.defer(() => Deno.remove(directory, { recursive: true }));
  return join(directory, `${name}.sqlite`);
}

async function createOnServer(
  engine: ServerEngine,
  adminUrl: string,
  name: string,
  resources: AsyncDisposableStack,
): Promise<string> {
  async function administer(sql: string): Promise<void> {
    await using admin = await connect(engine, adminUrl);
    await admin.exec(sql);
  }

  await administer(`CREATE DATABASE ${name}`);
  // A connection that a failed test left open must not hang the run.
  const drop = engine === "postgresql"
    ? `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`
    : `SET lock_wait_timeout = 60; DROP DATABASE IF EXISTS ${name}`;
  // A killed MySQL 5.7 leaves files of its own behind, and then cannot remove the folder.
  resources.defer(() =>
    administer(drop).catch((error: Error) => {
      if (!error.message.includes("can't rmdir")) throw error;
    })
  );
  return Object.assign(new URL(adminUrl), { pathname: name }).href;
}
