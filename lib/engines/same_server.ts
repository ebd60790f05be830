/** A lock holds on one server, but a balancer may lead each connection to another. */
import { closeOnError } from "../base/close_on_error.ts";
import { DatabaseError } from "../base/errors.ts";

/** A random choice among five servers misses this often about once in 7,000 times. */
const ATTEMPTS = 40;

/** Connects until `isSame` finds the server of the run's first connection. */
export async function reachSameServer<C extends AsyncDisposable>(
  label: string,
  connect: () => Promise<C>,
  isSame: (connection: C) => Promise<boolean>,
): Promise<C> {
  // They stay open meanwhile, or a balancer that picks the least busy server would never move on.
  await using strays = new AsyncDisposableStack();
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const connection = await closeOnError(await connect(), async (connection) => {
      if (await isSame(connection)) return connection;
      strays.use(connection);
    });
    if (connection) return connection;
  }
  throw new DatabaseError(
    `${label} leads to several servers, and ${ATTEMPTS} connections in a row missed the one that this run began on.`,
    { hint: "Use the address of one server, or have the balancer keep a client on one." },
  );
}
