import type { Finding } from "../core/errors.ts";
import type { MigrationKind } from "../core/ledger.ts";
import { type Entry, type MigrationState, renamed } from "../core/plan.ts";
import { count } from "../core/text.ts";
import { findingOf } from "./findings.ts";
import { refuseUnadopted } from "./foreign.ts";
import type { ProjectOptions } from "./options.ts";
import { openProject, warn } from "./project.ts";
import { renamesOf } from "./renames.ts";
import { unusedPlaceholders, warnIfMissing } from "./slips.ts";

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
  /** The files in order, and then the ledger's rows that have no file. */
  readonly migrations: readonly MigrationStatus[];
  /** Whether the ledger records every file as it is now, and nothing else. */
  readonly upToDate: boolean;
  /** Files that are passed over or renamed, an unadopted ledger, and unused placeholders. */
  readonly warnings: readonly Finding[];
}

/** Says where each migration stands. It writes nothing and does not wait for the lock. */
export async function status(options: ProjectOptions): Promise<StatusResult> {
  await using project = await openProject(options, { locked: false });
  const { entries, ledger, folder } = project;
  warnIfMissing(project.database, options);
  const unadopted = await findingOf("unadopted", folder.path, () => refuseUnadopted(project));
  return {
    migrations: entries.map(statusOf),
    upToDate: entries.every(({ state, current }) =>
      state === "applied" || (state === "repeatable" && (current || !ledger.keepsRepeatables))
    ),
    warnings: warn([
      ...folder.warnings,
      ...unadopted,
      ...renamesOf(project, options).map(renamed),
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

export function progressOf({ steps }: Entry): string | undefined {
  const last = steps.at(-1);
  if (!last) return undefined;
  const done = steps.reduce(
    (sum, { state, statements }) => state === "done" ? sum + statements : sum,
    0,
  );
  return `${count(done, "statement")} ${last.direction === "down" ? "of its undo " : ""}committed` +
    (last.state === "running" ? `, line ${last.line} running or in doubt` : "");
}
