/** Drops statements from a file for as long as its difference stays the same. */
import type { Difference, Verdict } from "./examine.ts";
import type { File } from "./generate.ts";

export interface Evidence {
  readonly file: File;
  readonly difference: Difference;
}

export async function shrink(
  { file, difference }: Evidence,
  examine: (file: File) => Promise<Verdict>,
): Promise<Evidence> {
  // A file without a fault is examined in half the time.
  if (!difference.isDisturbed) file = file.map(({ sql }) => ({ sql }));
  const signature = signatureOf(difference);
  // Dropping two at once takes an empty BEGIN … COMMIT, of which neither can go alone.
  for (const size of [4, 1, 2, 1]) {
    for (let end = file.length; end > 0; end = Math.min(end - (size > 2 ? size : 1), file.length)) {
      const shorter = file.toSpliced(Math.max(end - size, 0), Math.min(size, end));
      if (difference.isDisturbed && !shorter.some(({ fault }) => fault)) continue;
      const verdict = await examine(shorter);
      if (verdict.result !== "differed" || signatureOf(verdict) !== signature) continue;
      [file, difference] = [shorter, verdict];
    }
  }
  return { file, difference };
}

export function withoutNumbers(message: string): string {
  return message.replace(/\d+/g, "N");
}

/** The errors are part of it, or a file would shrink to a documented difference. */
function signatureOf({ problem, runs }: Difference): string {
  const endings = Object.entries(runs).map(([name, failure]) => `${name} ${failure?.message}`);
  return withoutNumbers([problem, ...endings].join("\n"));
}
