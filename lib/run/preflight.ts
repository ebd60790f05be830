/** Reads jobs through without running them, to refuse what is broken before anything has run. */
import { checkSignal, ForbiddenStatement, SourceError } from "../base/errors.ts";
import type { Lines } from "../base/events.ts";
import { PeriodicPause } from "../files/periodic_pause.ts";
import type { Quoting, Statement } from "../sql/dialect.ts";
import { type Job, type StatementRules, statementsOf } from "./job.ts";
import { shownLineOf, shownText } from "./shown.ts";
import {
  leavesState,
  reasonOf,
  shownKindOf,
  type StepEvent,
  stepEventsOf,
  type StepKind,
} from "./steps.ts";

/** A step that a dry run would take. */
export interface PlannedStep extends Lines {
  /** How it stands to transactions. */
  readonly kind: StepKind;
  /** How many statements it has. */
  statements: number;
  /** Why it is not an ordinary transaction. */
  readonly reason?: string;
  /** Its statements, with the `verbose` option. */
  readonly sql?: string[];
}

export interface Preflight {
  readonly job: Job;
  readonly steps: PlannedStep[];
  /** False once the quoting is a guess, so that the rest may turn out otherwise. */
  certain: boolean;
  /** The first statement that keeps the job from being part of a larger transaction. */
  firstBreak?: Statement;
  /** The first statement that sets state which the next file must not see. */
  stateSetter?: Statement;
  /** The first statement that names a database to work in. */
  firstUse?: Statement;
  /** The last finished routine or block of which it is not known what state it left. */
  unknownState?: Statement;
  isEmpty: boolean;
  /** It may change the quoting that new connections start with. */
  changesDefaults: boolean;
  /** It is not one transaction, so it needs the progress table. */
  hasSteps: boolean;
}

export interface PreflightOptions {
  readonly quoting: Quoting;
  readonly keepsSql?: boolean;
  readonly signal?: AbortSignal;
  readonly observe?: (job: Job, event: StepEvent) => void;
}

export async function preflightAll(
  jobs: readonly Job[],
  rules: StatementRules,
  options: PreflightOptions,
): Promise<Preflight[]> {
  const preflights: Preflight[] = [];
  let certain = true;
  for (const job of jobs) {
    const found = await preflight(job, rules, options, certain);
    certain &&= !found.changesDefaults;
    preflights.push(found);
  }
  return preflights;
}

export async function preflight(
  job: Job,
  rules: StatementRules,
  options: PreflightOptions,
  certain = true,
): Promise<Preflight> {
  checkSignal(options.signal);
  const found: Preflight = {
    job,
    steps: [],
    certain,
    isEmpty: true,
    changesDefaults: false,
    hasSteps: false,
  };
  const dialect = job.script?.source.dialect;
  if (!dialect) return found;
  const pause = new PeriodicPause(options.signal);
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

  function addToStep(statement: Statement): void {
    if (statement.replayed) return;
    const step = found.steps.at(-1);
    if (!step) return void (leading.length < 1000 && leading.push(statement));
    step.statements++;
    step.sql?.push(shownText(statement));
  }

  function note(event: StepEvent): void {
    if (event.kind === "open") {
      const [kind, first] = [shownKindOf(event.step), event.step.first];
      const sql = options.keepsSql ? [] : undefined;
      found.steps.push({
        kind,
        ...shownLineOf(first),
        statements: 0,
        reason: reasonOf(event.step),
        sql,
      });
      leading.forEach(addToStep);
      leading = [];
      if (kind === "statement" || kind === "locked" || found.steps.length > 1) {
        found.firstBreak ??= first;
      }
    } else if ("statement" in event) {
      const { statement } = event;
      const { role, reason, mayCommit, isVoid } = statement.effect;
      addToStep(statement);
      if (statement.isImplied) found.firstBreak ??= statement;
      if (statement.replayed) return;
      found.isEmpty = false;
      if (statement.keyword === "USE") found.firstUse ??= statement;
      if (reason || role === "setting" || (event.kind === "skip" && !isVoid)) {
        found.firstBreak ??= statement;
      }
      found.hasSteps ||= mayCommit ?? false;
      if (dialect && !found.stateSetter && leavesState(statement, dialect)) {
        found.stateSetter = statement;
      }
    } else if (event.step) {
      const [kind, ending] = [shownKindOf(event.step), event.step.ending];
      if (ending) addToStep(ending);
      if (ending?.effect.role === "rollback") found.firstBreak ??= ending;
      found.hasSteps ||= event.kind === "close" || kind === "statement" || kind === "locked";
    }
  }

  try {
    for (const event of stepEventsOf(guessingQuoting())) {
      note(event);
      options.observe?.(job, event);
      if (event.kind !== "run") continue;
      const { text, rows, isPause } = event.statement;
      if (isPause || pause.isDue(text.length)) await pause.pause();
      if (rows) { for (const { length } of rows) if (pause.isDue(length)) await pause.pause(); }
    }
  } catch (error) {
    // Under a guessed quoting the fault may be ours. The run will find out.
    const isOurGuess = !found.certain && error instanceof SourceError &&
      !(error instanceof ForbiddenStatement);
    if (!isOurGuess) throw job.script?.explain(error);
  }
  return found;
}
