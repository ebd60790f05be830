/** Runs jobs that have passed their preflight, on one session: one by one, or several in a transaction. */
import { checkSignal, MigrationError, MutastructuraError } from "../base/errors.ts";
import type { Completed, RunEvent } from "../base/events.ts";
import { formatDuration, someOf } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import { ConnectionLost, LockLost } from "../engines/query.ts";
import type { RunOptions } from "../project/options.ts";
import { sleep } from "../project/waiting.ts";
import { Execution, type RunContext, type Sharing } from "./execution.ts";
import { stopAfter, type Stopped } from "./failure.ts";
import { factsOf, LOCK_LOST_HINT } from "./failure_report.ts";
import type { Job, StatementRules } from "./job.ts";
import { LedgerCheck } from "./ledger_check.ts";
import { type Preflight, preflight } from "./preflight.ts";
import { breakAt } from "./steps.ts";
import { Watch } from "./watch.ts";

interface Retry {
  readonly reason: string;
  readonly attempts: number;
  /** In milliseconds. Each later pause is twice as long. */
  readonly firstPause: number;
}

const AFTER_LOCK_TIMEOUT: Retry = {
  reason: "waited too long for a table lock, and has let go",
  attempts: 5,
  firstPause: 500,
};
const AFTER_CONFLICT: Retry = {
  reason: "clashed with another transaction in the cluster, and its step was rolled back",
  attempts: 10,
  firstPause: 20,
};

/** A cancel request can overtake the statement that it is for. */
const CANCEL_EVERY_MS = 250;

/** From this many files on, it pays to share commits and to check the ledger less often. */
const LONG_RUN = 17;
/** A shared commit must not hold back the news of a file for long. */
const GROUP_MS = 200;

export async function runAfterPreflight(
  preflights: readonly Preflight[],
  database: Database,
  rules: StatementRules,
  options: RunOptions,
): Promise<Completed[]> {
  const completed: Completed[] = [];
  let current = "";
  let watch: Watch | undefined;
  const emit = (event: RunEvent): void => {
    if (event.type === "started") current = event.name;
    watch?.see(event);
    options.onEvent?.(event);
  };
  try {
    const { ledger } = database;
    const ledgerCheck = new LedgerCheck(ledger, await ledger.read(), preflights.length >= LONG_RUN);
    {
      await using session = await database.openSession({
        tableLockTimeout: options.tableLockTimeout,
        isWatched: options.onEvent !== undefined,
        onNotice: (level, said, { detail, hint } = {}) => {
          const message = detail ? `${said}\n${detail}` : said;
          const more = { ...detail && { detail }, ...hint && { hint } };
          emit({ type: "notice", name: current, level, message, ...more });
        },
      });
      using _watch = watch = options.onEvent && new Watch(session, options.onEvent);
      const signal = AbortSignal.any([database.lost, ...options.signal ? [options.signal] : []]);
      using _ = repeatOnAbort(signal, () => session.cancel());
      const context = {
        session,
        rules,
        ledgerCheck,
        signal,
        confirmLock: () => database.confirmLock?.(),
        emit,
        verbose: options.verbose ?? false,
      };
      await new Runner(database, context, options, completed).runAll(preflights);
    }
    const state = await ledgerCheck.putBack();
    if (state) {
      throw new MigrationError("A file of this run has changed the ledger.", {
        state,
        hint: `Look for a trigger or a routine that writes to ${ledger.place.name}.`,
      });
    }
    return completed;
  } catch (error) {
    if (error instanceof ConnectionLost && !(error instanceof LockLost) && database.lost.aborted) {
      error.details.hint = LOCK_LOST_HINT;
    }
    if (error instanceof MutastructuraError) {
      error.details.completed = completed.map(({ name }) => name);
    }
    throw error;
  }
}

class Runner {
  /** The failures in which a cluster rolled a step back whole, in favour of another node. */
  readonly #conflicts = new WeakSet<Stopped>();

  constructor(
    private readonly database: Database,
    private readonly context: RunContext,
    private readonly options: RunOptions,
    private readonly completed: Completed[],
  ) {}

  async runAll(preflights: readonly Preflight[]): Promise<void> {
    const { database, options } = this;
    if (options.atomic) return await this.#withRetries(() => this.#runShared(preflights, Infinity));
    const isLong = preflights.length >= LONG_RUN;
    const shares = preflights.map((preflight) => isLong && canShareCommit(preflight, database));
    while (this.completed.length < preflights.length) {
      const from = this.completed.length;
      let to = from;
      while (shares[to]) to++;
      if (to > from + 1) await this.#runGroup(preflights.slice(from, to));
      else await this.#runAlone(preflights[from]);
    }
  }

