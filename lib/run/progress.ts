import type { Foresight } from "../engines/evidence.ts";
import type { LedgerChange, StepRow } from "../history/ledger.ts";
import type { StateItem } from "../sql/connection_state.ts";
import type { Job } from "./job.ts";
import { StepDigest } from "./step_digest.ts";

export type Extent = StepDigest["total"];

/** A job's rows in the progress table: those that are written, and the changes that write more. */
export class Progress {
  readonly digest: StepDigest = new StepDigest();
  /** The steps known to be committed, earlier runs' included. */
  readonly done: StepRow[];
  /** A step outside a transaction, from its start until it is known to have taken effect. */
  started: StepRow | undefined;
  /** Such a step from then on, until its row says so. */
  unrecorded: StepRow | undefined;
  /** How the current step's `running` row is written, if it has one. */
  #mark: "own-transaction" | "within" | undefined;
  #next: number;
  readonly #firstOnConnection: number;

  constructor(private readonly job: Job) {
    this.done = job.steps.filter(({ state }) => state === "done");
    this.#firstOnConnection = this.#next = this.done.length + 1;
  }

  get committedStatements(): number {
    return this.done.reduce((sum, { statements }) => sum + statements, 0);
  }

  /** Marks a step outside a transaction as running. */
  startApart(line: number, { evidence, held }: Foresight, extent = unread(line)): LedgerChange {
    this.#mark = "own-transaction";
    this.started = { ...this.withState(this.#row(this.#next, extent, "running"), held), evidence };
    return { kind: "add-step", step: this.started };
  }

  /** The started step is about to do something that its evidence does not cover. */
  dropEvidence(): LedgerChange[] {
    if (this.started?.evidence === undefined) return [];
    this.started = { ...this.started, evidence: undefined, connection: undefined };
    return [{ kind: "update-step", step: this.started }];
  }

  /** Marks a transaction as running, from inside it, unless it is marked already. */
  startWithin(line: number): LedgerChange[] {
    if (this.#mark) return [];
    this.#mark = "within";
    return [{ kind: "add-step", step: this.#row(this.#next, unread(line), "running") }];
  }

  /** The row for a transaction that the session may have to commit in parts. */
  markAt(line: number): StepRow {
    return this.#row(this.#next, unread(line), "running");
  }

  /** Ends the current step with the statements tallied so far. */
  complete(held?: readonly StateItem[]): { row: StepRow; changes: LedgerChange[] } {
    const row = this.withState(this.#row(this.#next, this.digest.total, "done"), held);
    // A procedure may have rolled back a mark that was written within.
    const changes: LedgerChange[] = this.#mark === "own-transaction"
      ? [{ kind: "update-step", step: row }]
      : [...this.discard(), { kind: "add-step", step: row }];
    this.#mark = undefined;
    this.digest.restart();
    this.#next++;
    return { row, changes };
  }

  /** Ends a step that changed nothing. Its statements count towards the next. */
  discard(): LedgerChange[] {
    const changes = this.#mark ? [this.#forgetFrom(this.#next)] : [];
    this.#mark = undefined;
    return changes;
  }

  withState(row: StepRow, held: readonly StateItem[] | undefined): StepRow {
    return held ? { ...row, connection: { since: this.#firstOnConnection, held } } : row;
  }

  /** The rows that the progress table must have. */
  get rows(): StepRow[] {
    const open = this.unrecorded ?? this.started;
    return open ? [...this.done, open] : this.done;
  }

  /** A step that changed nothing has no row. */
  tookEffect(row: StepRow | undefined): void {
    this.started = undefined;
    this.unrecorded = row;
  }

  recorded(row: StepRow): void {
    this.unrecorded = undefined;
    this.done[row.step - 1] = row;
  }

  forgetAll(): LedgerChange[] {
    return this.#next > 1 || this.#mark ? [this.#forgetFrom(1)] : [];
  }

  forgetUnfinished(): LedgerChange {
    return this.#forgetFrom(this.done.length + 1);
  }

  /** The row for a step whose failure could not be rolled back. */
  doubtAt(line: number): StepRow {
    return this.started ?? this.#row(this.done.length + 1, unread(line), "running");
  }

  #forgetFrom(from: number): LedgerChange {
    return { kind: "forget-steps", name: this.job.name, from };
  }

  #row(step: number, extent: Extent, state: StepRow["state"]): StepRow {
    return { name: this.job.name, direction: this.job.direction, step, ...extent, state };
  }
}

/** The extent of a step whose end has not been read yet. */
function unread(line: number): Extent {
  return { statements: 0, line, checksum: "" };
}

export function asDone(running: StepRow): StepRow {
  return { ...running, state: "done", evidence: undefined };
}

export function hasSameState(one: StepRow, other: StepRow | undefined): boolean {
  return JSON.stringify(one.connection) === JSON.stringify(other?.connection);
}
