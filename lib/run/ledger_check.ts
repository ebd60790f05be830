/** Sees to it that no file changes the ledger, by whatever means. */
import { DatabaseError, messageOf } from "../base/errors.ts";
import { escapeRegExp } from "../base/text.ts";
import type { Ledger } from "../engines/database.ts";
import { ConnectionLost, type Query } from "../engines/query.ts";
import { discrepancy, expectedRows } from "../history/expected_ledger.ts";
import type { LedgerChange, LedgerContents, StepRow } from "../history/ledger.ts";
import type { Statement } from "../sql/dialect.ts";

const MAX_SEARCHED = 1000;

/** A step has changed the ledger. The message says how, as a clause. */
export class LedgerChanged extends Error {
  constructor(how: string, readonly suspect: Statement | undefined) {
    super(how);
  }
}

/** A file's rows in the progress table. */
export interface FileSteps {
  readonly name: string;
  readonly steps: readonly StepRow[];
}

/**
 * Each step is checked, at the price of a round trip and a reading of the ledger. A long run saves
 * that for steps that run no stored code, until a statement names the ledger; those are covered by
 * the check at the end of the run.
 */
export class LedgerCheck {
  /** Our own changes, of which the first `#committed` are durable. */
  readonly #changes: LedgerChange[] = [];
  #committed = 0;
  readonly #mention: RegExp;
  #checksEveryStep: boolean;
  /** The statement of this step that is likeliest to have reached the ledger. */
  #suspect: Statement | undefined;
  #suspectNamesLedger = false;
  #searched = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly before: LedgerContents,
    isLongRun: boolean,
  ) {
    this.#mention = new RegExp(escapeRegExp(ledger.place.name), "i");
    this.#checksEveryStep = !isLongRun;
  }

  get isDue(): boolean {
    return this.#checksEveryStep || this.#suspect !== undefined;
  }

  see(statement: Statement): void {
    const { text, effect } = statement;
    // A dump's rows are not worth searching for the sake of a line number.
    if (this.#suspectNamesLedger || (this.#checksEveryStep && this.#searched++ > MAX_SEARCHED)) {
      return;
    }
    this.#suspectNamesLedger = this.#mention.test(text);
    this.#checksEveryStep ||= this.#suspectNamesLedger;
    if (this.#suspectNamesLedger || effect.runs === undefined) this.#suspect = statement;
  }

  /** For the changes that record or forget a file, as they are sent. */
  expect(changes: readonly LedgerChange[]): void {
    this.#changes.push(...changes);
  }

  commit(): void {
    this.#committed = this.#changes.length;
  }

  /** Throws `LedgerChanged`. `steps` is how many rows the file must have in the progress table. */
  async check(query: Query, name: string, steps: number): Promise<void> {
    const suspect = this.#suspect;
    [this.#suspect, this.#suspectNamesLedger, this.#searched] = [undefined, false, 0];
    const how = await this.ledger.readThrough(query, name).then(
      (found) =>
        discrepancy(expectedRows(this.before.rows, this.#changes), found.rows) ??
          (found.steps < steps ? `the progress of ${name} is gone` : undefined),
      whyUnreadable,
    );
    if (how) throw new LedgerChanged(how, suspect);
  }

  /**
   * Writes the ledger again if it is not what we committed, and returns a sentence that says so.
   * No transaction of the session may be open.
   */
  async putBack(file?: FileSteps): Promise<string | undefined> {
    const how = await this.#damage(file);
    if (!how) return undefined;
    const { ledger, before } = this;
    const rows = expectedRows(before.rows, this.#changes);
    const steps = [...before.steps.filter(({ step }) => step === 0), ...file?.steps ?? []];
    const names = new Set([...steps.map(({ name }) => name), ...file ? [file.name] : []]);
    const failure = await (async () => {
      await ledger.read();
      await ledger.create(names.size > 0);
      await ledger.write([
        { kind: "forget-all" },
        ...rows.map(({ writtenBy }) => writtenBy),
        ...[...names].map((name) => ({ kind: "forget-steps", name, from: 0 } as const)),
        ...steps.map((step) => ({ kind: "add-step", step } as const)),
      ]);
      return await this.#damage(file);
    })().catch(whyUnreadable);
    const changed = `A change to the ledger was committed (${how})`;
    if (!failure) return `${changed}, and its rows have been put back.`;
    const last = rows.findLast(({ success }) => success);
    return `${changed}, and its rows could not be put back (${failure}). Before the next run, ` +
      `restore the table, or drop it${
        last ? ` and run \`mutastructura baseline ${last.name}\`` : ""
      }.`;
  }

  async #damage(file?: FileSteps): Promise<string | undefined> {
    try {
      const { rows, steps } = await this.ledger.read();
      const differs = (): string | undefined =>
        discrepancy(expectedRows(this.before.rows, this.#changes), rows);
      // A commit may have gone through although it was reported as cancelled.
      if (this.#changes.length > this.#committed && differs()) {
        this.#changes.length = this.#committed;
      }
      const kept = steps.filter(({ name, step }) => name === file?.name && step > 0);
      const done = file?.steps.filter(({ state }) => state === "done") ?? [];
      return differs() ??
        (kept.length < done.length ? `the progress of ${file?.name} is gone` : undefined);
    } catch (error) {
      this.#changes.length = this.#committed;
      return whyUnreadable(error);
    }
  }
}

function whyUnreadable(error: unknown): string {
  if (!(error instanceof DatabaseError) || error instanceof ConnectionLost) throw error;
  return messageOf(error).replace(/\.$/, "");
}
