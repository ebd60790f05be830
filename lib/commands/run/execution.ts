/** Turns one job's moves into a session's operations, and keeps track of what has committed. */
import { TextFault } from "../../core/errors.ts";
import type { RunEvent } from "../../core/events.ts";
import type { LedgerChange, StepRow } from "../../core/ledger.ts";
import { redact } from "../../core/redact.ts";
import { divisionAt, type Move, movesOf, type Step } from "../../core/steps.ts";
import type { Session } from "../../engines/database.ts";
import type { Statement } from "../../lexer/dialect.ts";
import { type Job, type Rules, statementsOf } from "./job.ts";
import type { LedgerCheck } from "./ledger_check.ts";
import { Outbox, type Placement } from "./outbox.ts";
import { Progress } from "./progress.ts";

export interface Stage {
  readonly session: Session;
  readonly rules: Rules;
  readonly ledgerCheck: LedgerCheck;
  readonly signal: AbortSignal;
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
  leaked = false;
  /** The ledger has the job's row. In a shared transaction, that is yet to commit. */
  finished = false;

  readonly #outbox = new Outbox();
  readonly #raw: boolean;
  /** What `\echo` and its kin say. It is shown once all that comes before it has succeeded. */
  readonly #echoes: string[] = [];
  #statements: number;
  /** The first statement in the outbox. */
  #leading: { statement: number; line: number } | undefined;
  #bytesRead = 0;

  constructor(readonly job: Job, private readonly stage: Stage, private readonly shared?: Sharing) {
    this.progress = new Progress(job);
    this.#statements = this.progress.committedStatements;
    this.#raw = job.script?.raw ?? false;
  }

  async run(): Promise<void> {
    const { job, stage: { session, rules } } = this;
    session.lookAhead(job.script?.source.file.head ?? "");
    const statements = statementsOf(job, rules, {
      quoting: () => session.quoting,
      onEcho: (message) => this.#echoes.push(message),
      onRead: (bytes) => this.#bytesRead = bytes,
    });
    try {
      await this.#make(movesOf(statements));
    } finally {
      // If reading failed, what was sent before it may have failed first.
      await this.#outbox.settle();
    }
  }

