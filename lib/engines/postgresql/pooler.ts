/** Under transaction pooling a lock stays with a server connection that anyone may get next. */
import type postgres from "postgres";
import { DatabaseError } from "../../base/errors.ts";
import { announcedProcessId } from "./driver_internals.ts";

/** Linux's limit, and above what other systems hand out. */
const HIGHEST_PROCESS_ID = 2 ** 22;
/** A pool of sessions makes a client wait when it is full. */
const LONGEST_WAIT_MS = 1000;
const WHICH_BACKEND =
  "SELECT pg_catalog.concat(pg_catalog.pg_backend_pid(), ' ', pg_catalog.inet_server_addr())";

interface Client extends AsyncDisposable {
  readonly sql: postgres.ReservedSql;
}

/** False for a server itself. It refuses any other kind of pooler. */
export async function isSessionPooler(
  client: Client,
  connectAgain: () => Promise<Client>,
): Promise<boolean> {
  const first = backendOf(client);
  if (!await isPooler(first)) return false;
  const [[ours]] = await first;
  // A pool that rotates gives us another backend; one that does not gives ours to the next client.
  const [[next]] = await backendOf(client);
  if (next === ours && await backendOfAnother(connectAgain) !== ours) return true;
  throw new DatabaseError("the pooler at that address uses transaction pooling", {
    hint: "The lock and a file's settings need a server connection of their own. " +
      "Connect to PostgreSQL directly, or to a pool with pool_mode = session.",
  });
}

function backendOf({ sql }: Client): Promise<readonly unknown[][]> {
  return sql.unsafe(WHICH_BACKEND).values();
}

/** A server announces its process id at login, and a pooler a random number. */
async function isPooler(query: Promise<unknown>): Promise<boolean> {
  query.catch(() => {});
  const pid = await announcedProcessId(query) ?? 0;
  return !(pid > 0 && pid <= HIGHEST_PROCESS_ID);
}

async function backendOfAnother(connect: () => Promise<Client>): Promise<unknown> {
  // A user who may have only one connection can still read the ledger.
  await using other = await connect().catch(() => undefined);
  if (!other) return undefined;
  const { promise, resolve } = Promise.withResolvers<unknown>();
  const timer = setTimeout(resolve, LONGEST_WAIT_MS);
  backendOf(other).then(([[backend]]) => resolve(backend), () => resolve(undefined));
  return await promise.finally(() => clearTimeout(timer));
}
