/** Reads jobs through without running them, to refuse what is broken before anything has run. */
import { checkSignal, TextFault } from "../../core/errors.ts";
import { ForbiddenStatement } from "../../core/guard.ts";
import { redact } from "../../core/redact.ts";
import { leavesState, type Move, movesOf, reasonOf, type StepKind } from "../../core/steps.ts";
import type { Quoting, Statement } from "../../lexer/dialect.ts";
import { Pace } from "../../source/pace.ts";
import { type Job, type Rules, statementsOf } from "./job.ts";

/** A step that a dry run would take. */
export interface PlannedStep {
  /** How it stands to transactions. */
  readonly kind: StepKind;
  /** The line on which it starts. */
  readonly line: number;
  /** How many statements it has. */
  statements: number;
  /** Why it is not an ordinary transaction. */
  readonly reason?: string;
  /** Its statements, with the `verbose` option. */
  readonly sql?: string[];
}

export interface Survey {
  readonly job: Job;
  readonly steps: PlannedStep[];
  /** False once the quoting is a guess, so that the rest may turn out otherwise. */
  certain: boolean;
  /** The first statement that keeps the job from being part of a larger transaction. */
  divider?: Statement;
  /** The first statement that sets state which the next file must not see. */
  stateSetter?: Statement;
  /** The first statement that names a database to work in. */
  switcher?: Statement;
  /** The last finished routine or block of which it is not known what state it left. */
  unknownState?: Statement;
  isEmpty: boolean;
  /** It may change the quoting that new connections start with. */
  changesDefaults: boolean;
  /** It is not one transaction, so it needs the progress table. */
  hasSteps: boolean;
}

export interface SurveyOptions {
  readonly quoting: Quoting;
  readonly keepsSql?: boolean;
  readonly signal?: AbortSignal;
}

export async function surveyAll(
  jobs: readonly Job[],
  rules: Rules,
  options: SurveyOptions,
): Promise<Survey[]> {
  const surveys: Survey[] = [];
  let certain = true;
  for (const job of jobs) {
    const found = await survey(job, rules, options, certain);
    certain &&= !found.changesDefaults;
    surveys.push(found);
  }
  return surveys;
}

export async function survey(
  job: Job,
  rules: Rules,
  options: SurveyOptions,
  certain = true,
): Promise<Survey> {
  checkSignal(options.signal);
  const found: Survey = {
    job,
    steps: [],
    certain,
    isEmpty: true,
    changesDefaults: false,
    hasSteps: false,
  };
  const dialect = job.script?.source.dialect;
  if (!dialect) return found;
  const pace = new Pace(options.signal);
  let { quoting } = options;
  let leading: Statement[] = [];

  function* guessingQuoting(): Generator<Statement> {
    const onUnknown = (statement: Statement): void => void (found.unknownState = statement);
    for (const statement of statementsOf(job, rules, { quoting: () => quoting, onUnknown })) {
      const change = statement.changesReading && dialect?.quotingAfter(statement, options.quoting);
      if (change) {
        quoting = change.quoting;
        found.certain &&= change.certain;
        found.changesDefaults ||= statement.keyword === "ALTER" ||
          (statement.keyword === "SET" && statement.effect.role === "alone");
      }
      if (statement.effect.revertsQuoting) found.certain = false;
      yield statement;
    }
  }

  function tally(statement: Statement): void {
    if (statement.replayed) return;
    const step = found.steps.at(-1);
    if (!step) return void (leading.length < 1000 && leading.push(statement));
    step.statements++;
    step.sql?.push(redact(statement.text));
  }

  function note(move: Move): void {
    if (move.kind === "open") {
      const { kind, first } = move.step;
      const sql = options.keepsSql ? [] : undefined;
      found.steps.push({ kind, line: first.line, statements: 0, reason: reasonOf(move.step), sql });
      leading.forEach(tally);
      leading = [];
      if (kind === "statement" || kind === "locked" || found.steps.length > 1) {
        found.divider ??= first;
      }
    } else if ("statement" in move) {
      const { statement } = move;
      const { role, reason, mayCommit } = statement.effect;
      tally(statement);
      if (statement.replayed) return;
      found.isEmpty = false;
      if (statement.keyword === "USE") found.switcher ??= statement;
      if (reason || role === "setting" || move.kind === "skip") {
        found.divider ??= statement;
      }
      found.hasSteps ||= mayCommit ?? false;
      if (dialect && !found.stateSetter && leavesState(statement, dialect)) {
        found.stateSetter = statement;
      }
    } else if (move.step) {
      const { ending, kind } = move.step;
      if (ending) tally(ending);
      if (ending?.effect.role === "rollback") found.divider ??= ending;
      found.hasSteps ||= move.kind === "close" || kind === "statement" || kind === "locked";
    }
  }

  try {
    for (const move of movesOf(guessingQuoting())) {
      note(move);
      if (move.kind !== "run") continue;
      const { text, rows } = move.statement;
      if (pace.isDue(text.length)) await pace.pause();
      if (rows) { for (const { length } of rows) if (pace.isDue(length)) await pace.pause(); }
    }
  } catch (error) {
    // Under a guessed quoting the fault may be ours. The run will find out.
    const isOurGuess = !found.certain && error instanceof TextFault &&
      !(error instanceof ForbiddenStatement);
    if (!isOurGuess) throw job.script?.explain(error);
  }
  return found;
}
