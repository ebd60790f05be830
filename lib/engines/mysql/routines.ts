import { type Query, unlessRefused } from "../query.ts";

/**
 * Whether `words`, a pattern in capitals, is in this SQL or in any routine that it could call. A
 * routine whose text this user may not read may hold anything.
 */
export async function mayHold(words: string, sql: string, control: Query): Promise<boolean> {
  if (new RegExp(words, "i").test(sql)) return true;
  const found = await unlessRefused(control(
    `SELECT 1 FROM information_schema.routines WHERE routine_schema NOT IN ('mysql', 'sys')
     AND COALESCE(UPPER(routine_definition) REGEXP '${words}', TRUE) LIMIT 1`,
  ));
  return found?.length !== 0;
}
