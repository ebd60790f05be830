/** One database that nothing else uses, and the cheapest way to empty it. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { askFeatures } from "../../tests/support/ask_features.ts";
import { type Client, connect, sqliteClient } from "../../tests/support/clients.ts";
import type { Engine } from "../../tests/support/databases.ts";
import { startServer } from "../../tests/support/servers.ts";

export interface Database {
  readonly connection: string;
  readonly client: Client;
  /** Waits until the server has finished with the connections of the last run. */
  settle(): Promise<void>;
  wipe(): Promise<void>;
}

type Open = (resources: AsyncDisposableStack) => Promise<Database>;

const sqlite3: Open = async (resources) => {
  // A run's `fsync` cannot be turned off from outside, but it costs nothing in memory.
  const dir = existsSync("/dev/shm") ? "/dev/shm" : undefined;
  const folder = await Deno.makeTempDir({ dir, prefix: "mutastructura-sqlite-" });
  resources.defer(() => Deno.remove(folder, { recursive: true }));
  const connection = join(folder, "main.sqlite");
  return {
    connection,
    client: sqliteClient(connection),
    settle: () => Promise.resolve(),
    async wipe() {
      for await (const { name } of Deno.readDir(folder)) await Deno.remove(join(folder, name));
    },
  };
};

const postgresql: Open = async (resources) => {
  const settings = { autovacuum_naptime: "5s", jit: "off" };
  const { url } = resources.use(await startServer("postgresql", { settings }));
  const client = resources.use(await connect("postgresql", url));
  // PostgreSQL 13 lacks that role.
  await client.exec("CREATE ROLE visitor IN ROLE pg_read_all_data")
    .catch(() => client.exec("CREATE ROLE visitor"));
  // A backend drops its temporary objects after its client has gone.
  const others = `SELECT 1 FROM pg_stat_get_activity(NULL)
                  WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()`;
  return {
    connection: url,
    client,
    settle: () => untilNone(client, others),
    wipe: () =>
      client.exec(`
        DROP SCHEMA IF EXISTS public, other, added CASCADE;
        ALTER DATABASE postgres RESET ALL;
        ALTER ROLE postgres IN DATABASE postgres RESET ALL;
        CREATE SCHEMA public;`),
  };
};

const mysql: Open = async (resources) => {
  const settings = {
    innodb_file_per_table: "OFF",
    innodb_flush_log_at_trx_commit: "0",
    innodb_stats_persistent: "OFF",
    skip_name_resolve: "ON",
  };
  const { url } = resources.use(await startServer("mysql", { settings }));
  await askFeatures("mysql", { url });
  const client = resources.use(await connect("mysql", url));
  // Or a table with a foreign key to it could not be dropped.
  await client.exec("SET foreign_key_checks = 0");
  // Or MySQL 8 would report the counters of a day ago.
  await client.exec("/*!80003 SET information_schema_stats_expiry = 0 */");
  const others = `SELECT 1 FROM information_schema.processlist
                  WHERE user = 'root' AND id <> CONNECTION_ID()`;
  return {
    connection: new URL("main", url).href,
    client,
    settle: () => untilNone(client, others),
    wipe: () =>
      client.exec(`DROP DATABASE IF EXISTS main; DROP DATABASE IF EXISTS other;
        CREATE DATABASE main; CREATE DATABASE other; USE main`),
  };
};

export const OPEN: Record<Engine, Open> = { sqlite3, postgresql, mysql };

const SETTLE_LIMIT_MS = 30_000;

async function untilNone(client: Client, connections: string): Promise<void> {
  const deadline = performance.now() + SETTLE_LIMIT_MS;
  while ((await client.rows(connections)).length > 0) {
    if (performance.now() > deadline) throw new Error("A run left a connection open.");
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
}
