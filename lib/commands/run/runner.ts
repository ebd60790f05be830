/** Runs surveyed jobs on one session: one by one, or several in a transaction. */
import { checkSignal, MigrationError, MutastructuraError } from "../../core/errors.ts";
import type { Completed, RunEvent } from "../../core/events.ts";
import { divisionAt } from "../../core/steps.ts";
import { formatDuration } from "../../core/text.ts";
import type { Database } from "../../engines/database.ts";
import { sleep } from "../connect.ts";
import type { RunOptions } from "../options.ts";
import { Execution, type Sharing, type Stage } from "./execution.ts";
import { stopAfter, type Stopped } from "./failure.ts";
import type { Job, Rules } from "./job.ts";
import { LedgerCheck } from "./ledger_check.ts";
import { type Survey, survey } from "./survey.ts";

const LOCK_ATTEMPTS = 5;
const FIRST_BACKOFF_MS = 500;
/** A cancel request can overtake the statement that it is for. */
const CANCEL_EVERY_MS = 250;

/** From this many files on, it pays to share commits and to check the ledger less often. */
const LONG_RUN = 17;
/** A shared commit must not hold back the news of a file for long. */
const GROUP_MS = 200;

export async function runSurveyed(
  surveys: readonly Survey[],
  database: Database,
  rules: Rules,
  options: RunOptions,
): Promise<Completed[]> {
  const completed: Completed[] = [];
  let current = "";
  const emit = (event: RunEvent): void => {
    if (event.type === "started") current = event.name;
    options.onEvent?.(event);
  };
  try {
    const { ledger } = database;
    const ledgerCheck = new LedgerCheck(ledger, await ledger.read(), surveys.length >= LONG_RUN);
    {
      await using session = await database.openSession({
        tableLockTimeout: options.tableLockTimeout,
        onNotice: (level, message) => emit({ type: "notice", name: current, level, message }),
      });
      const signal = AbortSignal.any([database.lost, ...options.signal ? [options.signal] : []]);
      using _ = repeatOnAbort(signal, () => session.cancel());
      const stage = {
        session,
        rules,
        ledgerCheck,
        signal,
        emit,
        verbose: options.verbose ?? false,
      };
      await new Runner(database, stage, options, completed).runAll(surveys);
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
    if (error instanceof MutastructuraError) {
      error.details.completed = completed.map(({ name }) => name);
    }
    throw error;
  }
}

class Runner {
  constructor(
    private readonly database: Database,
    private readonly stage: Stage,
    private readonly options: RunOptions,
    private readonly completed: Completed[],
  ) {}

  async runAll(surveys: readonly Survey[]): Promise<void> {
    const { database, options } = this;
    if (options.atomic) return await this.#withRetries(() => this.#runShared(surveys, Infinity));
    const isLong = surveys.length >= LONG_RUN;
    const shares = surveys.map((survey) => isLong && canShareCommit(survey, database));
    while (this.completed.length < surveys.length) {
      const from = this.completed.length;
      let to = from;
      while (shares[to]) to++;
      if (to > from + 1) await this.#runGroup(surveys.slice(from, to));
      else await this.#runAlone(surveys[from]);
    }
  }

  #runAlone(first: Survey): Promise<void> {
    return this.#withRetries(async (earlier) => {
      // Another attempt resumes after the steps that the last one committed.
      const job = earlier ? { ...first.job, steps: earlier.execution.progress.done } : first.job;
      if (earlier) await survey(job, this.stage.rules, { quoting: this.database.quoting });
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
  async #runGroup(surveys: readonly Survey[]): Promise<void> {
    const from = this.completed.length;
    const left = (): Survey[] => surveys.slice(this.completed.length - from);
    let stopped: Stopped | undefined;
    while (!stopped && left().length > 0) {
      stopped = await this.#runShared(left(), GROUP_MS);
    }
    if (stopped && !stopped.retryable) throw stopped.error;
    // If the session is gone, the next file will say so.
    await this.stage.session.run([{ kind: "reset" }]).catch(() => {});
    const failing = left().findIndex(({ job }) => job === stopped?.execution.job);
    for (const survey of left().slice(0, failing + 1)) await this.#runAlone(survey);
  }

  /** Runs jobs in one transaction, as many as start within the time limit. */
  async #runShared(surveys: readonly Survey[], milliseconds: number): Promise<Stopped | undefined> {
    const { session } = this.stage;
    const deadline = performance.now() + milliseconds;
    const done: Completed[] = [];
    const startNext = (): Execution =>
      this.#start(surveys[done.length].job, done.length + 1 < surveys.length ? "followed" : "last");
    let execution = startNext();
    try {
      await session.run([{ kind: "begin", shared: true }]);
      while (true) {
        await execution.run();
        done.push(completedOf(surveys[done.length], execution));
        if (done.length === surveys.length || performance.now() > deadline) break;
        execution = startNext();
      }
      this.stage.signal.throwIfAborted();
      await session.run([{ kind: "commit" }]);
      this.stage.ledgerCheck.commit();
    } catch (error) {
      return await this.#stop(
        error,
        execution,
        surveys.slice(0, done.length + 1).map(({ job }) => job),
      );
    }
    for (const completed of done) this.#report(completed, execution.job);
  }

  async #withRetries(attempt: (earlier?: Stopped) => Promise<Stopped | undefined>): Promise<void> {
    const { tableLockTimeout, signal } = this.options;
    let stopped = await attempt();
    for (let tries = 1; stopped; tries++) {
      if (!tableLockTimeout || stopped.retryable !== "lock-timeout" || tries === LOCK_ATTEMPTS) {
        throw stopped.error;
      }
      const pause = FIRST_BACKOFF_MS * 2 ** (tries - 1);
      const { error, execution: { job } } = stopped;
      const message = `${job.name} waited too long for a table lock, and has let go. ` +
        `Retrying in ${formatDuration(pause)} (attempt ${tries + 1} of ${LOCK_ATTEMPTS}).`;
      this.stage.emit({ type: "waiting", message });
      await this.stage.session.run([{ kind: "reset" }]).catch(() => Promise.reject(error));
      await sleep(pause, signal);
      stopped = await attempt(stopped);
    }
  }

  #start(job: Job, shared?: Sharing): Execution {
    if (!shared) checkSignal(this.options.signal);
    this.stage.emit({ type: "started", name: job.name, direction: job.direction });
    return new Execution(job, this.stage, shared);
  }

  #stop(error: unknown, execution: Execution, together: readonly Job[]): Promise<Stopped> {
    const interrupted = this.options.signal?.aborted ?? false;
    return stopAfter({ error, execution, interrupted, together }, this.stage, this.database);
  }

  #report(migration: Completed, { direction }: Job): void {
    this.completed.push(migration);
    this.stage.emit({ type: "completed", direction, migration });
  }
}

function completedOf(
  { job, steps, divider, hasSteps }: Survey,
  { startedAt }: Execution,
): Completed {
  const resumedAfter = job.steps.reduce((sum, { statements }) => sum + statements, 0);
  return {
    name: job.name,
    milliseconds: Math.round(performance.now() - startedAt),
    steps: job.steps.length + steps.length || 1,
    ...hasSteps && divider && { reason: divisionAt(divider) },
    ...resumedAfter > 0 && { resumedAfter },
  };
}

function canShareCommit(survey: Survey, database: Database): boolean {
  const { job, certain, divider, stateSetter, hasSteps } = survey;
  if (!certain || divider || stateSetter || hasSteps || job.steps.length > 0) return false;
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
