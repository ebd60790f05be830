import type { TextFault } from "../../core/errors.ts";
import { ForbiddenStatement, guardLedger } from "../../core/guard.ts";
import {
  type Direction,
  forgetRows,
  type LedgerChange,
  type LedgerPlace,
  type StepRow,
} from "../../core/ledger.ts";
import type { Substitution } from "../../core/placeholders.ts";
import type { Entry, FileEntry } from "../../core/plan.ts";
import { resume, type Resumption, StepTally } from "../../core/resume.ts";
import type { Statement } from "../../lexer/dialect.ts";
import type { Migration } from "../../source/folder.ts";
import { textHasher } from "../../source/hash.ts";
import type { ReadOptions, Script } from "../../source/script.ts";
import { runsOnChange } from "../project.ts";

/** One migration to take in one direction. */
export interface Job {
  readonly name: string;
  readonly direction: Direction;
  /** Absent if only the ledger is to change. */
  readonly script?: Script;
  /** What an earlier run recorded of it. */
  readonly steps: readonly StepRow[];
  /** The changes that commit with its last step. */
  finish(startedAt: number): LedgerChange[];
}

/** What holds for every job of a run. */
export interface Rules {
  /** Absent when files are checked with no database at hand. */
  readonly ledger?: LedgerPlace;
  readonly placeholders?: Substitution;
  /** The database is a scratch one, and no statement may reach beyond it. */
  readonly confined?: boolean;
}

export function applying(entry: FileEntry<Migration>, keepsRepeatables: boolean): Job {
  const { name, migration, steps, rows } = entry;
  const isRepeatable = migration.kind === "repeatable";
  return {
    name,
    direction: "up",
    script: migration.up,
    steps,
    finish(startedAt: number): LedgerChange[] {
      if (!isRepeatable) return [...forgetRows(rows), { kind: "record", migration, startedAt }];
      if (!keepsRepeatables && !runsOnChange(migration.up)) return [];
      return [...forgetRows(rows.slice(1)), {
        kind: "record",
        migration,
        startedAt,
        id: rows[0]?.id,
      }];
    },
  };
}

export function undoing(
  { name, migration, steps, rows }: Entry<Migration>,
  also: readonly LedgerChange[] = [],
): Job {
  const script = migration?.down?.exists ? migration.down : undefined;
  return { name, direction: "down", script, steps, finish: () => [...forgetRows(rows), ...also] };
}

export function newTally(): StepTally {
  return new StepTally(textHasher);
}

/** What is left of a job, each statement checked against the rules. Throws `TextFault`. */
export function* statementsOf(
  { script, steps }: Pick<Job, "script" | "steps">,
  rules: Rules,
  { onUnknown, ...options }: ReadOptions & Pick<Resumption, "onUnknown">,
): Generator<Statement> {
  if (!script) return;
  const { dialect } = script.source;
  const all = script.statements({ ...options, placeholders: rules.placeholders });
  const done = steps.filter(({ state }) => state === "done");
  const left = done.length > 0 ? resume(all, { done, dialect, tally: newTally(), onUnknown }) : all;
  for (const statement of left) {
    if (rules.ledger) guardLedger(statement, rules.ledger);
    const reach = rules.confined ? dialect.reachesOutside(statement) : undefined;
    if (reach) throw escapeOf(reach, statement);
    yield statement;
  }
}

function escapeOf(reach: string, statement: Statement): TextFault {
  return new ForbiddenStatement(
    `${reach} would reach outside the scratch database.`,
    statement,
    "Such a migration cannot be tried in isolation. Compare with a snapshot instead.",
  );
}
