import type { Finding } from "../base/errors.ts";
import { findingOf } from "../base/findings.ts";
import type { Entry, MigrationState } from "../history/entry.ts";
import type { MigrationKind } from "../history/ledger.ts";
import { progressOf, renamed } from "../history/plan.ts";
import { refuseUnadopted } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders, warnIfMissing } from "../project/likely_mistakes.ts";
import { newerIn, type NewerOptions } from "../project/newer.ts";
import type { ProjectOptions } from "../project/options.ts";
import { openProject, warn } from "../project/project.ts";
import { renamesOf } from "../run/renames.ts";

/** Where one migration stands. */
export interface MigrationStatus {
  /** Its path within the migrations folder. */
  readonly name: string;
  /** Its state. */
  readonly state: MigrationState;
  /** Whether it runs once or again. */
  readonly kind: MigrationKind;
  /** Whether the ledger records the file as it is now. */
  readonly current: boolean;
  /** The SHA-256 of the file; of a missing file, the one in the ledger. */
  readonly checksum?: string;
  /** When it was last applied, in ISO 8601 and UTC. */
  readonly installedOn?: string;
  /** The user who applied it. */
  readonly installedBy?: string;
  /** How long that took. */
  readonly milliseconds?: number;
  /** How far a partial migration has come. */
  readonly progress?: string;
}

/** What {@linkcode status} found. */
export interface StatusResult {
  /** The database's name and place, with no password. */
  readonly database: string;
  /** The files in order, and then the ledger's rows that have no file. */
  readonly migrations: readonly MigrationStatus[];
  /** Whether the ledger records every file as it is now, and nothing else that `allowNewer` does not accept. */
  readonly upToDate: boolean;
  /** Files that are passed over or renamed, an unadopted ledger, and unused placeholders. */
  readonly warnings: readonly Finding[];
}

/** Says where each migration stands. It writes nothing and does not wait for the lock. */
export async function status(options: ProjectOptions & NewerOptions): Promise<StatusResult> {
  await using project = await openProject(options, { locked: false });
  const { entries, ledger, folder } = project;
  warnIfMissing(project.database, options);
  const unadopted = await findingOf("unadopted", folder.path, () => refuseUnadopted(project));
  const renames = renamesOf(project, options);
  const { accepted } = newerIn(project, renames, options);
  const hasRepeatablesToRun = ledger.keepsRepeatables && accepted.size === 0;
  return {
    database: project.database.label,
    migrations: entries.map(statusOf),
    upToDate: entries.every(({ name, state, current }) =>
      state === "repeatable"
        ? current || !hasRepeatablesToRun
        : state === "applied" || accepted.has(name)
    ),
    warnings: warn([
      ...folder.warnings,
      ...unadopted,
      ...renames.map(renamed),
      ...unusedPlaceholders(folder, options),
    ], options),
  };
}

function statusOf(entry: Entry): MigrationStatus {
  const { name, state, current, migration, applied } = entry;
  const { kind = "versioned", checksum } = migration ?? applied ?? {};
  const { installedOn, installedBy, milliseconds } = applied ?? {};
  return {
    name,
    state,
    kind,
    current,
    checksum,
    installedOn,
    installedBy,
    milliseconds,
    progress: progressOf(entry),
  };
}
