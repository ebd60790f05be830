import { type Operation, OperationFailure, type Session } from "../engines/session.ts";
import type { LedgerChange } from "../history/ledger.ts";
import { nextTurn } from "../platform/process.ts";

const FULL_LENGTH = 64 * 1024;

export type Placement = (Operation & { kind: "record" })["placement"];

/** Operations that wait to be sent together, and what follows from each one's success. */
export class OperationQueue {
  #operations: Operation[] = [];
  #consequences: { after: number; action: () => void }[] = [];
  #length = 0;
  #underWay: Promise<void> | undefined;

  get isFull(): boolean {
    return this.#length >= FULL_LENGTH;
  }

  add(operation: Operation): void {
    this.#operations.push(operation);
    if (operation.kind === "statement") this.#length += operation.statement.text.length;
  }

  /** Changes that follow each other outside a transaction share one commit. */
  record(changes: readonly LedgerChange[], placement: Placement): void {
    if (changes.length === 0) return;
    const last = this.#operations.at(-1);
    if (
      placement === "own-transaction" && last?.kind === "record" &&
      last.placement === "own-transaction"
    ) {
      this.#operations.splice(-1, 1, { ...last, changes: [...last.changes, ...changes] });
    } else this.add({ kind: "record", changes, placement });
  }

  /** The action is taken if all that is here so far succeeds, even if something later fails. */
  onSuccess(action: () => void): void {
    this.#consequences.push({ after: this.#operations.length, action });
  }

  /** Throws if what was sent ahead has failed. */
  async settle(): Promise<void> {
    const underWay = this.#underWay;
    this.#underWay = undefined;
    await underWay;
  }

  /** Does not wait for the outcome, so that the next statements are read meanwhile. */
  async sendAhead(session: Session): Promise<void> {
    this.#underWay = this.send(session);
    this.#underWay.catch(() => {});
    // A driver writes on the event loop's next turn, and reading on would hold that back.
    await nextTurn();
  }

  async send(session: Session): Promise<void> {
    const [operations, consequences] = [this.#operations, this.#consequences];
    [this.#operations, this.#consequences, this.#length] = [[], [], 0];
    let completed = 0;
    try {
      await session.run(operations);
      completed = operations.length;
    } catch (error) {
      if (error instanceof OperationFailure) completed = error.facts.completed;
      throw error;
    } finally {
      for (const { after, action } of consequences) if (after <= completed) action();
    }
  }
}
