/** Groups a file's statements into steps: transactions, and statements that cannot be in one. */
import { SourceError } from "../base/errors.ts";
import { lineOf } from "../base/position.ts";
import type { Dialect, Effect, Statement } from "../sql/dialect.ts";
import { titleOf } from "../sql/tokens.ts";

/**
 * - `transaction`: a transaction that Mutastructura begins and commits.
 * - `own-transaction`: a transaction that the file begins and ends.
 * - `statement`: one statement outside any transaction.
 * - `locked`: a span such as `LOCK TABLES … UNLOCK TABLES`.
 */
export type StepKind = "transaction" | "own-transaction" | "statement" | "locked";

export interface Step {
  /** A `transaction` becomes the file's own when the file takes it over. */
  kind: StepKind;
  readonly first: Statement;
  /** So far. A step that changes nothing is not recorded, and counts as part of the next. */
  writes: boolean;
  /** The file's own statement that ends the step. It runs as part of `close`. */
  ending?: Statement;
}

export type StepEvent =
  | { readonly kind: "open"; readonly step: Step }
  | { readonly kind: "run" | "skip"; readonly statement: Statement }
  | { readonly kind: "close"; readonly step: Step }
  /** The end of the file, which closes the last step together with the ledger's row. */
  | { readonly kind: "finish"; readonly step?: Step };

const MAX_HELD = 1000;
const IDLE: Effect = { role: "state", runs: "nothing", readOnly: true };

export function* stepEventsOf(statements: Iterable<Statement>): Generator<StepEvent> {
  const stepper = new Stepper();
  const { events } = stepper;
  for (const statement of statements) {
    if (stepper.takesAsItIs(statement)) yield { kind: "run", statement };
    else {
      stepper.see(statement);
      yield* events.splice(0);
    }
  }
  stepper.finish();
  yield* events;
}

/** To a user, a statement that runs by itself is one, even if it shares a commit with its record. */
export function shownKindOf({ kind, first }: Step): StepKind {
  return kind === "transaction" && first.effect.role === "alone" ? "statement" : kind;
}

/** Why a step is not an ordinary transaction. */
export function reasonOf(step: Step): string | undefined {
  return shownKindOf(step) === "transaction" ? undefined : breakAt(step.first);
}

/** Why a transaction cannot simply run on through a statement. */
export function breakAt(statement: Statement): string {
  const { effect } = statement;
  return effect.reason
    ? `${titleOf(statement)} at ${lineOf(statement)} ${effect.reason}`
    : `the file controls its own transactions at ${lineOf(statement)}`;
}

/** It changes neither schema nor rows, although it may commit what others have changed. */
export function isIdle({ effect: { role, readOnly = false } }: Statement): boolean {
  return readOnly || (role !== "work" && role !== "alone");
}

/** Whether a statement sets connection state that the next file must not see. */
export function leavesState(statement: Statement, dialect: Dialect): boolean {
  const { role, readOnly, runs } = statement.effect;
  if (runs === "triggers" || (role === "state" && readOnly)) return false;
  const change = dialect.stateChange(statement);
  return change !== undefined && !change.incidental;
}

/**
 * A step is closed only when more work follows it, because the last one must also hold the ledger's
 * row. Until then, statements that merely set connection state are held back.
 */
class Stepper {
  readonly events: StepEvent[] = [];
  #step: Step | undefined;
  /** The step takes no further statements. */
  #full = false;
  #held: Statement[] = [];
  #autocommit = true;
  #cannotWrite = false;
  /** With autocommit off, the step has only called procedures, and each may have committed. */
  #mayHaveCommitted = false;
  #mayStayOpen = false;

  /** The bulk of a large file is more work for a step that already writes, and decides nothing. */
  takesAsItIs({ effect }: Statement): boolean {
    return !this.#full && this.#step?.writes === true && !this.#mayHaveCommitted &&
      effect.role === "work" &&
      !effect.commitsFirst && effect.autocommit === undefined;
  }

