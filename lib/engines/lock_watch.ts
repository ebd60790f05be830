/**
 * The server reports a lock timeout as an error, which a routine's handler may swallow; the routine
 * would then go on without that work. So while such code runs, the server's limit is lifted, and kept
 * from another connection by means that no handler catches.
 */

const LONGEST_PAUSE_MS = 250;

export interface LockWaits {
  readonly limit: number;
  isWaiting(): Promise<boolean>;
  cancel(): Promise<unknown>;
}

export interface LockWatch {
  /** Returns whether it had cancelled the statement. No cancellation is on its way afterwards. */
  stop(): Promise<boolean>;
}

export function watchLockWaits({ limit, isWaiting, cancel }: LockWaits): LockWatch {
  let waitingSince: number | undefined;
  let hasCancelled = false;
  let looking: Promise<void> | undefined;

  async function look(): Promise<void> {
    waitingSince = await isWaiting() ? waitingSince ?? performance.now() : undefined;
    if (waitingSince === undefined || performance.now() - waitingSince < limit) return;
    hasCancelled = true;
    await cancel();
  }

  // Losing that connection ends the run by itself.
  const timer = setInterval(
    () => looking ??= look().catch(() => {}).finally(() => looking = undefined),
    Math.min(limit / 4, LONGEST_PAUSE_MS),
  );
  return {
    async stop(): Promise<boolean> {
      clearInterval(timer);
      await looking;
      return hasCancelled;
    },
  };
}
