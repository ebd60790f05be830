/** Whether a pooler keeps a server connection for a client that is idle. */
import { type Query, unlessRefused } from "../../query.ts";
import type { Connection } from "../connection.ts";
import { within } from "../pooler.ts";
import { AS_OURSELVES } from "./local.ts";

/** A client that has waited this long is in the pooler's queue. */
const QUEUED_MS = 1000;
const DELIVERY_MS = 5000;
const MAX_CLIENTS = 500;

/** What another client finds. An `old` server connection is one that was free in the pool. */
type Finding = "shared" | "old" | "new" | "queued";

/**
 * Sets nothing. Further clients keep each server connection that they get, until the pool has none
 * left: it opens another, or makes them wait. A pool of transactions would have given out that of
 * the idle `client` by then, to them or to anybody.
 */
export async function isLeftAlone(
  client: Connection,
  connect: () => Promise<Connection>,
): Promise<boolean> {
  const marker = crypto.randomUUID();
  const [{ pid, since }] = await client.query(
    `SELECT '${marker}', pg_catalog.pg_backend_pid() AS pid,
       pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) AS since`,
  );
  const question = `BEGIN; ${AS_OURSELVES.join("; ")}; SELECT CASE
    WHEN pg_catalog.pg_backend_pid() = ${pid} OR NOT EXISTS (
      SELECT FROM pg_catalog.pg_stat_get_activity(${pid})
      WHERE state = 'disabled' OR query LIKE '%${marker}%') THEN 'shared'
    WHEN pg_catalog.date_part('epoch', backend_start) > ${since} THEN 'new' ELSE 'old' END AS finding
    FROM pg_catalog.pg_stat_get_activity(pg_catalog.pg_backend_pid())`;

  await using others = new AsyncDisposableStack();
  const findings: Finding[] = [];
  for (let finding: Finding = "old"; finding === "old";) {
    if (findings.length === MAX_CLIENTS) return false;
    const other = await connect().catch(() => undefined);
    if (!other) break;
    const count = findings.length;
    others.defer(async () => {
      if (findings.length > count) await other.query("ROLLBACK").catch(() => {});
      await other[Symbol.asyncDispose]();
    });
    const answer = other.query(question).then(([row]) => {
      findings.push(row.finding as Finding);
      return row.finding as Finding;
    }, (): Finding => "queued");
    finding = await within(QUEUED_MS, answer, "queued" as const);
  }
  if (findings.includes("shared")) return false;
  // In a pool of transactions this waits behind a queued client, who then finds out.
  const again = client.query("SELECT pg_catalog.pg_backend_pid() AS pid");
  const [row] = await within(DELIVERY_MS, again, []);
  return row?.pid === pid && !findings.includes("shared");
}

/**
 * The proof: only a server connection that is still ours can speak to an idle client. It comes
 * second, since on a shared one the `LISTEN` would stay behind.
 */
export async function hearsWhileIdle(client: Connection, write: Query): Promise<boolean> {
  const channel = `mutastructura_${crypto.randomUUID().replaceAll("-", "")}`;
  const { promise, resolve } = Promise.withResolvers<boolean>();
  client.onNotification = (heard) => heard === channel && resolve(true);
  await client.query(`LISTEN ${channel}`);
  await unlessRefused(write(`NOTIFY ${channel}`));
  const isHeard = await within(DELIVERY_MS, promise, false);
  await within(DELIVERY_MS, client.query(`UNLISTEN ${channel}`), []);
  return isHeard;
}
