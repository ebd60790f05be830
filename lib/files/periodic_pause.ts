import { checkSignal } from "../base/errors.ts";

const BYTES_BETWEEN_PAUSES = 8 * 2 ** 20;

/** Lets signals and timers be heard during long work that never waits for anything. */
export class PeriodicPause {
  #bytes = 0;

  constructor(private readonly signal: AbortSignal | undefined) {}

  isDue(bytes: number): boolean {
    if ((this.#bytes += bytes) < BYTES_BETWEEN_PAUSES) return false;
    this.#bytes = 0;
    return true;
  }

  async pause(): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve));
    checkSignal(this.signal);
  }
}
