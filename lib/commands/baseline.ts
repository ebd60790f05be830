import { findByName } from "../history/names.ts";
import { warnIfMissing } from "../project/likely_mistakes.ts";
import type { ChangeOptions } from "../project/options.ts";
import { openProject, warn } from "../project/project.ts";
import { recordWithoutRunning } from "../project/record.ts";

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
