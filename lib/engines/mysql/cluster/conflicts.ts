/** A cluster settles a clash between nodes by rolling one transaction back. That is no failure. */
import { DatabaseError } from "../../../base/errors.ts";

/** A lost certification, in its three forms, and a node that is not ready for a moment. */
const CONFLICT = /^(1213|3101|1180|1047)\b/;
/** The wait to catch up, or for a row, has run out. Long DDL does that. */
const HELD_UP = "1205";
const ATTEMPTS = 10;
const PAUSE_MS = 50;

export function isConflict(engineCode = ""): boolean {
  return CONFLICT.test(engineCode);
}

export function codeOf(error: unknown): string {
  return (error instanceof DatabaseError && error.details.engineCode) || "";
}

export function isPassing(error: unknown): boolean {
  return isConflict(codeOf(error)) || codeOf(error) === HELD_UP;
}

export function explainHoldUp(error: unknown): unknown {
  if (error instanceof DatabaseError && codeOf(error) === HELD_UP) {
    error.details.hint = "The node may be waiting to catch up with its cluster, as it does " +
      "during long DDL. Run again when that has ended.";
  }
  return error;
}

/** For work that leaves nothing behind when it fails. */
export async function retrying<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1;; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt === ATTEMPTS || !isPassing(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS * attempt));
    }
  }
}
