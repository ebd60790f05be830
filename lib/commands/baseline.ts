import { forgetProgress, forgetRows, type LedgerChange } from "../core/ledger.ts";
import { findByName, namesOf } from "../core/names.ts";
import type { Migration } from "../source/folder.ts";
import type { ChangeOptions } from "./options.ts";
import { openProject, type Project, warn } from "./project.ts";
import { warnIfMissing } from "./slips.ts";

/** The options of {@linkcode baseline}. */
export interface BaselineOptions extends ChangeOptions {
  /** The last migration that the database already has. A unique prefix will do. */
  readonly name: string;
}

/** What {@linkcode baseline} did, or in a dry run would do. */
export interface BaselineResult {
  /** The files that were added to the ledger. */
  readonly recorded: readonly string[];
}

/** Records every versioned migration up to one as applied, without running any. */
export async function baseline(options: BaselineOptions): Promise<BaselineResult> {
  await using project = await openProject(options, { locked: !options.dryRun });
  warnIfMissing(project.database, options);
  warn(project.folder.warnings, options);
  const versioned = project.folder.migrations.filter(({ kind }) => kind === "versioned");
  const last = findByName(versioned, options.name);
  const earlier = versioned.slice(0, versioned.indexOf(last)).filter(({ isBaseline }) =>
    !isBaseline
  );
  return { recorded: await recordWithoutRunning([...earlier, last], project, options) };
}

/** Adds those that the ledger lacks, in one transaction, and returns their names. */
export async function recordWithoutRunning(
  migrations: readonly Migration[],
  { entries, database }: Project,
  { dryRun }: ChangeOptions,
  progressChanges: readonly LedgerChange[] = [],
): Promise<string[]> {
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  const lacking = migrations.filter(({ name }) => !byName.get(name)?.applied);
  const changes = lacking.flatMap((migration): LedgerChange[] => {
    const { rows = [], steps = [] } = byName.get(migration.name) ?? {};
    return [...forgetRows(rows), ...forgetProgress(steps), { kind: "record", migration }];
  }).concat(progressChanges);
  if (!dryRun && changes.length > 0) {
    await database.ledger.create(progressChanges.length > 0);
    await database.ledger.write(changes);
  }
  return namesOf(lacking);
}
