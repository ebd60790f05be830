/** What is allowed, and is what the engine's client would do, but is seldom what the user meant. */
import type { RunEvent } from "../base/events.ts";
import { lineOf } from "../base/position.ts";
import { nameAt } from "../sql/tokens.ts";
import type { Preflight } from "./preflight.ts";

export function noticesOf(
  { job, isEmpty, firstUse, unknownState, stateSetter }: Preflight,
  database: string,
): RunEvent[] {
  const { name, direction, script, steps } = job;
  const notices: RunEvent[] = [];
  if (isEmpty && script && !job.isCallback && steps.length === 0) {
    const [level, part] = direction === "up"
      ? ["notice", "it"] as const
      : ["warning", "its undo part"] as const;
    notices.push({
      type: "notice",
      name,
      level,
      message: `${part} has no statements, so only the ledger changes`,
    });
  }
  const [other] = firstUse ? nameAt(firstUse.tokens, 1) : [];
  if (firstUse && other !== database.toLowerCase()) {
    const message = `${lineOf(firstUse)}: what follows USE acts on ${other}, not on ${database}`;
    notices.push({ type: "notice", name, level: "warning", message });
  }
  if (job.isCallback && stateSetter && /^before/.test(name.replace(/.*\//, ""))) {
    const message =
      `${lineOf(stateSetter)}: what this ${stateSetter.keyword} sets ends with this file; ` +
      "for the migrations to have it, move it to beforeEachMigrate.sql";
    notices.push({ type: "notice", name, level: "warning", message });
  }
  if (unknownState) {
    const message = `${lineOf(unknownState)}: it is not on record whether this ` +
      `${unknownState.keyword} left settings, variables or temporary tables; the file goes on without them`;
    notices.push({ type: "notice", name, level: "warning", message });
  }
  return notices;
}
