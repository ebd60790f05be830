/** All that we use of the driver beyond its public interface. A test fails if any of it changes. */
import postgres from "postgres";

/** The driver hands a query to its connection within a few microtasks. */
const TURNS_TO_SEND = 20;

interface QueryInternals {
  readonly source?: { readonly results?: readonly unknown[] };
  readonly state?: { readonly pid: number };
}

/** How many statements of a message the server had finished when one failed. */
export function finishedStatements(query: object): number {
  return (query as QueryInternals).source?.results?.length ?? 0;
}

/** The process id that was announced at login. It does not wait for the query's answer. */
export async function announcedProcessId(started: object): Promise<number | undefined> {
  const query: QueryInternals = started;
  for (let turn = 0; !query.state && turn < TURNS_TO_SEND; turn++) await Promise.resolve();
  return query.state?.pid;
}

/**
 * A pool that tries to connect only once, where the driver would go on until its timeout, and that
 * takes any kind of server, whatever `PGTARGETSESSIONATTRS` says.
 */
export function singleAttemptPool(options: object): postgres.Sql {
  const pool: postgres.Sql = postgres({
    ...options,
    // Anything, so that the driver does not read the variable.
    target_session_attrs: "primary",
    backoff: () => (pool.options.connect_timeout = -1, 0),
  });
  Object.assign(pool.options, { target_session_attrs: undefined });
  return pool;
}
