/** Turns one job's moves into a session's operations, and keeps track of what has committed. */
import { TextFault } from "../../core/errors.ts";
import type { RunEvent } from "../../core/events.ts";
import type { LedgerChange } from "../../core/ledger.ts";
import { redact } from "../../core/redact.ts";
import { divisionAt, movesOf, type Step } from "../../core/steps.ts";
import { type Operation, OperationFailure, type Session } from "../../engines/database.ts";
import type { Statement } from "../../lexer/dialect.ts";
import { type Job, type Rules, statementsOf } from "./job.ts";
import { Progress } from "./progress.ts";

const BATCH_LENGTH = 64 * 1024;

export interface Stage {
  readonly session: Session;
  readonly rules: Rules;
  readonly signal: AbortSignal;
  readonly emit: (event: RunEvent) => void;
  readonly verbose: boolean;
}

export class Execution {
  readonly progress: Progress;
  readonly startedAt = performance.now();
  /** The step that is open, or the last one that was. */
  step: Step | undefined;
  /** Part of the open step has committed, so that a failure cannot undo it all. */
  leaked = false;
  /** The ledger has the job's row. In a shared transaction, that is yet to commit. */
  finished = false;

  readonly #raw: boolean;
  #queue: Operation[] = [];
  /** What follows from the operation at each index having succeeded. */
  #consequences = new Map<number, () => void>();
  #queuedLength = 0;
  #statements: number;
  #line = 1;
  #bytesRead = 0;

  /** With `shared`, a transaction is open already, and the caller commits it. */
  constructor(readonly job: Job, private readonly stage: Stage, private readonly shared: boolean) {
    this.progress = new Progress(job);
    this.#statements = this.progress.committedStatements;
    this.#raw = job.script?.raw ?? false;
  }

  async run(): Promise<void> {
    const { job, stage: { session, rules, emit } } = this;
    const statements = statementsOf(job, rules, {
      quoting: () => session.quoting,
      onEcho: (message) => emit({ type: "notice", name: job.name, level: "notice", message }),
      onRead: (bytes) => this.#bytesRead = bytes,
    });
    for (const move of movesOf(statements)) {
      if (move.kind === "run") {
        const { statement } = move;
        if (this.#needsCare(statement)) await this.#runWithCare(statement);
        else if (this.#add(statement)) await this.#flush();
      } else if (move.kind === "open") this.#open(move.step);
      else if (move.kind === "close") await this.#close(move.step);
      else if (move.kind === "finish") await this.#finish(move.step);
      else this.progress.tally.pass(move.statement);
    }
  }

  #open(step: Step): void {
    if (this.shared && (this.step || step.kind === "statement" || step.kind === "locked")) {
      throw new TextFault(
        `This file cannot share a transaction: ${divisionAt(step.first)}.`,
        step.first,
        "Run without --atomic.",
      );
    }
    this.step = step;
    this.leaked = false;
    if (step.kind === "transaction" && !this.shared) this.#queue.push({ kind: "begin" });
    if (step.kind === "locked") {
      this.#record([this.progress.start(step.first.line, "apart", false)], "apart");
    }
  }

  /** Queues a statement. True if the queue must be sent before any more is read. */
  #add(statement: Statement, before?: () => void): boolean {
    const tallied = this.progress.tally.add(statement);
    const { text, line, effect } = statement;
    before?.();
    if (!statement.replayed) this.#statements++;
    this.#line = line;
    if (this.shared && (effect.role === "begin" || effect.role === "commit")) return false;
    if (this.stage.verbose) {
      this.stage.emit({ type: "statement", name: this.job.name, line, sql: redact(text) });
    }
    this.#queue.push({ kind: "statement", statement: tallied, raw: this.#raw });
    this.#queuedLength += text.length;
    return this.#queuedLength >= BATCH_LENGTH ||
      Boolean(statement.changesReading || statement.rows);
  }

