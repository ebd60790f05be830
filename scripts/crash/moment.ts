/** When to disturb a run. */
import type { Running } from "../../tests/support/cli.ts";
import type { Random } from "../support/random.ts";

/** What `--verbose` prints as a statement is queued. */
export const ANNOUNCEMENT = String.raw`^\d+_(\w+)\.sql:\d+: .*\n`;
const MAX_STATEMENTS = 24;
const MAX_DELAY_MS = 8;

/** Waits until just after a statement picked at random. False if the run ends first. */
export async function awaitMoment(runner: Running, random: Random, least = 1): Promise<boolean> {
  const statements = random.between(least, MAX_STATEMENTS);
  const delay = random.between(0, MAX_DELAY_MS);
  const enough = new RegExp(`(?:${ANNOUNCEMENT}){${statements}}`, "m");
  if (!await runner.waitFor(enough).catch(() => false)) return false;
  if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));
  return true;
}
