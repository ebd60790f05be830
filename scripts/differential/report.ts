/** Puts a difference, and the sum of a trial, into words. */
import { chosenName } from "../../tests/support/servers/named.ts";
import type { Difference, Verdict } from "./examine.ts";
import type { File } from "./generate.ts";
import { withoutNumbers } from "./shrink.ts";
import type { Examined, Plan } from "./trial.ts";

const MAX_CHANGES = 12;
const EXAMPLES = 3;

export function describeDifference(
  { engine, seed }: Plan,
  { number, file }: Examined,
  { problem, runs, changes }: Difference,
): string {
  const endings = Object.entries(runs).map(([name, failure]) => {
    if (!failure) return `${name}: succeeded`;
    const state = "state" in failure && failure.state ? ` [${failure.state}]` : "";
    return `${name}: failed at line ${failure.line ?? "unknown"}: ${failure.message}${state}`;
  });
  const target = chosenName() ? `--server ${chosenName()}` : `--engine ${engine}`;
  const hidden = changes.length - MAX_CHANGES;
  return [
    `${engine}, seed ${seed}, file ${number}: ${problem}`,
    ...listing(file),
    ...endings,
    ...changes.slice(0, MAX_CHANGES),
    ...hidden > 0 ? [`and ${hidden} more`] : [],
    `deno task differential ${target} --seed ${seed} --first ${number} --files 1`,
  ].join("\n  ");
}

function listing(file: File): string[] {
  const lines = file.flatMap(({ sql, fault }) => {
    if (!fault) return sql.split("\n");
    const cause = "instead" in fault ? fault.instead : fault.kind;
    return `${sql}    <- first run: ${cause}`.split("\n");
  });
  return lines.map((line, index) => `${String(index + 1).padStart(3)} | ${line}`);
}

/** Counts by result, and for stops and differences also by what they say. */
export function summarize(all: readonly Examined[]): string {
  return largestFirst(all, ({ verdict }) => verdict.result).flatMap(([result, group]) => [
    `  ${result}: ${group.length}`,
    ...largestFirst(group, ({ verdict }) => reasonOf(verdict))
      .filter(([reason]) => reason)
      .map(([reason, alike]) => {
        const numbers = alike.slice(0, EXAMPLES).map(({ number }) => number).join(", ");
        return `${String(alike.length).padStart(8)} ${reason} (file ${numbers})`;
      }),
  ]).join("\n");
}

function reasonOf(verdict: Verdict): string {
  if (verdict.result === "differed") return verdict.problem;
  if (verdict.result !== "stopped") return "";
  const { source, message } = verdict.stop;
  return (source === "engine" ? "the engine's error: " : "") + withoutNumbers(message);
}

function largestFirst(
  all: readonly Examined[],
  keyOf: (examined: Examined) => string,
): [string, Examined[]][] {
  return [...Map.groupBy(all, keyOf)].sort(([, a], [, b]) => b.length - a.length);
}