  /** Whether the statement may commit something without a progress row beside it. */
  #needsCare({ effect }: Statement): boolean {
    return effect.role === "alone" ||
      (this.step?.kind === "locked" && (effect.role === "commit" || effect.autocommit === true));
  }

  async #runWithCare(statement: Statement): Promise<void> {
    const { progress } = this;
    const step = this.step as Step;
    if (step.kind === "statement") return await this.#runAlone(statement, step);
    if (step.kind === "locked") {
      await this.#flush();
      this.leaked ||= step.writes;
    } else if (statement.effect.mayCommit && !progress.running) {
      // Written inside the transaction, this row survives only if the statement commits unseen.
      this.#record([progress.start(step.first.line, "within", false)], "within");
    }
    if (this.#add(statement)) await this.#flush();
  }

  async #runAlone(statement: Statement, { writes }: Step): Promise<void> {
    const { progress } = this;
    this.#add(statement, () => {
      if (writes) this.#record([progress.start(statement.line, "apart", !statement.rows)], "apart");
    });
    await this.#flush();
    if (!writes) return;
    const { row, changes } = progress.complete();
    progress.unrecorded = row;
    // This waits in the queue, to share a commit with the start of the next step.
    this.#record(changes, "apart");
    this.#then(() => {
      progress.unrecorded = undefined;
      progress.done.push(row);
    });
  }

  async #close(step: Step): Promise<void> {
    if (step.kind === "statement") return;
    const { progress } = this;
    this.#end(step, () => {
      if (!step.writes) return { changes: progress.discard() };
      const { row, changes } = progress.complete();
      return { changes, committed: () => progress.done.push(row) };
    });
    await this.#flush();
    this.step = this.shared ? step : undefined;
  }

  async #finish(step: Step | undefined): Promise<void> {
    const { progress, job } = this;
    this.#end(step, () => ({
      changes: [...progress.hasRows ? [progress.forgetFrom(1)] : [], ...job.finish(this.startedAt)],
      committed: () => this.finished = true,
    }));
    this.#queue.push({ kind: "reset" });
    await this.#flush();
  }

  /** Ends a step with the ledger's changes inside its transaction, if it has one that commits. */
  #end(
    step: Step | undefined,
    outcome: () => { changes: LedgerChange[]; committed?: () => void },
  ): void {
    const { kind, ending, writes } = step ?? {};
    const isInside = kind === "transaction" || (kind === "own-transaction" && writes);
    let result: ReturnType<typeof outcome> | undefined;
    const recordInside = (): void => {
      result = outcome();
      if (isInside || this.shared) {
        this.#record(result.changes, this.shared ? "within" : "before-commit");
      }
    };
    if (ending) this.#add(ending, recordInside);
    else recordInside();

    const needsCommit = kind === "locked" ||
      (kind !== undefined && kind !== "statement" && !ending);
    if (needsCommit && !this.shared) this.#queue.push({ kind: "commit" });
    if (!isInside && !this.shared) this.#record(result?.changes ?? [], "apart");
    if (result?.committed) this.#then(result.committed);
  }

  #record(changes: readonly LedgerChange[], placement: "apart" | "within" | "before-commit"): void {
    const last = this.#queue.at(-1);
    if (placement === "apart" && last?.kind === "record" && last.placement === "apart") {
      this.#queue[this.#queue.length - 1] = { ...last, changes: [...last.changes, ...changes] };
    } else if (changes.length > 0) this.#queue.push({ kind: "record", changes, placement });
  }

  #then(consequence: () => void): void {
    const index = this.#queue.length - 1;
    const earlier = this.#consequences.get(index);
    this.#consequences.set(index, () => {
      earlier?.();
      consequence();
    });
  }

  async #flush(): Promise<void> {
    const { session, signal, emit } = this.stage;
    const [operations, consequences] = [this.#queue, this.#consequences];
    [this.#queue, this.#consequences, this.#queuedLength] = [[], new Map(), 0];
    signal.throwIfAborted();
    const share = this.#bytesRead / (this.job.script?.source.file.size || 1);
    emit({
      type: "progress",
      name: this.job.name,
      statement: this.#statements,
      line: this.#line,
      share,
    });

    let completed = 0;
    try {
      await session.run(operations);
      completed = operations.length;
    } catch (error) {
      if (error instanceof OperationFailure) completed = error.facts.completed;
      throw error;
    } finally {
      for (const [index, consequence] of consequences) if (index < completed) consequence();
    }
  }
}
