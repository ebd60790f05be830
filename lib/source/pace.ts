const BYTES_BETWEEN_PAUSES = 8 * 2 ** 20;

/** Lets signals and timers be heard during long work that never waits for anything. */
export class Pace {
  #bytes = 0;

  isDue(bytes: number): boolean {
    return (this.#bytes += bytes) >= BYTES_BETWEEN_PAUSES;
  }

  pause(): Promise<void> {
    this.#bytes = 0;
    return new Promise((resolve) => setTimeout(resolve));
  }
}
