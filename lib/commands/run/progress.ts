import type { LedgerChange, StepRow } from "../../core/ledger.ts";
import type { StepTally } from "../../core/resume.ts";
import { type Job, newTally } from "./job.ts";

/** A job's rows in the progress table: those that are written, and the changes that write more. */
export class Progress {
  readonly tally: StepTally = newTally();
  /** The steps known to be committed, earlier runs' included. */
  readonly done: StepRow[];
  /** The row that says the current step has started, if it needs one. */
  running: { readonly row: StepRow; readonly placement: "apart" | "within" } | undefined;
  /** A step that has run outside a transaction, until its row says so. */
  unrecorded: StepRow | undefined;
  #next: number;

  constructor(private readonly job: Job) {
    this.done = job.steps.filter(({ state }) => state === "done");
    this.#next = this.done.length + 1;
  }

  get committedStatements(): number {
    return this.done.reduce((sum, { statements }) => sum + statements, 0);
  }

  get hasRows(): boolean {
    return this.#next > 1 || this.running !== undefined;
  }

  /** With `exact`, the step is the statement last tallied, and can be recognised by its hash. */
  start(line: number, placement: "apart" | "within", exact: boolean): LedgerChange {
    const extent = exact ? this.tally.total : { statements: 0, line, checksum: "" };
    this.running = { row: this.#row(extent, "running"), placement };
    return { kind: "add-step", step: this.running.row };
  }

  /** Ends the current step with the statements tallied so far. */
  complete(): { row: StepRow; changes: LedgerChange[] } {
    const row = this.#row(this.tally.total, "done");
    const changes: LedgerChange[] = this.running?.placement === "apart"
      ? [{ kind: "update-step", step: row }]
      : [...this.discard(), { kind: "add-step", step: row }];
    this.running = undefined;
    this.tally.restart();
    this.#next++;
    return { row, changes };
  }

  /** Ends a step that changed nothing. Its statements count towards the next. */
  discard(): LedgerChange[] {
    const changes = this.running ? [this.forgetFrom(this.#next)] : [];
    this.running = undefined;
    return changes;
  }

  forgetFrom(from: number): LedgerChange {
    return { kind: "forget-steps", name: this.job.name, from };
  }

  /** The row for a step whose failure could not be rolled back. */
  doubtAt(line: number): StepRow {
    return {
      ...this.#row({ statements: 0, line, checksum: "" }, "running"),
      step: this.done.length + 1,
    };
  }

  #row(extent: StepTally["total"], state: StepRow["state"]): StepRow {
    return {
      name: this.job.name,
      direction: this.job.direction,
      step: this.#next,
      ...extent,
      state,
    };
  }
}
