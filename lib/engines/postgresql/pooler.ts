/** A server announces its process id at login, and a pooler a number of its own. */
import type postgres from "postgres";
import { ServerFull } from "../net/network.ts";
import { announcedProcessId } from "./driver_internals.ts";
import type { Settings } from "./settings.ts";

/** Linux's limit, and above what other systems hand out. */
const HIGHEST_PROCESS_ID = 2 ** 22;
const TICK_MS = 100;

export class PoolFull extends ServerFull {
  constructor(label: string, seconds: number) {
    super(`The pooler of ${label} had no server connection to spare within ${seconds} s.`, {
      hint: "Running files takes two at once: one holds the lock. Give the pool at least two, " +
        "wait longer with connect_timeout= in the connection, or use the server's direct address.",
    });
  }
}

/** If not, there is no need to ask. */
export function mayBeServer(announced: number): boolean {
  return announced > 0 && announced <= HIGHEST_PROCESS_ID;
}

/** An SQL condition. */
export function isDirect(announced: number): string {
  return `pg_catalog.pg_backend_pid() = ${announced}`;
}

/** It waits only for a pooler, which may not reach its server before the first query. */
export async function announcedBy(sql: postgres.ReservedSql, settings: Settings): Promise<number> {
  const query = sql.unsafe("SELECT 1");
  query.catch(() => {});
  const announced = await announcedProcessId(query) ?? 0;
  if (!mayBeServer(announced)) await unlessPoolIsFull(query, settings);
  return announced;
}

/** A pooler makes a query wait while it has no server connection for it, perhaps for ever. */
export async function unlessPoolIsFull<T>(answer: Promise<T>, settings: Settings): Promise<T> {
  const seconds = Number(settings.driver.connect_timeout);
  const late = Symbol();
  const first = seconds > 0 ? await within(seconds * 1000, answer, late) : await answer;
  if (first === late) throw new PoolFull(settings.label, seconds);
  return first as T;
}

/** Ticks are counted, so that a pause of this process is not taken for a wait. */
export function within<T, L>(milliseconds: number, answer: Promise<T>, late: L): Promise<T | L> {
  const { promise, resolve } = Promise.withResolvers<L>();
  let left = milliseconds;
  const timer = setInterval(() => (left -= TICK_MS) <= 0 && resolve(late), TICK_MS);
  return Promise.race([answer, promise]).finally(() => clearInterval(timer));
}
