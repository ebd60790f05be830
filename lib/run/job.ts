import { ForbiddenStatement, type SourceError } from "../base/errors.ts";
import type { Direction } from "../base/events.ts";
import type { Database } from "../engines/database.ts";
import type { Migration } from "../files/folder.ts";
import { impliedKeysOf } from "../files/foreign_keys.ts";
import { runsOnChange } from "../files/inputs.ts";
import type { RunFacts } from "../files/layouts/layout.ts";
import type { ReadOptions, Script } from "../files/script.ts";
import { Surrounded } from "../files/surrounded.ts";
import type { Entry } from "../history/entry.ts";
import { forgetInputs, recordInputs } from "../history/inputs.ts";
import {
  forgetRows,
  type LedgerChange,
  type LedgerPlace,
  type StepRow,
} from "../history/ledger.ts";
import { guardLedger } from "../history/ledger_guard.ts";
import type { FileEntry } from "../history/plan.ts";
import { orUndefined } from "../platform/files.ts";
import { currentFolder } from "../platform/process.ts";
import type { FolderOptions } from "../project/options.ts";
import type { Statement } from "../sql/dialect.ts";
import { placeholders, type Substitution } from "../sql/placeholders.ts";
import { startsWith } from "./step_digest.ts";
import { resume, type Resumption } from "./resume.ts";

/** One migration to take in one direction. */
export interface Job {
  readonly name: string;
  readonly direction: Direction;
  /** Absent if only the ledger is to change. */
  readonly script?: Script;
  /** What an earlier run recorded of it. */
  readonly steps: readonly StepRow[];
  /** It runs around the migrations, and is not counted among them. */
  readonly isCallback?: boolean;
  /** `finish` adds rows to the progress table. */
  readonly needsProgress?: boolean;
  /** The changes that commit with its last step. */
  finish(startedAt: number): LedgerChange[];
}

/** What holds for every job of a run. */
export interface StatementRules {
  /** Absent when files are checked with no database at hand. */
  readonly ledger?: LedgerPlace;
  readonly placeholders?: Substitution;
  readonly facts?: RunFacts;
  /** The database is a scratch one, and no statement may reach beyond it. */
  readonly confined?: boolean;
}

export function rulesOf(
  options: FolderOptions,
  database?: Database,
  confined = false,
): StatementRules {
  const values = options.placeholders ?? {};
  return {
    ledger: database?.ledger.place,
    placeholders: Object.keys(values).length > 0 ? placeholders(values) : undefined,
    facts: database && factsOf(database),
    confined,
  };
}

function factsOf({ name, ledger: { place, workingSchema, user } }: Database): RunFacts {
  const folder = orUndefined(currentFolder) ?? "";
  return { database: name, schema: workingSchema ?? place.schema, user, folder, now: new Date() };
}

export function placeholdersFor(
  { source: { layout, name } }: Script,
  { placeholders: given, facts }: StatementRules,
): Substitution | undefined {
  const builtIns = facts && layout.builtIns?.(facts, name);
  if (!builtIns) return given;
  const { pattern, valueOf } = placeholders(builtIns);
  return { pattern, valueOf: (match) => given?.valueOf(match) ?? valueOf(match.toLowerCase()) };
}

export function applying(entry: FileEntry<Migration>, keepsRepeatables: boolean): Job {
  const { name, migration, steps, rows } = entry;
  const isRepeatable = migration.kind === "repeatable";
  const isRecorded = !isRepeatable || keepsRepeatables || runsOnChange(migration.up);
  const inputs = isRecorded ? recordInputs(migration, entry.inputs) : [];
  // A repeatable's row is updated in place.
  const id = isRepeatable ? rows[0]?.id : undefined;
  const stale = forgetRows(rows.filter((row) => row.id !== id));
  return {
    name,
    direction: "up",
    script: migration.up,
    steps,
    needsProgress: inputs.length > 0,
    finish: (startedAt) =>
      isRecorded ? [...stale, { kind: "record", migration, startedAt, id }, ...inputs] : [],
  };
}

export function undoing(
  { name, migration, steps, rows, inputs }: Entry<Migration>,
  also: readonly LedgerChange[] = [],
): Job {
  return {
    name,
    direction: "down",
    script: migration?.down?.exists ? migration.down : undefined,
    steps,
    needsProgress: also.some(({ kind }) => kind === "add-step"),
    finish: () => [...forgetRows(rows), ...forgetInputs(inputs), ...also],
  };
}

/** What is left of a job, each statement checked against the rules. Throws `SourceError`. */
export function* statementsOf(
  { script, steps }: Pick<Job, "script" | "steps">,
  rules: StatementRules,
  { onUnknown, ...options }: ReadOptions & Pick<Resumption, "onUnknown">,
): Generator<Statement> {
  if (!script) return;
  const { dialect } = script.source;
  const reading = { ...options, placeholders: placeholdersFor(script, rules) };
  const done = steps.filter(({ state }) => state === "done");
  const all = asBegun(script, done, reading).statements(reading);
  const left = done.length > 0 ? resume(all, { done, dialect, onUnknown }) : all;
  // A file that resumes gets back the state that it had.
  const implied = done.length === 0 && impliedKeysOf(script);
  if (implied) yield implied;
  for (const statement of left) {
    if (rules.ledger) guardLedger(statement, rules.ledger);
    const reach = rules.confined ? dialect.reachesOutside(statement) : undefined;
    if (reach) throw escapeOf(reach, statement);
    yield statement;
  }
}

/** An earlier release may have begun the file without its callbacks. */
function asBegun(script: Script, [first]: readonly StepRow[], reading: ReadOptions): Script {
  if (!first || !(script instanceof Surrounded) || script.before.length === 0) return script;
  const { own, after } = script;
  return startsWith(own, first, reading) ? new Surrounded(own, [], after) : script;
}

function escapeOf(reach: string, statement: Statement): SourceError {
  return new ForbiddenStatement(
    `${reach} would reach outside the scratch database.`,
    statement,
    "Such a migration cannot be tried in isolation. Compare with a snapshot instead.",
  );
}
