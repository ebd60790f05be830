import assert from "node:assert/strict";
import type { Result, Running } from "./cli.ts";
import type { TestDatabase } from "./databases.ts";

/** Waits for a run to end, and checks its exit code and what it says on stderr. */
export async function exits(
  run: Running | Promise<Result>,
  code: number,
  says = /^/,
): Promise<Result> {
  const result = await ("result" in run ? run.result : run);
  assert.equal(result.code, code, result.stdout + result.stderr);
  assert.match(result.stderr, says);
  return result;
}

/** Checks the column `n` of the table `t`, in ascending order. */
export async function holds(db: TestDatabase, expected: number[]): Promise<void> {
  assert.deepEqual((await db.rows("SELECT n FROM t ORDER BY n")).flat().map(Number), expected);
}
