/** Goes on in a file after the steps that an earlier run committed. */
import { SourceError } from "../base/errors.ts";
import { type Place, placeOf } from "../base/position.ts";
import { PeriodicPause } from "../files/periodic_pause.ts";
import type { StepRow } from "../history/ledger.ts";
import type { Dialect, Effect, Statement } from "../sql/dialect.ts";
import { LostState } from "./lost_state.ts";
import { StepDigest } from "./step_digest.ts";

export interface Resumption {
  readonly done: readonly StepRow[];
  readonly dialect: Dialect;
  /** Told of a routine or block that ran in a step whose connection state is not on record. */
  readonly onUnknown?: (statement: Statement) => void;
}

/**
 * The statements that are left, after those that restore the connection's state. That comes from
 * the last step which has it on record, and from the text of any finished after it. Throws if a
 * finished step was edited, or if state that cannot be restored may be needed.
 */
export function* resume(
  statements: Iterable<Statement>,
  { done, dialect, onUnknown }: Resumption,
): Generator<Statement> {
  const digest = new StepDigest();
  const pause = new PeriodicPause(undefined);
  const lost = new LostState(dialect);
  const lastOnRecord = done.findLastIndex(({ connection }) => connection);
  const unobservable: Statement[] = [];
  let revertsQuoting = false;
  let step = 0;
  let passed = 0;
  let start: Place = { line: 1, column: 1 };

  for (const statement of statements) {
    if (step === done.length) {
      for (const text of lost.prepareFor(statement)) yield ours(text, statement);
      yield statement;
      continue;
    }
    if (passed++ === 0) start = statement;
    digest.pass(statement);
    if (pause.isDue(statement.text.length)) yield { ...ours("", statement), isPause: true };
    const { statements, checksum, connection } = done[step];
    const endsStep = passed === statements;
    // The transaction that it begins must wait until the state is restored.
    const chains = endsStep && statement.effect.chains === true && step >= lastOnRecord;
    const change = lost.pass(statement, step + 1);
    // The finished statements must be read with the quoting that they had.
    const isNeededNow = step > lastOnRecord ||
      (!change?.unobservable && (statement.changesReading || !change?.dependents));
    if (change && isNeededNow) {
      yield chains ? ours("COMMIT", statement, "setting") : replayed(statement);
    } else if (change?.unobservable) unobservable.push(replayed(statement));
    else if (step > lastOnRecord && statement.effect.isProcedure) onUnknown?.(statement);
    revertsQuoting ||= !change && statement.changesReading === true;
    if (!endsStep) continue;

    if (digest.total.checksum !== checksum) throw edited(done[step], start);
    const setters = connection ? lost.learn(connection, step + 1, statement.line) : [];
    if (connection && step === lastOnRecord) {
      const effect = { role: "setting", runs: "nothing", revertsQuoting } as const;
      yield { ...ours("", statement), effect, restores: connection.held, changesReading: true };
      yield* [...unobservable, ...setters.map(replayed)];
    }
    if (chains && step === done.length - 1) yield ours("BEGIN", statement, "begin");
    digest.restart();
    step++;
    passed = 0;
  }
  if (step < done.length) throw edited(done[step], start);
}

function replayed(statement: Statement): Statement {
  const { effect } = statement;
  const role = effect.role === "state" ? "state" : "setting";
  return { ...statement, effect: { ...effect, role, chains: false }, replayed: true };
}

/** A statement that is not in the file. If it fails, the error points at the given place. */
function ours(text: string, place: Place, role: Effect["role"] = "state"): Statement {
  const tokens = text.split(" ");
  const lexed = { kind: "statement", text, keyword: tokens[0], tokens, ...placeOf(place) } as const;
  return { ...lexed, effect: { role, runs: "nothing" }, replayed: true };
}

function edited({ name, step, line }: StepRow, start: Place): SourceError {
  return new SourceError(
    `Step ${step} of this file is already committed, and has been edited since. ` +
      `It starts here, and its last statement was at line ${line}.`,
    start,
    "Restore the statements that ran, and make the change in a later statement. " +
      `Or undo them by hand and start over with \`mutastructura repair --restart ${name}\`.`,
  );
}
