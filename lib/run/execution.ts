/** Turns one job's events into a session's operations, and keeps track of what has committed. */
import { SourceError } from "../base/errors.ts";
import type { RunEvent } from "../base/events.ts";
import { cannotShare, type Session } from "../engines/session.ts";
import type { LedgerChange, StepRow } from "../history/ledger.ts";
import { nextTurn } from "../platform/process.ts";
import type { Statement } from "../sql/dialect.ts";
import { type Job, type StatementRules, statementsOf } from "./job.ts";
import type { LedgerCheck } from "./ledger_check.ts";
import { OperationQueue, type Placement } from "./operation_queue.ts";
import { asDone, type Extent, hasSameState, Progress } from "./progress.ts";
import { shownLineOf, shownText } from "./shown.ts";
import { breakAt, isIdle, type Step, type StepEvent, stepEventsOf } from "./steps.ts";

const MOVES_SEQUENCE = /\b(setval|nextval)\s*\(|\bNEXT\s+VALUE\s+FOR\b/i;

export interface RunContext {
  readonly session: Session;
  readonly rules: StatementRules;
  readonly ledgerCheck: LedgerCheck;
  readonly signal: AbortSignal;
  readonly confirmLock: () => Promise<void> | undefined;
  readonly emit: (event: RunEvent) => void;
  readonly verbose: boolean;
}

/** A file's place in a transaction that is open already, and that the caller commits. */
export type Sharing = "followed" | "last";

export class Execution {
  readonly progress: Progress;
  readonly startedAt = performance.now();
  /** The step that is open, or the last one that was. */
  step: Step | undefined;
  /** Part of the open step may have committed, so that a failure cannot undo it all. */
  partlyCommitted = false;
  /** The text names a way to move a sequence that the engine may not report. */
  setsSequence = false;
  /** The ledger has the job's row. In a shared transaction, that is yet to commit. */
  finished = false;

  readonly #queue = new OperationQueue();
  /** What `\echo` and its kin say. It is shown once all that comes before it has succeeded. */
  readonly #echoes: string[] = [];
  #statements: number;
  /** The first statement in the queue. */
  #leading: { statement: number; line: number } | undefined;
  #bytesRead = 0;

  constructor(
    readonly job: Job,
    private readonly context: RunContext,
    private readonly shared?: Sharing,
  ) {
    this.progress = new Progress(job);
    this.#statements = this.progress.committedStatements;
  }

  async run(): Promise<void> {
    const { job, context: { session, rules } } = this;
    session.startFile(job.script?.heads ?? "");
    const statements = statementsOf(job, rules, {
      quoting: () => session.quoting,
      onEcho: (message) => this.#echoes.push(message),
      onRead: (bytes) => this.#bytesRead = bytes,
    });
    try {
      await this.#handle(stepEventsOf(statements));
    } finally {
      // If reading failed, what was sent before it may have failed first.
      await this.#queue.settle();
    }
  }

  async #handle(events: Iterable<StepEvent>): Promise<void> {
    for (const event of events) {
      if (this.#echoes.length > 0 && event.kind === "run") {
        await this.#flush();
        this.#echo();
      }
      if (event.kind === "open") this.#open(event.step);
      else if (event.kind === "close") await this.#close(event.step);
      else if (event.kind === "finish") await this.#finish(event.step);
      else if (event.kind === "skip") this.progress.digest.pass(event.statement);
      else {
        // Most statements only join the queue, and a dump has too many to yield after each.
        const sending = this.#run(event.statement);
        if (sending) await sending;
      }
    }
    this.#echo();
  }

  #echo(): void {
    for (const message of this.#echoes.splice(0)) {
      this.context.emit({ type: "notice", name: this.job.name, level: "notice", message });
    }
  }

  #open(step: Step): void {
    const { kind, first } = step;
    if (this.shared && (this.step || kind === "statement" || kind === "locked")) {
      throw new SourceError(
        `This file cannot share a transaction: ${breakAt(first)}.`,
        first,
        "Run without --atomic.",
      );
    }
    this.step = step;
    this.partlyCommitted = false;
    if (kind === "transaction" && !this.shared) {
      this.#queue.add({ kind: "begin", mark: this.progress.markAt(first.line) });
    }
  }

  #run(read: Statement): Promise<void> | undefined {
    if (read.isPause) return nextTurn();
    const { step, progress } = this;
    const statement = progress.digest.add(read);
    const { role, mayCommit, autocommit } = statement.effect;
    if (step?.kind === "statement" && role === "alone") return this.#runAlone(statement, step);
    if (step?.kind === "locked" && role === "lock") return this.#startLockedSpan(statement);
    if (
      step?.kind === "locked" && (role === "alone" || role === "commit" || autocommit || mayCommit)
    ) {
      return this.#commitInLockedSpan(statement, step);
    }
    // Written inside the transaction, this row survives only if the statement commits unseen.
    if (step?.writes && mayCommit) {
      this.#queue.record(progress.startWithin(step.first.line), "within");
    }
    return this.#enqueueAndFlushIfDue(statement);
  }

  /** With no transaction to hold its record, the statement is marked before and after. */
  async #runAlone(statement: Statement, { writes }: Step): Promise<void> {
    const { progress } = this;
    const queue = this.#queue;
    if (!writes) {
      this.#enqueue(statement);
      return await this.#flush();
    }
    // The rows of a COPY have not been read yet, so its hash is not known.
    await this.#markAsRunning(statement, statement.rows ? undefined : progress.digest.total);
    this.#enqueue(statement);
    // A mark that needs nothing more from us can travel with the statement, and so outlive a kill.
    const foreseen = progress.started?.connection && asDone(progress.started);
    queue.onSuccess(() => foreseen ? this.#tookEffect(foreseen) : this.partlyCommitted = true);
    const changes: LedgerChange[] = foreseen ? [{ kind: "update-step", step: foreseen }] : [];
    // Done must mean committed, and even an empty record ends a transaction that was left open.
    queue.add({ kind: "record", changes, placement: "own-transaction" });
    await this.#flush().catch(async (error) => {
      // The statement itself may have put its mark out of reach.
      if (foreseen && progress.unrecorded === foreseen) await this.#checkLedger(0);
      throw error;
    });

    let { row } = progress.complete();
    this.#tookEffect(row);
    this.#tookEffect(row = progress.withState(row, await this.context.session.readState()));
    await this.#checkLedger(progress.rows.length);
    if (!foreseen || !hasSameState(row, foreseen)) {
      queue.record([{ kind: "update-step", step: row }], "own-transaction");
    }
    queue.onSuccess(() => progress.recorded(row));
  }

  async #markAsRunning(first: Statement, extent?: Extent): Promise<void> {
    await this.#flush();
    const foresight = await this.context.session.foresee(first);
    this.#queue.record(
      [this.progress.startApart(first.line, foresight, extent)],
      "own-transaction",
    );
  }

  async #startLockedSpan(statement: Statement): Promise<void> {
    await this.#markAsRunning(statement);
    this.#enqueue(statement);
  }

  async #commitInLockedSpan(statement: Statement, { writes }: Step): Promise<void> {
    const { progress } = this;
    await this.#flush();
    this.partlyCommitted ||= writes;
    if (!isIdle(statement) || statement.effect.autocommit) {
      this.#queue.record(progress.dropEvidence(), "own-transaction-before-write");
    } else if (writes) this.#queue.add({ kind: "note", reached: progress.digest.total.checksum });
    await this.#enqueueAndFlushIfDue(statement);
  }

  async #close(step: Step): Promise<void> {
    if (step.kind === "statement") return;
    const { progress, context: { session } } = this;
    if (step.ending) progress.digest.pass(step.ending);
    if (step.writes) {
      await this.#markIfUnreplicated(step);
      // Stored with the commit, the state is there even after a kill that follows it at once.
      const isEarly = session.keepsStateAtCommit && step.kind !== "locked" && !this.shared;
      if (isEarly) await this.#flush();
      const { row, changes } = progress.complete(isEarly ? await session.readState() : undefined);
      await this.#end(step, changes, row);
      await this.#recordState(row);
    } else {
      await this.#end(step, progress.discard());
      await this.#flush();
      // What a rollback could not undo must not be done again.
      if (step.ending?.effect.role === "rollback" && session.keptWrites) {
        const { row, changes } = progress.complete();
        this.#queue.record(changes, "own-transaction-before-write");
        await this.#recordState(row);
      }
    }
    if (!this.shared) this.step = undefined;
  }

  /** Only after the commit does it show which settings and temporary tables outlast a step. */
  async #recordState(committed: StepRow): Promise<void> {
    const { progress, context: { session } } = this;
    this.#queue.onSuccess(() => progress.recorded(committed));
    await this.#flush();
    if (this.shared) return;
    this.step = undefined;
    const row = progress.withState(committed, await session.readState());
    if (hasSameState(row, committed)) return;
    this.#queue.record([{ kind: "update-step", step: row }], "own-transaction-before-write");
    this.#queue.onSuccess(() => progress.recorded(row));
    await this.#queue.send(session);
  }

  async #finish(step: Step | undefined): Promise<void> {
    const { progress, job, shared, context: { ledgerCheck } } = this;
    await this.#markIfUnreplicated(step);
    const changes = [...progress.forgetAll(), ...job.finish(this.startedAt)];
    if (step?.ending) progress.digest.pass(step.ending);
    const row = progress.started && step?.writes ? progress.complete().row : undefined;
    await this.#end(step, changes, row, true);
    this.#queue.onSuccess(() => {
      this.finished = true;
      if (!shared) ledgerCheck.commit();
    });
    if (shared !== "last") this.#queue.add({ kind: "reset" });
    await this.#flush();
  }

  /** A record that cannot be in the step's transaction follows its commit, so a mark precedes that. */
  async #markIfUnreplicated(step: Step | undefined): Promise<void> {
    const { progress, context: { session } } = this;
    if (!session.isUnreplicated || !step || !commitsWithRecord(step)) return;
    await this.#flush();
    if (!await session.isUnreplicated()) return;
    if (this.shared) throw cannotShare("it turns replication off");
    this.#queue.record(
      [...progress.discard(), progress.startApart(step.first.line, {})],
      "own-transaction-before-write",
    );
  }

  /** Ends a step, with the ledger's changes inside its transaction if it has one that commits. */
  async #end(
    step: Step | undefined,
    changes: readonly LedgerChange[],
    row?: StepRow,
    endsFile = false,
  ): Promise<void> {
    const { progress, shared } = this;
    const record = (placement: Placement): void => {
      this.#queue.record(changes, placement);
      this.context.ledgerCheck.expect(endsFile ? changes : []);
    };
    if (shared || (step && commitsWithRecord(step) && !progress.started)) {
      record("before-commit");
      await this.#checkLedger(endsFile ? 0 : row?.step ?? 0);
      if (step && (!shared || step.ending)) this.#endTransaction(step);
      return;
    }
    if (step && (step.kind === "locked" || commitsWithRecord(step))) {
      this.#commitMarked(step, row);
      await this.#checkLedger(progress.done.length + 1);
    } else if (step?.kind === "own-transaction") this.#endTransaction(step);
    record(step?.ending?.effect.chains ? "own-transaction-before-write" : "own-transaction");
  }

  async #checkLedger(steps: number): Promise<void> {
    const { ledgerCheck, session } = this.context;
    if (!ledgerCheck.isDue) return;
    await this.#flush();
    await ledgerCheck.check(session.query, this.job.name, steps);
  }

  #endTransaction({ ending }: Step): void {
    if (ending) this.#enqueue(ending);
    else this.#queue.add({ kind: "commit" });
  }

  /** The record comes later, so from here on a failure must not be taken for a rollback. */
  #commitMarked({ kind, ending, writes }: Step, row: StepRow | undefined): void {
    if (row) this.#queue.add({ kind: "note", reached: row.checksum });
    this.#queue.onSuccess(() => this.partlyCommitted ||= writes);
    if (ending) this.#enqueue(ending);
    if (!ending || kind === "locked") this.#queue.add({ kind: "commit" });
    this.#queue.onSuccess(() => this.#tookEffect(row));
  }

  #tookEffect(row: StepRow | undefined): void {
    this.partlyCommitted = false;
    this.progress.tookEffect(row);
  }

  #enqueueAndFlushIfDue(statement: Statement): Promise<void> | undefined {
    this.#enqueue(statement);
    // The lexer cannot read on before a change of quoting, or before a COPY has taken its rows.
    if (statement.changesReading || statement.rows) return this.#flush();
    return this.#queue.isFull ? this.#sendAhead() : undefined;
  }

  #enqueue(statement: Statement): void {
    const { text, line, effect: { role } } = statement;
    if (statement.restores) {
      this.#queue.add({ kind: "reset" });
      return this.#queue.add({ kind: "restore", held: statement.restores });
    }
    if (!statement.replayed) this.#statements++;
    this.#leading ??= { statement: this.#statements, line };
    if (this.shared && (role === "begin" || role === "commit")) return;
    this.context.ledgerCheck.see(statement);
    this.setsSequence ||= statement.effect.runs === undefined && MOVES_SEQUENCE.test(text);
    if (this.context.verbose && !statement.replayed) {
      this.context.emit({
        type: "statement",
        name: this.job.name,
        ...shownLineOf(statement),
        sql: shownText(statement),
      });
    }
    this.#queue.add({ kind: "statement", statement, raw: statement.raw ?? false });
  }

  async #flush(): Promise<void> {
    await this.#readyToSend();
    await this.#queue.send(this.context.session);
  }

  async #sendAhead(): Promise<void> {
    await this.#readyToSend();
    await this.#queue.sendAhead(this.context.session);
  }

  async #readyToSend(): Promise<void> {
    const { job: { name, script }, context: { signal, emit, confirmLock } } = this;
    await this.#queue.settle();
    await confirmLock();
    signal.throwIfAborted();
    if (this.#leading) {
      const share = this.#bytesRead / (script?.size || 1);
      emit({ type: "progress", name, ...this.#leading, through: this.#statements, share });
    }
    this.#leading = undefined;
  }
}

function commitsWithRecord({ kind, writes }: Step): boolean {
  return kind === "transaction" || (kind === "own-transaction" && writes);
}