  see(statement: Statement): void {
    const { role, joins, mayStayOpen = false } = statement.effect;
    const open = this.#full ? undefined : this.#step;
    this.#mayStayOpen ||= mayStayOpen;
    if (joins && open?.kind === "transaction") return this.#takeOver(open, statement);
    if (open?.kind === "own-transaction") return this.#inOwnTransaction(open, statement);
    if (open?.kind === "locked") return this.#inLockedSpan(open, statement);
    if (open && (role === "work" || role === "state")) return this.#run(statement);

    const kind = this.#kindOpenedBy(statement);
    if (kind) {
      this.#close();
      this.#open(kind, statement);
      this.#run(statement);
      this.#full = role === "alone" && kind !== "own-transaction";
      return;
    }
    this.#full = true;
    this.#held.push(statement);
    // The lexer cannot read on until a change of quoting has taken effect.
    if (!this.#step || statement.changesReading || this.#held.length > MAX_HELD) this.#close();
  }

  finish(): void {
    const step = this.#step;
    const isOpen = step?.kind === "own-transaction" && !this.#full && !this.#mayHaveCommitted;
    if (isOpen && step.writes && !this.#mayStayOpen) {
      throw new SourceError(
        "The file ends inside the transaction that starts here.",
        step.first,
        "End the transaction with COMMIT. If the folder is written for a tool that would commit " +
          "it, such as sqlx, name that with --layout.",
      );
    }
    // What follows the last step joins it if it can, so that the file is still one commit.
    if (this.#held.every(canJoinLastStep)) {
      for (const statement of this.#held) {
        const isIdle = statement.effect.idleInTransaction;
        if (!isStrayEnding(statement)) {
          this.#run(isIdle ? { ...statement, effect: IDLE } : statement);
        }
      }
    } else this.#close();
    this.events.push({ kind: "finish", step: this.#step });
  }

  #kindOpenedBy({ keyword, effect }: Statement): StepKind | undefined {
    // A held `SET autocommit` is about to run.
    const autocommits = this.#held.reduce(
      (on, held) => held.effect.autocommit ?? on,
      this.#autocommit,
    );
    switch (effect.role) {
      case "work":
        return autocommits ? "transaction" : "own-transaction";
      case "begin":
        return "own-transaction";
      case "commit":
      case "rollback":
        return effect.chains ? "own-transaction" : undefined;
      case "alone":
        if (effect.isTransactional) return "transaction";
        return autocommits || effect.commitsFirst || keyword === "SET"
          ? "statement"
          : "own-transaction";
      case "lock":
        return "locked";
    }
  }

  #takeOver(step: Step, statement: Statement): void {
    const { effect, tokens } = statement;
    step.kind = "own-transaction";
    // A BEGIN with no modes would only earn a warning.
    const isVoid = effect.role === "begin" && tokens.length <= 2;
    this.#inOwnTransaction(step, { ...statement, effect: { ...effect, isVoid } });
  }

  #inOwnTransaction(step: Step, statement: Statement): void {
    const { role, commitsFirst, chains, autocommit } = statement.effect;
    if (commitsFirst) return this.#endBefore(statement);
    if (role !== "commit" && role !== "rollback" && !(autocommit && !this.#autocommit)) {
      return this.#run(statement);
    }
    if (role === "rollback") step.writes = false;
    this.#endWith(step, statement);
    if (chains) {
      this.#close();
      this.#open("own-transaction", statement);
    }
  }

  #inLockedSpan(step: Step, statement: Statement): void {
    const { role } = statement.effect;
    if (role === "unlock") this.#endWith(step, statement);
    else if (role === "lock" || role === "begin") this.#endBefore(statement);
    else this.#run(statement);
  }

  #endWith(step: Step, statement: Statement): void {
    step.ending = statement;
    this.#full = true;
    this.#autocommit = statement.effect.autocommit ?? this.#autocommit;
    if (statement.changesReading) this.#close();
  }

  #endBefore(statement: Statement): void {
    this.#full = true;
    this.see(statement);
  }

  #open(kind: StepKind, first: Statement): void {
    this.#step = { kind, first, writes: false };
    this.#full = false;
    this.#mayHaveCommitted = first.effect.role !== "begin";
    this.#cannotWrite = first.effect.role === "begin" && first.effect.readOnly === true;
    this.events.push({ kind: "open", step: this.#step });
  }

  #run(statement: Statement): void {
    const { role, readOnly, autocommit, allowsWrites, isVoid } = statement.effect;
    this.#autocommit = autocommit ?? this.#autocommit;
    if (allowsWrites) this.#cannotWrite = false;
    if (this.#step && (role === "work" || role === "alone") && !readOnly && !this.#cannotWrite) {
      this.#step.writes = true;
      this.#mayHaveCommitted &&= statement.effect.isProcedure === true;
    }
    this.events.push({ kind: isVoid ? "skip" : "run", statement });
  }

  #close(): void {
    if (this.#step) this.events.push({ kind: "close", step: this.#step });
    this.#step = undefined;
    for (const statement of this.#held.splice(0)) {
      if (isStrayEnding(statement)) this.events.push({ kind: "skip", statement });
      else this.#run(statement);
    }
  }
}

/** With no BEGIN before it, all that it does for the client is to leave earlier work committed. */
function isStrayEnding({ effect: { role } }: Statement): boolean {
  return role === "commit" || role === "rollback";
}

function canJoinLastStep(statement: Statement): boolean {
  const { role, idleInTransaction = false } = statement.effect;
  return role === "state" || idleInTransaction || isStrayEnding(statement);
}
