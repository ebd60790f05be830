/** Files × ledger: where each migration stands, and what is wrong with that. */
import type { Finding } from "./errors.ts";
import {
  INIT_FILE,
  type LedgerContents,
  type LedgerRow,
  type Recordable,
  type StepRow,
} from "./ledger.ts";
import { namesOf } from "./names.ts";

/** Where a migration stands. */
export type MigrationState =
  | "applied"
  | "pending"
  | "changed"
  | "missing"
  | "partial"
  | "repeatable";

export interface Plannable extends Recordable {
  /** It stands for every migration before it, in a database that has none of them. */
  readonly isBaseline: boolean;
  /** Whether a stored checksum is that of this file, give or take its BOM and line ends. */
  matches(checksum: string): boolean;
}

export interface Entry<M extends Plannable = Plannable> {
  readonly name: string;
  readonly state: MigrationState;
  /** Absent if the file is missing. */
  readonly migration?: M;
  /** Every row of this name: the oldest ledger may have several, and a row may record a failure. */
  readonly rows: readonly LedgerRow[];
  /** The row that says it was applied. */
  readonly applied?: LedgerRow;
  /** The progress of a run that stopped in it. */
  readonly steps: readonly StepRow[];
  /** `applied` records the file as it is now. */
  readonly current: boolean;
}

export type FileEntry<M extends Plannable> = Entry<M> & { readonly migration: M };

export function hasFile<M extends Plannable>(entry: Entry<M>): entry is FileEntry<M> {
  return entry.migration !== undefined;
}

/** An entry for each file, in order, and then one for each recorded name that has no file. */
export function plan<M extends Plannable>(
  migrations: readonly M[],
  ledger: Pick<LedgerContents, "rows" | "steps">,
): Entry<M>[] {
  const rowsByName = Map.groupBy(ledger.rows, ({ name }) => name.normalize());
  const stepsByName = Map.groupBy(ledger.steps.filter(({ step }) => step > 0), ({ name }) => name);
  const begun = new Set(stepsByName.keys());
  for (const [name, rows] of rowsByName) if (rows.some(({ success }) => success)) begun.add(name);

  function entryFor(name: string, migration?: M): Entry<M> {
    const rows = rowsByName.get(name) ?? [];
    const steps = stepsByName.get(name) ?? [];
    const successes = rows.filter(({ success }) => success);
    const matching = successes.findLast(({ checksum }) => migration?.matches(checksum));
    const facts = {
      name,
      migration,
      rows,
      steps,
      applied: matching ?? successes.at(-1),
      current: matching !== undefined,
    };
    return { ...facts, state: stateOf(facts) };
  }

  const known = new Set([INIT_FILE, ...namesOf(migrations)]);
  return [
    ...inEffect(migrations, begun).map((migration) => entryFor(migration.name, migration)),
    ...[...begun].filter((name) => !known.has(name)).map((name) => entryFor(name)),
  ];
}

function stateOf({ migration, steps, applied, current }: Omit<Entry, "state">): MigrationState {
  if (!migration) return "missing";
  if (steps.length > 0) return "partial";
  if (migration.kind === "repeatable") return "repeatable";
  return current ? "applied" : applied ? "changed" : "pending";
}

/** A database starts from a baseline file or from the first migration, never from both. */
function inEffect<M extends Plannable>(migrations: readonly M[], begun: Set<string>): M[] {
  const isNew = !migrations.some(({ name, kind }) => kind === "versioned" && begun.has(name));
  const start = migrations.findLastIndex(({ name, isBaseline }) =>
    isBaseline && (isNew || begun.has(name))
  );
  return migrations.filter(({ name, isBaseline }, index) =>
    begun.has(name) || index === start || (index > start && !isBaseline)
  );
}

/** Where the folder and the ledger disagree. */
export function disagreements(entries: readonly Entry[]): Finding[] {
  const newest = entries.findLastIndex(({ migration, applied }) =>
    migration?.kind === "versioned" && applied
  );
  const pendingByChecksum = new Map(
    entries.filter(({ state }) => state === "pending").map((
      { migration, name },
    ) => [migration?.checksum, name]),
  );
  return entries.flatMap(({ name, state, applied }, index): Finding[] => {
    if (state === "changed") {
      return [{
        kind: "changed",
        name,
        message: `${name} has changed since it was applied, and is not run again.`,
        hint:
          "Restore it and put the change in a new migration, or accept it with `mutastructura repair`.",
      }];
    }
    if (state === "missing") {
      const twin = pendingByChecksum.get(applied?.checksum);
      return [{
        kind: "missing",
        name,
        message: `${name} is in the ledger but missing from the folder.` +
          (twin ? ` It looks renamed to ${twin}, which counts as a new migration.` : ""),
        hint: twin
          ? "Give it back its old name, or it runs a second time."
          : "Restore the file, or drop its row with `mutastructura repair --prune`.",
      }];
    }
    if (state !== "pending" || index > newest) return [];
    const last = entries[newest].name;
    return [{
      kind: "out-of-order",
      name,
      message: `${name} is out of order: it sorts before ${last}, which is applied.`,
      hint: "Rename it so that it sorts last, or let it through --strict with --out-of-order.",
    }];
  });
}