  async #make(moves: Iterable<Move>): Promise<void> {
    for (const move of moves) {
      if (this.#echoes.length > 0 && move.kind === "run") {
        await this.#flush();
        this.#echo();
      }
      if (move.kind === "open") this.#open(move.step);
      else if (move.kind === "close") await this.#close(move.step);
      else if (move.kind === "finish") await this.#finish(move.step);
      else if (move.kind === "skip") this.progress.tally.pass(move.statement);
      else {
        // Most statements only join the outbox, and a dump has too many to yield after each.
        const sending = this.#run(move.statement);
        if (sending) await sending;
      }
    }
    this.#echo();
  }

  #echo(): void {
    for (const message of this.#echoes.splice(0)) {
      this.stage.emit({ type: "notice", name: this.job.name, level: "notice", message });
    }
  }

  #open(step: Step): void {
    const { kind, first } = step;
    if (this.shared && (this.step || kind === "statement" || kind === "locked")) {
      throw new TextFault(
        `This file cannot share a transaction: ${divisionAt(first)}.`,
        first,
        "Run without --atomic.",
      );
    }
    this.step = step;
    this.leaked = false;
    if (kind === "transaction" && !this.shared) this.#outbox.add({ kind: "begin" });
    if (kind === "locked") this.#outbox.record([this.progress.startApart(first.line)], "apart");
  }

  #run(read: Statement): Promise<void> | undefined {
    const { step, progress } = this;
    const statement = progress.tally.add(read);
    const { role, mayCommit, autocommit } = statement.effect;
    if (step?.kind === "statement" && role === "alone") return this.#runAlone(statement, step);
    if (step?.kind === "locked" && (role === "alone" || role === "commit" || autocommit)) {
      return this.#commitInLockedSpan(statement, step);
    }
    // Written inside the transaction, this row survives only if the statement commits unseen.
    if (step && mayCommit) this.#outbox.record(progress.startWithin(step.first.line), "within");
    return this.#queueAndFlushIfDue(statement);
  }

  /** With no transaction to hold its record, the statement is marked before and after. */
  async #runAlone(statement: Statement, { writes }: Step): Promise<void> {
    const { progress } = this;
    const outbox = this.#outbox;
    // The rows of a COPY have not been read yet, so its hash is not known.
    const extent = statement.rows ? undefined : progress.tally.total;
    if (writes) outbox.record([progress.startApart(statement.line, extent)], "apart");
    this.#queue(statement);
    if (!writes) return await this.#flush();

    outbox.onSuccess(() => this.leaked = true);
    // Done must mean committed, and even an empty record ends a transaction that was left open.
    outbox.add({ kind: "record", changes: [], placement: "apart" });
    await this.#flush();

    let { row } = progress.complete();
    this.#tookEffect(row);
    this.#tookEffect(row = progress.withState(row, await this.stage.session.readState()));
    await this.#checkLedger(progress.rows.length);
    // This waits in the outbox, to share a commit with the start of the next step.
    outbox.record([{ kind: "update-step", step: row }], "apart");
    outbox.onSuccess(() => progress.recorded(row));
  }

  async #commitInLockedSpan(statement: Statement, { writes }: Step): Promise<void> {
    await this.#flush();
    this.leaked ||= writes;
    await this.#queueAndFlushIfDue(statement);
  }

  async #close(step: Step): Promise<void> {
    if (step.kind === "statement") return;
    const { progress, stage: { session } } = this;
    if (step.ending) progress.tally.pass(step.ending);
    if (step.writes) {
      const { row, changes } = progress.complete();
      await this.#end(step, changes, row);
      await this.#recordState(row);
    } else {
      await this.#end(step, progress.discard());
      await this.#flush();
      // What a rollback could not undo must not be done again.
      if (step.ending?.effect.role === "rollback" && session.keptWrites) {
        const { row, changes } = progress.complete();
        this.#outbox.record(changes, "beside");
        await this.#recordState(row);
      }
    }
    if (!this.shared) this.step = undefined;
  }

  /** Only after the commit does it show which settings and temporary tables outlast a step. */
  async #recordState(committed: StepRow): Promise<void> {
    const { progress, stage: { session } } = this;
    this.#outbox.onSuccess(() => progress.recorded(committed));
    await this.#flush();
    if (this.shared) return;
    this.step = undefined;
    const row = progress.withState(committed, await session.readState());
    this.#outbox.record([{ kind: "update-step", step: row }], "beside");
    this.#outbox.onSuccess(() => progress.recorded(row));
    await this.#outbox.send(session);
  }

  async #finish(step: Step | undefined): Promise<void> {
    const { progress, job, shared, stage: { ledgerCheck } } = this;
    const changes = [...progress.forgetAll(), ...job.finish(this.startedAt)];
    if (step?.ending) progress.tally.pass(step.ending);
    const row = step?.kind === "locked" && step.writes ? progress.complete().row : undefined;
    await this.#end(step, changes, row, true);
    this.#outbox.onSuccess(() => {
      this.finished = true;
      if (!shared) ledgerCheck.commit();
    });
    if (shared !== "last") this.#outbox.add({ kind: "reset" });
    await this.#flush();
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
      this.#outbox.record(changes, placement);
      this.stage.ledgerCheck.expect(endsFile ? changes : []);
    };
    if (shared || (step && commitsWithRecord(step))) {
      record("before-commit");
      await this.#checkLedger(endsFile ? 0 : row?.step ?? 0);
      if (step && (!shared || step.ending)) this.#endTransaction(step);
      return;
    }
    if (step?.kind === "own-transaction") this.#endTransaction(step);
    if (step?.kind === "locked") {
      this.#unlock(step, row);
      await this.#checkLedger(progress.done.length + 1);
    }
    record(step?.ending?.effect.chains ? "beside" : "apart");
  }

  async #checkLedger(steps: number): Promise<void> {
    const { ledgerCheck, session } = this.stage;
    if (!ledgerCheck.isDue) return;
    await this.#flush();
    await ledgerCheck.check(session.query, this.job.name, steps);
  }

  #endTransaction({ ending }: Step): void {
    if (ending) this.#queue(ending);
    else this.#outbox.add({ kind: "commit" });
  }

  /** Unlocking commits, so from here on a failure must not be taken for a rollback. */
  #unlock({ ending, writes }: Step, row: StepRow | undefined): void {
    this.#outbox.onSuccess(() => this.leaked ||= writes);
    if (ending) this.#queue(ending);
    this.#outbox.add({ kind: "commit" });
    this.#outbox.onSuccess(() => this.#tookEffect(row));
  }

  #tookEffect(row: StepRow | undefined): void {
    this.leaked = false;
    this.progress.tookEffect(row);
  }

  #queueAndFlushIfDue(statement: Statement): Promise<void> | undefined {
    this.#queue(statement);
    // The lexer cannot read on before a change of quoting, or before a COPY has taken its rows.
    if (statement.changesReading || statement.rows) return this.#flush();
    return this.#outbox.isFull ? this.#sendAhead() : undefined;
  }

  #queue(statement: Statement): void {
    const { text, line, effect: { role } } = statement;
    if (statement.restores) {
      this.#outbox.add({ kind: "reset" });
      return this.#outbox.add({ kind: "restore", held: statement.restores });
    }
    if (!statement.replayed) this.#statements++;
    this.#leading ??= { statement: this.#statements, line };
    if (this.shared && (role === "begin" || role === "commit")) return;
    this.stage.ledgerCheck.see(statement);
    if (this.stage.verbose && !statement.replayed) {
      this.stage.emit({ type: "statement", name: this.job.name, line, sql: redact(text) });
    }
    this.#outbox.add({ kind: "statement", statement, raw: this.#raw });
  }

  async #flush(): Promise<void> {
    await this.#readyToSend();
    await this.#outbox.send(this.stage.session);
  }

  async #sendAhead(): Promise<void> {
    await this.#readyToSend();
    await this.#outbox.sendAhead(this.stage.session);
  }

  async #readyToSend(): Promise<void> {
    const { job: { name, script }, stage: { signal, emit } } = this;
    await this.#outbox.settle();
    signal.throwIfAborted();
    if (this.#leading) {
      const share = this.#bytesRead / (script?.source.file.size || 1);
      emit({ type: "progress", name, ...this.#leading, through: this.#statements, share });
    }
    this.#leading = undefined;
  }
}

function commitsWithRecord({ kind, writes }: Step): boolean {
  return kind === "transaction" || (kind === "own-transaction" && writes);
}
