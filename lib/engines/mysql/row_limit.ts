/** A file may have set `sql_select_limit`, which would cut our own queries short. */
import type { Row } from "../../history/ledger.ts";
import type { Query } from "../query.ts";

const MOST_ROWS = 2147483647;

export const ALL_ROWS = `LIMIT ${MOST_ROWS}`;

/** For `SHOW`, which takes no `LIMIT`. */
export async function showAll(query: Query, sql: string): Promise<Row[]> {
  const [{ most }] = await query("SELECT @@sql_select_limit AS most LIMIT 1");
  if (Number(most) >= MOST_ROWS) return await query(sql);
  await query(`SET sql_select_limit = ${MOST_ROWS}`);
  try {
    return await query(sql);
  } finally {
    await query(`SET sql_select_limit = ${most}`);
  }
}
