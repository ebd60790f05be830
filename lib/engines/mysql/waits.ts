/** Which lock a connection is waiting for, and who is in its way, as far as this user may see. */
import type { Blocker, LockWait } from "../../base/events.ts";
import type { Row } from "../../history/ledger.ts";
import { blockerOf, MOST_BLOCKERS, QUESTION_LIMIT_MS } from "../blockers.ts";
import { type Query, unlessRefused } from "../query.ts";

/** Each server takes the other's limit for a comment. */
const SELECT = `/*M! SET STATEMENT max_statement_time = ${QUESTION_LIMIT_MS / 1000} FOR */
  SELECT /*+ MAX_EXECUTION_TIME(${QUESTION_LIMIT_MS}) */`;
const WAITING = /^Waiting for (.*lock)$|^(User lock)$/;

/** Takes what follows `SELECT`. No rows if the server lacks a table, or this user a right. */
type Select = (rest: string) => Promise<Row[]>;

export async function findWait(control: Query, id: number): Promise<LockWait | undefined> {
  const select: Select = async (rest) => await unlessRefused(control(`${SELECT} ${rest}`)) ?? [];
  const [ours] = await select(`state, time FROM information_schema.processlist WHERE id = ${id}`);
  const lock = WAITING.exec(ours?.state ?? "")?.slice(1).find(Boolean)?.toLowerCase();
  if (lock) {
    const guesses = lock.includes("metadata") ? [olderTransactions(id, Number(ours.time))] : [];
    return {
      lock: `a ${lock}`,
      blockers: await blockersBy([metadataHolders(id), ...guesses], select),
    };
  }
  const [waiting] = await select(
    `1 FROM information_schema.innodb_trx
     WHERE trx_mysql_thread_id = ${id} AND trx_state = 'LOCK WAIT'`,
  );
  return waiting && { lock: "a row lock", blockers: await blockersBy(rowHolders(id), select) };
}

/** Each source selects `id` and `is_certain`. The first that finds anyone is used. */
async function blockersBy(sources: readonly string[], select: Select): Promise<Blocker[]> {
  for (const source of sources) {
    const found = await select(`${source} LIMIT ${MOST_BLOCKERS}`);
    if (found.length > 0) return await describe(found, select);
  }
  return [];
}

async function describe(found: readonly Row[], select: Select): Promise<Blocker[]> {
  const ids = found.map(({ id }) => Number(id));
  const details = [
    ...await select(
      `id, user AS login, time AS seconds, LEFT(info, 8192) AS statement,
         IF(command = 'Sleep', 'idle', 'active') AS state
       FROM information_schema.processlist WHERE id IN (${ids})`,
    ),
    ...await select(
      `trx_mysql_thread_id AS id, 'idle in transaction' AS state FROM information_schema.innodb_trx
       WHERE trx_mysql_thread_id IN (${ids}) AND trx_query IS NULL`,
    ),
    ...await select(
      `processlist_id AS id, attr_value AS application FROM performance_schema.session_connect_attrs
       WHERE processlist_id IN (${ids}) AND attr_name = 'program_name'`,
    ),
  ];
  return found.map(({ id, is_certain }) => {
    const row = Object.assign({ id }, ...details.filter((detail) => detail.id === id));
    return blockerOf("connection", row, is_certain === "1");
  });
}

/** MySQL 8 has moved the table. In MariaDB, all that have not written share the number 0. */
function rowHolders(id: number): string[] {
  return [
    `information_schema.innodb_lock_waits w ON w.requested_lock_id = ours.trx_requested_lock_id
       JOIN information_schema.innodb_trx other ON other.trx_id = w.blocking_trx_id`,
    `performance_schema.data_lock_waits w ON w.requesting_engine_transaction_id = ours.trx_id
       JOIN information_schema.innodb_trx other ON other.trx_id = w.blocking_engine_transaction_id`,
  ].map((waits) =>
    `other.trx_mysql_thread_id AS id, MAX(other.trx_id <> 0) AS is_certain
     FROM information_schema.innodb_trx ours JOIN ${waits}
     WHERE ours.trx_mysql_thread_id = ${id} AND other.trx_mysql_thread_id NOT IN (0, ${id})
       AND other.trx_lock_structs > 0
     GROUP BY 1 ORDER BY MAX(other.trx_state = 'LOCK WAIT'), MIN(other.trx_started)`
  );
}

/** Locks on one object need not clash, unless one of them is exclusive. */
function metadataHolders(id: number): string {
  return `holder.processlist_id AS id,
      MAX('EXCLUSIVE' IN (wanted.lock_type, held.lock_type)
          OR held.lock_type = 'SHARED_NO_READ_WRITE') AS is_certain
    FROM performance_schema.threads ours
      JOIN performance_schema.metadata_locks wanted ON wanted.owner_thread_id = ours.thread_id
      JOIN performance_schema.metadata_locks held ON held.object_type = wanted.object_type
        AND held.object_schema <=> wanted.object_schema AND held.object_name <=> wanted.object_name
      JOIN performance_schema.threads holder ON holder.thread_id = held.owner_thread_id
    WHERE ours.processlist_id = ${id} AND holder.processlist_id <> ${id}
      AND wanted.lock_status = 'PENDING' AND held.lock_status = 'GRANTED'
    GROUP BY 1 ORDER BY 2 DESC, MAX(holder.processlist_time) DESC`;
}

/**
 * As installed, MariaDB and MySQL 5.7 do not list metadata locks. The holder is nearly always a
 * transaction that was open before the statement began. Both times are in whole seconds.
 */
function olderTransactions(id: number, seconds: number): string {
  return `id, 0 AS is_certain
    FROM information_schema.innodb_trx JOIN information_schema.processlist ON id = trx_mysql_thread_id
    WHERE id NOT IN (${id}, CONNECTION_ID()) AND (db IS NULL OR db = DATABASE())
      AND (command = 'Sleep' AND time >= ${seconds - 1}
           OR trx_started <= CONVERT_TZ(NOW(), '+00:00', 'SYSTEM') - INTERVAL ${seconds - 1} SECOND)
    ORDER BY db IS NULL, trx_started`;
}
