/**
 * A server that enforces GTID consistency refuses some statements only because they are in a
 * transaction. The client would have run them alone, so our transaction ends around them.
 */
import type { LedgerChange, StepRow } from "../../history/ledger.ts";
import type { Statement } from "../../sql/dialect.ts";
import { type Query, unlessRefused } from "../query.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { activitySince, ranRowChanges, readActivity } from "./activity.ts";

/** A write to a non-transactional table, and `CREATE` or `DROP TEMPORARY TABLE`. */
const REFUSED_IN_TRANSACTION = /^(1785|1787)\b/;

export const BEGIN = "START TRANSACTION";
export const COMMIT = "COMMIT AND NO CHAIN NO RELEASE";

export function isRefusedInTransaction(engineCode = ""): boolean {
  return REFUSED_IN_TRANSACTION.test(engineCode);
}

/** One step's transaction. Once part of it is committed, its mark says so until the step ends. */
export class SplitTransaction {
  #hasWritten = false;
  #mayHaveCommitted = false;
  /** A record that takes its place brings it back if it is rolled back. */
  #isMarkOurs = false;
  #markedBy: "us" | "the step" | undefined;

  constructor(
    private readonly mark: StepRow,
    private readonly ledger: SqlLedger,
    private readonly ask: Query,
  ) {}

  /** For a statement that has succeeded in the transaction. */
  see({ effect }: Statement): void {
    this.#hasWritten ||= effect.runs !== "nothing";
    this.#mayHaveCommitted ||= effect.mayCommit ?? false;
  }

  /** Commits the mark, so that a kill leaves the step in doubt. */
  async markNow(): Promise<void> {
    if (this.#markedBy) return;
    await this.ledger.create(true);
    await this.ledger.write([{ kind: "add-step", step: this.mark }]);
    this.#markedBy = "us";
    this.#isMarkOurs = true;
  }

  /** After a rollback that the server has confirmed as whole. */
  async rolledBack(): Promise<void> {
    if (this.#isMarkOurs && !this.#mayHaveCommitted) await this.ledger.write([this.#unmarking]);
  }

  /** To go before a record in the transaction, which takes the place of our mark. */
  handOver(): LedgerChange[] {
    const changes = this.#markedBy === "us" ? [this.#unmarking] : [];
    this.#markedBy = "the step";
    return changes;
  }

  /** Commits what came before a refused statement, and returns what to do once that has ended. */
  async suspend(): Promise<() => Promise<void>> {
    const { ledger, ask } = this;
    const isFirstWrite = !this.#markedBy && !this.#hasWritten;
    this.#hasWritten = true;
    this.#mayHaveCommitted = true;
    await this.markNow();
    await ask(COMMIT);
    const before = isFirstWrite ? await unlessRefused(readActivity(ask)) : undefined;
    return async () => {
      // With only a temporary table to its name, the step can still be run again from its start.
      if (before && !ranRowChanges(activitySince(before, await readActivity(ask)))) {
        await ledger.write([this.#unmarking]);
        [this.#markedBy, this.#hasWritten] = [undefined, false];
      }
      await ask(BEGIN);
    };
  }

  get #unmarking(): LedgerChange {
    return { kind: "forget-steps", name: this.mark.name, from: this.mark.step };
  }
}
