/** Which lock a server process is waiting for, and who is in its way. */
import type { LockWait } from "../../base/events.ts";
import { blockerOf, MOST_BLOCKERS, QUESTION_LIMIT_MS } from "../blockers.ts";
import type { Query } from "../query.ts";

/** By wait event. */
const LOCKS: Readonly<Record<string, string>> = {
  relation: "a table lock",
  tuple: "a row lock",
  transactionid: "a row lock",
  virtualxid: "the end of a transaction",
  advisory: "an advisory lock",
};

export async function findWait(control: Query, processId: number): Promise<LockWait | undefined> {
  // Listing the blockers stalls the server's lock manager, so it is done only if there are any.
  // Those who hold a lock come before those who are merely ahead in its queue.
  const rows = await control(
    `SET LOCAL statement_timeout = ${QUESTION_LIMIT_MS};
     SELECT ours.wait_event AS lock, other.pid AS id, other.usename AS login, other.state,
       other.application_name AS application,
       pg_catalog.date_part('epoch', pg_catalog.clock_timestamp() - other.state_change) AS seconds,
       CASE WHEN other.state <> 'disabled' THEN other.query END AS statement
     FROM (SELECT wait_event, CASE WHEN wait_event_type = 'Lock'
                              THEN pg_catalog.pg_blocking_pids(pid) END AS blockers
           FROM pg_catalog.pg_stat_get_activity(${processId}) OFFSET 0) ours
       LEFT JOIN pg_catalog.pg_stat_activity other ON other.pid = ANY (ours.blockers)
     WHERE ours.blockers <> '{}'
     ORDER BY other.wait_event_type IS NOT DISTINCT FROM 'Lock', other.xact_start, other.pid
     LIMIT ${MOST_BLOCKERS}`,
  );
  if (rows.length === 0) return undefined;
  return {
    lock: LOCKS[rows[0].lock ?? ""] ?? "a lock",
    // A prepared transaction has no process.
    blockers: rows.filter(({ id }) => id).map((row) => blockerOf("pid", row, true)),
  };
}
