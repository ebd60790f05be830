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

  const { stampOf } = await import("../files/saves.ts");
  const folders = foldersIn(options);
  for (let handled: string | undefined, seen = stampOf(folders);;) {
    const stamp = stampOf(folders);
    // An editor may save in several writes, so the files must have come to rest.
    if (stamp === seen && stamp !== handled) {
      handled = stamp;
      watch(await redoing.run().catch((error) => outcomeOf(error, signal)));
    }
    seen = stamp;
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
