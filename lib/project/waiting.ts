/** Waiting that a signal can end. */
import { checkSignal } from "../base/errors.ts";
import type { DatabaseOptions } from "./options.ts";

const LONGEST_PAUSE_MS = 500;

export async function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  checkSignal(signal);
  const { promise, resolve } = Promise.withResolvers<unknown>();
  const timer = setTimeout(resolve, milliseconds);
  signal?.addEventListener("abort", resolve);
  await promise;
  clearTimeout(timer);
  signal?.removeEventListener("abort", resolve);
  checkSignal(signal);
}

/** Ever longer pauses up to a deadline, each reason for them reported once. */
export class Backoff {
  readonly #deadline: number;
  #pause = 20;
  #reported = "";

  constructor(
    limit: number,
    private readonly options: Pick<DatabaseOptions, "onEvent" | "signal">,
  ) {
    this.#deadline = performance.now() + limit;
  }

  /** False when the time is up. */
  async pause(message: string): Promise<boolean> {
    const left = this.#deadline - performance.now();
    if (left <= 0) return false;
    if (message !== this.#reported) this.options.onEvent?.({ type: "waiting", message });
    this.#reported = message;
    await sleep(Math.min(left, this.#pause * (0.5 + Math.random())), this.options.signal);
    this.#pause = Math.min(this.#pause * 1.5, LONGEST_PAUSE_MS);
    return true;
  }
}
