import { UsageError } from "../base/errors.ts";
import { type LedgerChange, markUndone } from "../history/ledger.ts";
import { findByName, namesOf } from "../history/names.ts";
import { undoneNames } from "../project/foreign_ledgers.ts";
import { warnIfMissing } from "../project/likely_mistakes.ts";
import type { ChangeOptions } from "../project/options.ts";
import { openProject, type Project, warn } from "../project/project.ts";
import { recordWithoutRunning } from "../project/record.ts";

/** The options of {@linkcode baseline}. */
export interface BaselineOptions extends ChangeOptions {
  /** The last migration that the database already has. A unique prefix will do, and so will `none`. */
  readonly name: string;
}

/** What {@linkcode baseline} did, or in a dry run would do. */
export interface BaselineResult {
  /** The files that were added to the ledger. */
  readonly recorded: readonly string[];
}

const NONE = "none";

/** Records every versioned migration up to one as applied, without running any. */
export async function baseline(options: BaselineOptions): Promise<BaselineResult> {
  await using project = await openProject(options, { locked: !options.dryRun });
  warnIfMissing(project.database, options);
  warn(project.folder.warnings, options);
  const versioned = project.folder.migrations.filter(({ kind }) => kind === "versioned");
  if (options.name === NONE && !versioned.some(({ name }) => name.startsWith(NONE))) {
    return { recorded: await recordWithoutRunning([], project, options, noneHasRun(project)) };
  }
  const last = findByName(versioned, options.name);
  const earlier = versioned.slice(0, versioned.indexOf(last)).filter(({ isBaseline }) =>
    !isBaseline
  );
  return { recorded: await recordWithoutRunning([...earlier, last], project, options) };
}

/** Overrules any other table that lists the files. One such mark ends the search for good. */
function noneHasRun(project: Project): LedgerChange[] {
  const begun = project.entries.find(({ applied, steps }) => applied || steps.length > 0);
  if (begun) {
    throw new UsageError(`The ledger already has ${begun.name}.`, {
      hint: "`baseline none` is for a database in which no migration has run.",
    });
  }
  const marks = undoneNames(project).size > 0 ? [] : project.folder.migrations.slice(0, 1);
  return namesOf(marks).map(markUndone);
}