  #runAlone(first: Preflight): Promise<void> {
    return this.#withRetries(async (earlier) => {
      // Another attempt resumes after the steps that the last one committed.
      const job = earlier ? { ...first.job, steps: earlier.execution.progress.done } : first.job;
      if (earlier) await preflight(job, this.context.rules, { quoting: this.database.quoting });
      const execution = this.#start(job);
      try {
        await execution.run();
      } catch (error) {
        return await this.#stop(error, execution, []);
      } finally {
        if (execution.finished) this.#report(completedOf(first, execution), job);
      }
    });
  }

  /** Files that happen to share a commit must not share a failure. */
  async #runGroup(preflights: readonly Preflight[]): Promise<void> {
    const from = this.completed.length;
    const left = (): Preflight[] => preflights.slice(this.completed.length - from);
    let stopped: Stopped | undefined;
    while (!stopped && left().length > 0) {
      stopped = await this.#runShared(left(), GROUP_MS);
    }
    if (stopped && !stopped.retryable) throw stopped.error;
    // If the session is gone, the next file will say so.
    await this.context.session.run([{ kind: "reset" }]).catch(() => {});
    const failing = left().findIndex(({ job }) => job === stopped?.execution.job);
    for (const preflight of left().slice(0, failing + 1)) await this.#runAlone(preflight);
  }

  /** Runs jobs in one transaction, as many as start within the time limit. */
  async #runShared(
    preflights: readonly Preflight[],
    milliseconds: number,
  ): Promise<Stopped | undefined> {
    const { session } = this.context;
    const deadline = performance.now() + milliseconds;
    const done: Completed[] = [];
    const startNext = (): Execution =>
      this.#start(
        preflights[done.length].job,
        done.length + 1 < preflights.length ? "followed" : "last",
      );
    let execution = startNext();
    try {
      await session.run([{ kind: "begin", shared: true }]);
      while (true) {
        await execution.run();
        done.push(completedOf(preflights[done.length], execution));
        if (done.length === preflights.length || performance.now() > deadline) break;
        execution = startNext();
      }
      await this.context.confirmLock();
      this.context.signal.throwIfAborted();
      await session.run([{ kind: "commit" }]);
      this.context.ledgerCheck.commit();
    } catch (error) {
      return await this.#stop(
        error,
        execution,
        preflights.slice(0, done.length + 1).map(({ job }) => job),
      );
    }
    for (const completed of done) this.#report(completed, execution.job);
  }

  async #withRetries(attempt: (earlier?: Stopped) => Promise<Stopped | undefined>): Promise<void> {
    const { signal } = this.options;
    let stopped = await attempt();
    for (let tries = 1; stopped; tries++) {
      const retry = this.#retryAfter(stopped);
      if (!retry || tries >= retry.attempts) throw stopped.error;
      const pause = retry.firstPause * 2 ** (tries - 1);
      const { error, execution: { job }, sequences = [] } = stopped;
      const message = `${job.name} ${retry.reason}. ` +
        `Retrying in ${formatDuration(pause)} (attempt ${tries + 1} of ${retry.attempts}).`;
      this.context.emit({ type: "waiting", message });
      if (sequences.length > 0) {
        const message = `the retry draws later numbers from ${
          someOf(sequences)
        }, which no rollback takes back`;
        this.context.emit({ type: "notice", name: job.name, level: "warning", message });
      }
      await this.context.session.run([{ kind: "reset" }]).catch(() => Promise.reject(error));
      await sleep(pause, signal);
      stopped = await attempt(stopped);
    }
  }

  #retryAfter(stopped: Stopped): Retry | undefined {
    if (stopped.retryable === "lock-timeout") {
      return this.options.tableLockTimeout ? AFTER_LOCK_TIMEOUT : undefined;
    }
    return stopped.retryable && this.#conflicts.has(stopped) ? AFTER_CONFLICT : undefined;
  }

  #start(job: Job, shared?: Sharing): Execution {
    if (!shared) checkSignal(this.options.signal);
    this.context.emit({ type: "started", name: job.name, direction: job.direction });
    return new Execution(job, this.context, shared);
  }

  async #stop(error: unknown, execution: Execution, together: readonly Job[]): Promise<Stopped> {
    const { database } = this;
    const interrupted = this.options.signal?.aborted ?? false;
    // A lost lease shows first as a failed write, and the ledger is then another runner's.
    await database.checkLock?.().catch(() => {});
    const failure = { error, execution, interrupted, together };
    const stopped = await stopAfter(failure, this.context, database);
    const { engineCode = "", left } = factsOf(error) ?? {};
    const isUndone = execution.step?.kind !== "statement" || left === "nothing";
    if (isUndone && database.isConflict?.(engineCode)) this.#conflicts.add(stopped);
    return stopped;
  }

  #report(migration: Completed, { direction }: Job): void {
    this.completed.push(migration);
    this.context.emit({ type: "completed", direction, migration });
  }
}

function completedOf(
  { job, steps, firstBreak, hasSteps }: Preflight,
  { startedAt }: Execution,
): Completed {
  const resumedAfter = job.steps.reduce((sum, { statements }) => sum + statements, 0);
  return {
    name: job.name,
    milliseconds: Math.round(performance.now() - startedAt),
    steps: job.steps.length + steps.length || 1,
    ...hasSteps && firstBreak && { reason: breakAt(firstBreak) },
    ...resumedAfter > 0 && { resumedAfter },
  };
}

function canShareCommit(preflight: Preflight, database: Database): boolean {
  const { job, certain, firstBreak, stateSetter, hasSteps } = preflight;
  if (!certain || firstBreak || stateSetter || hasSteps || job.steps.length > 0) return false;
  if (job.script?.included.sources.length) return false;
  const file = job.script?.source.file;
  return (file?.isAllHead ?? true) && database.sharesCommit(file?.head ?? "");
}

function repeatOnAbort(signal: AbortSignal, action: () => void): Disposable {
  let timer: ReturnType<typeof setInterval> | undefined;
  const start = (): void => {
    action();
    timer = setInterval(action, CANCEL_EVERY_MS);
  };
  signal.addEventListener("abort", start);
  return {
    [Symbol.dispose](): void {
      signal.removeEventListener("abort", start);
      clearInterval(timer);
    },
  };
}
