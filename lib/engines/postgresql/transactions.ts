/** Questions about a session's transactions that only the server can answer. */
import { type Query, unlessRefused } from "../query.ts";
import { text } from "./connection.ts";

/** Nothing that the file set may hinder the ledger's write. */
export const BEFORE_RECORD = [
  "SET LOCAL session_authorization TO DEFAULT",
  "SET LOCAL role TO DEFAULT",
  "SET LOCAL statement_timeout = 0",
];

/** Each transaction of a connection has the next number, this query's own included. */
export async function transactionNumber(query: Query): Promise<number> {
  const [row] = await unlessRefused(query(
    `SELECT pg_catalog.split_part(virtualtransaction, '/', 2) AS number FROM pg_catalog.pg_locks
     WHERE pid = pg_catalog.pg_backend_pid() AND locktype = 'virtualxid' LIMIT 1`,
  )) ?? [];
  return Number(row?.number);
}

/** The open transaction cannot write, and never did. */
export async function isReadOnlyThroughout(query: Query): Promise<boolean> {
  const rows = await query(
    `SELECT 1 AS found WHERE pg_catalog.current_setting('transaction_read_only') = 'on'
       AND pg_catalog.txid_current_if_assigned() IS NULL`,
  );
  return rows.length > 0;
}

/** The sequences that this connection has moved since its last reset. Each look takes a lock. */
export async function usedSequences(query: Query): Promise<string[]> {
  const body =
    `DECLARE s pg_catalog.regclass; used text[] := '{}'; answer refcursor := 'mutastructura_used'; BEGIN
    FOR s IN SELECT oid FROM pg_catalog.pg_class WHERE relkind = 'S' AND relpersistence <> 't' LIMIT 1000 LOOP
      BEGIN PERFORM pg_catalog.currval(s); used := used || s::text; EXCEPTION WHEN OTHERS THEN END;
    END LOOP;
    OPEN answer FOR SELECT pg_catalog.to_json(used) AS used; END`;
  // Reading a sequence waits for whoever is altering it.
  const [row] = await unlessRefused(
    query(`SET LOCAL lock_timeout = 100; DO ${text(body)}; FETCH mutastructura_used`),
  ) ?? [];
  return JSON.parse(row?.used ?? "[]");
}

/**
 * Statements that check the deferred constraints as a commit would, and leave each in its declared
 * mode. `SET CONSTRAINTS ALL` would also change the mode of those that later files create.
 */
export async function checkingDeferred(query: Query): Promise<string[]> {
  const constraints = await query(
    `SELECT pg_catalog.format('%s.%I', connamespace::pg_catalog.regnamespace, conname) AS name,
       pg_catalog.bool_and(condeferred) AS is_deferred
     FROM pg_catalog.pg_constraint
     WHERE pg_catalog.has_schema_privilege(connamespace, 'USAGE')
       AND NOT pg_catalog.pg_is_other_temp_schema(connamespace)
     GROUP BY 1 HAVING pg_catalog.bool_or(condeferrable)`,
  );
  const deferred = constraints.filter(({ is_deferred }) => is_deferred === "t");
  return Object.entries({ IMMEDIATE: constraints, DEFERRED: deferred })
    .filter(([, { length }]) => length > 0)
    .map(([mode, rows]) => `SET CONSTRAINTS ${rows.map(({ name }) => name)} ${mode}`);
}
