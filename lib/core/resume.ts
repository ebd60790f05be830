/** Goes on in a file after the steps that an earlier run committed. */
import type { Dialect, StateChange, Statement } from "../lexer/dialect.ts";
import { type Position, TextFault } from "./errors.ts";
import type { StepRow } from "./ledger.ts";
import { escapeRegExp } from "./text.ts";

export interface Hasher {
  update(text: string): void;
  /** The hex SHA-256 of the text so far. */
  digest(): string;
}

/** Counts and hashes the statements of one step after another. */
export class StepTally {
  #statements = 0;
  #line = 0;
  #hasher: Hasher;

  constructor(private readonly newHasher: () => Hasher) {
    this.#hasher = newHasher();
  }

  /** Returns the statement to use from here on, since its rows are hashed as they are read. */
  add(statement: Statement): Statement {
    if (statement.replayed) return statement;
    this.#statements++;
    this.#line = statement.line;
    this.#hasher.update(`\0${statement.text}`);
    return statement.rows ? { ...statement, rows: this.#hashed(statement.rows) } : statement;
  }

  /** Adds a statement that will not run. */
  pass(statement: Statement): void {
    for (const _ of this.add(statement).rows ?? []);
  }

  get total(): Pick<StepRow, "statements" | "line" | "checksum"> {
    return { statements: this.#statements, line: this.#line, checksum: this.#hasher.digest() };
  }

  restart(): void {
    this.#statements = 0;
    this.#hasher = this.newHasher();
  }

  *#hashed(rows: Iterable<string>): Generator<string> {
    for (const piece of rows) {
      this.#hasher.update(piece);
      yield piece;
    }
  }
}

/**
 * The statements that are left, preceded by those of the finished steps that restore connection
 * state. Throws if a finished step was edited, or if state that cannot be restored is needed.
 */
export function* resume(
  statements: Iterable<Statement>,
  done: readonly StepRow[],
  dialect: Dialect,
  tally: StepTally,
): Generator<Statement> {
  const lost = new LostState(dialect);
  let step = 0;
  let passed = 0;
  let start: Position = { line: 1, column: 1 };

  for (const statement of statements) {
    if (step === done.length) {
      lost.refuseUse(statement);
      yield statement;
      continue;
    }
    if (passed++ === 0) start = statement;
    tally.pass(statement);
    if (lost.canReplay(statement)) yield asReplay(statement);
    if (passed < done[step].statements) continue;
    if (tally.total.checksum !== done[step].checksum) throw edited(done[step], start);
    tally.restart();
    step++;
    passed = 0;
  }
  if (step < done.length) throw edited(done[step], start);
}

function asReplay(statement: Statement): Statement {
  const { effect } = statement;
  const role = effect.role === "state" ? "state" : "setting";
  return { ...statement, effect: { ...effect, role }, replayed: true };
}

function edited({ name, step, line }: StepRow, start: Position): TextFault {
  return new TextFault(
    `Step ${step} of this file is already committed, and has been edited since. ` +
      `It starts here, and its last statement was at line ${line}.`,
    start,
    "Restore the statements that ran, and make the change in a later statement. " +
      `Or undo them by hand and start over with \`mutastructura repair --restart ${name}\`.`,
  );
}

/** The connection state that finished steps set and that running them again would not restore. */
class LostState {
  readonly #byName = new Map<string, { line: number; use: RegExp }>();
  #pervasive: { name: string; line: number } | undefined;

  constructor(private readonly dialect: Dialect) {}

  canReplay(statement: Statement): boolean {
    const change = this.dialect.stateChange(statement);
    if (!change) return false;
    if (change.replayable && !this.#usedBy(statement, change)) {
      this.#regain(change);
      return true;
    }
    for (const name of change.names) {
      const use = new RegExp(`(?<![\\w@])${escapeRegExp(name)}(?![\\w$])`, "gi");
      this.#byName.set(name, { line: statement.line, use });
      if (change.pervasive) this.#pervasive = { name, line: statement.line };
    }
    return false;
  }

  refuseUse(statement: Statement): void {
    if (this.#byName.size === 0) return;
    const change = this.dialect.stateChange(statement);
    const used = this.#usedBy(statement, change);
    if (change) this.#regain(change);
    const { name, line } = used ?? this.#pervasive ?? {};
    if (name === undefined) return;
    throw new TextFault(
      `This statement depends on ${name}, which line ${line} set in an earlier run. ` +
        "That connection is gone, and the value is not guessed.",
      statement,
      `Set ${name} again just before this statement, or write its value here, and run again.`,
    );
  }

  #usedBy(
    { text, keyword, tokens }: Statement,
    change: StateChange | undefined,
  ): { name: string; line: number } | undefined {
    if (keyword === "DROP" && tokens.some((token) => token.toUpperCase() === "EXISTS")) return;
    for (const [name, { line, use }] of this.#byName) {
      // A statement that sets a name mentions it once without using it.
      const allowed = change?.names.includes(name) && !change.incidental ? 1 : 0;
      if ((text.match(use)?.length ?? 0) > allowed) return { name, line };
    }
  }

  #regain({ names }: StateChange): void {
    for (const name of names) {
      this.#byName.delete(name);
      if (this.#pervasive?.name === name) this.#pervasive = undefined;
    }
  }
}
