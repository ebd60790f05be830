/** What is allowed, and is what the engine's client would do, but is seldom what the user meant. */
import type { RunEvent } from "../../core/events.ts";
import { nameAt } from "../../lexer/tokens.ts";
import type { Survey } from "./survey.ts";

export function cautionsOf(
  { job, isEmpty, switcher, unknownState }: Survey,
  database: string,
): RunEvent[] {
  const { name, direction, script, steps } = job;
  const cautions: RunEvent[] = [];
  if (isEmpty && script && steps.length === 0) {
    const [level, part] = direction === "up"
      ? ["notice", "it"] as const
      : ["warning", "its undo part"] as const;
    cautions.push({
      type: "notice",
      name,
      level,
      message: `${part} has no statements, so only the ledger changes`,
    });
  }
  const [other] = switcher ? nameAt(switcher.tokens, 1) : [];
  if (switcher && other !== database.toLowerCase()) {
    const message = `line ${switcher.line}: what follows USE acts on ${other}, not on ${database}`;
    cautions.push({ type: "notice", name, level: "warning", message });
  }
  if (unknownState) {
    const message = `line ${unknownState.line}: it is not on record whether this ` +
      `${unknownState.keyword} left settings, variables or temporary tables; the file goes on without them`;
    cautions.push({ type: "notice", name, level: "warning", message });
  }
  return cautions;
}
