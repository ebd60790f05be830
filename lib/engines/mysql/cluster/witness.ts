/**
 * Only the holder's node can tell when a dead runner's statement has ended. So a third connection
 * leaves a request there, which the server finishes without us: to wait until both named locks are
 * free, and then to release the lease.
 */
import { unlessRefused } from "../../query.ts";
import type { Connection } from "../connection.ts";
import type { NamedLocks } from "../locks.ts";
import type { LeaseTable } from "./lease_table.ts";

const POLL_SECONDS = 0.1;
/** MariaDB and MySQL each know only their own. */
const LIMITS = [
  "max_recursive_iterations = 4294967295",
  "cte_max_recursion_depth = 4294967295",
  "max_statement_time = 0",
  "max_execution_time = 0",
];

/** Resolves once the request is on its way. `ended` is called if it ends while we live. */
export async function postWitness(
  connection: Connection,
  about: { table: LeaseTable; locks: NamedLocks; controlId: number },
  ended: () => void,
): Promise<void> {
  const { table, locks: { names }, controlId } = about;
  await connection.query("SET autocommit = 1");
  for (const limit of LIMITS) await unlessRefused(connection.query(`SET ${limit}`));
  const isAtWork = (suffix: string): string =>
    `(IS_USED_LOCK(CONCAT('${names.main}', ${suffix})) <=> ${controlId}
      OR IS_USED_LOCK(CONCAT('${names.work}', ${suffix})) IS NOT NULL)`;
  // It adds nothing to a name. Given a constant, MariaDB would look only once.
  const eachTime = isAtWork("SPACE(n)");
  // The wait is one statement, since a server gives up once it has failed to send a result. The
  // release looks again, since the wait can be cut short.
  connection.query(
    `DO (WITH RECURSIVE mutastructura_witness (n) AS (SELECT 0 UNION ALL
       SELECT SLEEP(${POLL_SECONDS}) FROM mutastructura_witness WHERE n < 1 AND ${eachTime})
       SELECT count(*) FROM mutastructura_witness);
     ${table.releasing(`NOT ${isAtWork("''")}`)}`,
  ).then(ended, ended);
}
