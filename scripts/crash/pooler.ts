/** The race through a busy PgBouncer in transaction mode, whose other clients watch for leaks. */
import { connect } from "../../tests/support/clients.ts";
import { createDatabase, type TestDatabase } from "../../tests/support/databases.ts";
import { HAS_PGBOUNCER, HOLDINGS, startPgbouncer } from "../../tests/support/pgbouncer.ts";
import { canStartServer, startServer } from "../../tests/support/servers.ts";
import { pause, runRace } from "./race.ts";
import type { Report } from "./report.ts";
import { POOLED_SHAPES, workloadFor } from "./workload.ts";

const POOL = "pool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1";
const BYSTANDERS = 3;
const CLEAN = "postgres | postgres";
const OUSTED = /connection was lost|Another runner has taken the lock|connection to .* was lost/;

export function canStartPooler(): boolean {
  return HAS_PGBOUNCER && canStartServer("postgresql");
}

/** A `long pause` outlasts the patience of the other runners. `looks` counts the checks for leaks. */
export async function raceThroughPooler(
  seed: number,
  quota: Readonly<Record<string, number>>,
): Promise<Report & { looks: number }> {
  await using server = await startServer("postgresql");
  await using pooler = await startPgbouncer(server.url, POOL);
  const faults: string[] = [];
  let looks = 0;

  async function watch(url: string, done: AbortSignal): Promise<void> {
    await using client = await connect("postgresql", url);
    for (; !done.aborted; looks++) {
      const [[held]] = await client.rows(`${HOLDINGS} FROM pg_sleep(0.01)`);
      if (held !== CLEAN) throw new Error(`it found ${held}`);
    }
  }

  async function watchedDatabase(): Promise<TestDatabase> {
    const db = await createDatabase("postgresql", server);
    const done = new AbortController();
    const watching = Array.from(
      { length: BYSTANDERS },
      () =>
        watch(pooler.urlOf(db), done.signal).catch(({ message }: Error) => faults.push(message)),
    );
    return {
      ...db,
      async [Symbol.asyncDispose](): Promise<void> {
        done.abort();
        await Promise.all(watching);
        await db[Symbol.asyncDispose]();
        if (faults.length > 0) throw new Error(`Another client was disturbed: ${faults[0]}`);
      },
    };
  }

  const report = await runRace(
    {
      workload: workloadFor("postgresql", POOLED_SHAPES),
      createDatabase: watchedDatabase,
      urlsOf: (db) => [pooler.urlOf(db)],
      disturbances: { "pause": pause(1500, OUSTED), "long pause": pause(38_000, OUSTED) },
    },
    seed,
    quota,
  );
  return { ...report, looks };
}
