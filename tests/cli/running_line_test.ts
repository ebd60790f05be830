import assert from "node:assert/strict";
import { type Running, runningLine } from "../../lib/cli/running_line.ts";

const SLOW: Running = {
  type: "running",
  name: "20260101120000_add_status_to_orders.sql",
  statement: { line: 14, sql: "ALTER TABLE orders ADD status text NOT NULL DEFAULT 'open'" },
  milliseconds: 12_300,
};
const BLOCKED: Running = {
  ...SLOW,
  wait: {
    lock: "a table lock",
    blockers: [{
      ...{ kind: "pid", id: 4242, isCertain: true, user: "ada", application: "psql" },
      ...{ state: "idle in transaction", milliseconds: 305_000, sql: "SELECT * FROM orders" },
    }],
  },
};

Deno.test("a log has the whole line", () => {
  assert.equal(
    runningLine(BLOCKED, 0),
    `${SLOW.name}:14 (12.3 s) ${SLOW.statement?.sql} waits for a table lock, behind pid 4242 ` +
      "(idle in transaction for 5 min 5 s, user ada, psql, last ran SELECT * FROM orders)",
  );
});

Deno.test("a narrow line keeps the place, the time and the blocker", () => {
  assert.equal(
    runningLine(SLOW, 0, 79),
    "20260101120000_add_status_to_orde…:14 (12.3 s) ALTER TABLE orders ADD status t…",
  );
  assert.equal(
    runningLine(BLOCKED, 0, 79),
    "20260101120000…:14 (12.3 s) ALTER TABLE… waits for pid 4242 (idle in transacti…",
  );
});

Deno.test("one of several statements is not passed off as the first", () => {
  const statement = { line: 3, throughLine: 90, sql: "INSERT INTO t VALUES (1)" };
  assert.equal(
    runningLine({ ...SLOW, name: "1.sql", statement }, 0.5, 79),
    "1.sql:3-90 (12.3 s, 50% read) at or after INSERT INTO t VALUES (1)",
  );
});
