import { MutastructuraError, UsageError } from "../base/errors.ts";
import { foldersIn } from "../files/folder.ts";
import type { RunOptions } from "../project/options.ts";
import { sleep } from "../project/waiting.ts";
import type { RedoResult } from "../run/redoing.ts";

export type { RedoResult };

const POLL_MS = 150;

/** The options of {@linkcode redo}. */
export interface RedoOptions extends RunOptions {
  /** With this, it is done again after each save until `signal` aborts. It is told each outcome. */
  readonly watch?: (outcome: RedoResult | MutastructuraError) => void;
}

/**
 * Undoes the newest migration, and applies it as it now is. If the newest is not applied, as after a
 * `redo` that failed, nothing is undone.
 */
export async function redo(options: RedoOptions): Promise<RedoResult> {
  const { watch, signal } = options;
  const redoing = new (await import("../run/redoing.ts")).Redoing(options);
  if (!watch) return await redoing.run();

  const saves = new (await import("../files/saves.ts")).Saves(foldersIn(options));
  while (true) {
    if (saves.poll()) {
      watch(await redoing.run().catch((error) => outcomeOf(error, signal)));
      saves.include(redoing.included);
    }
    await sleep(POLL_MS, signal);
  }
}

/** No save mends the options. */
function outcomeOf(error: unknown, signal: AbortSignal | undefined): MutastructuraError {
  if (!(error instanceof MutastructuraError) || error instanceof UsageError || signal?.aborted) {
    throw error;
  }
  return error;
}
