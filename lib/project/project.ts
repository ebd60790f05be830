import { closeOnError } from "../base/close_on_error.ts";
import type { DatabaseError, Finding } from "../base/errors.ts";
import type { Database, Ledger, OpenOptions } from "../engines/database.ts";
import { type Folder, type Migration, readMigrations, withRecorded } from "../files/folder.ts";
import { headingsOf } from "../files/layouts/layout.ts";
import { runsOnChange } from "../files/inputs.ts";
import { possibleUndo, unwritten } from "../files/likely_mistakes.ts";
import { UndoNames } from "../files/undo/names.ts";
import type { Entry } from "../history/entry.ts";
import type { LedgerContents } from "../history/ledger.ts";
import { findByName, namesOf } from "../history/names.ts";
import { type FileEntry, hasFile, plan } from "../history/plan.ts";
import { DIALECTS } from "../sql/dialects.ts";
import { connect, encodingFor, engineFor, foreignTableIn, lockOrRefusal } from "./connect.ts";
import type { ProjectOptions } from "./options.ts";

/** A folder beside a database, and where each migration stands. */
export interface Project extends AsyncDisposable {
  readonly folder: Folder;
  readonly database: Database;
  readonly ledger: LedgerContents;
  readonly entries: readonly Entry<Migration>[];
  /** Another tool's ledger, as the connection names it. */
  readonly foreignTable?: string;
  /** Why it is not locked, if that was only wished for. */
  readonly lockRefusal?: DatabaseError;
}

/** With `locked`, the ledger is read under the lock, and so stays true until disposal. */
export async function openProject(
  options: ProjectOptions,
  { locked, ...opening }:
    & { locked: boolean | "if-allowed" }
    & Pick<OpenOptions, "create" | "mayCreate" | "mustExist">,
): Promise<Project> {
  const dialect = DIALECTS[engineFor(options)];
  const folder = await readMigrations({ ...options, encoding: encodingFor(options) }, dialect);
  const opened = await connect(options, { ...opening, writes: locked !== false });
  return await closeOnError(opened, async (database) => {
    options.onConnect?.(database.label);
    warn(foundElsewhere(database.ledger), options);
    const foreignTable = foreignTableIn(options);
    warn(namedForAnother(foreignTable, database.ledger), options);
    const lockRefusal = locked ? await lockOrRefusal(database, options) : undefined;
    if (lockRefusal && locked === true) throw lockRefusal;
    const project = await projectOf(folder, database)
      .catch((error) => Promise.reject(lockRefusal ?? error));
    return { ...project, foreignTable, lockRefusal };
  });
}

/** With a schema for each tenant, that would be another tenant's history. */
function foundElsewhere({ workingSchema, place: { schema, name } }: Ledger): Finding[] {
  if (workingSchema === undefined) return [];
  return [{
    kind: "ledger-elsewhere",
    name,
    message:
      `The ledger in use is ${schema}.${name}, but the search path starts with ${workingSchema}.`,
    hint: `Confirm it with --table ${schema}.${name}, ` +
      `or give ${workingSchema} a history of its own with --table ${workingSchema}.${name}.`,
  }];
}

/** Services that share a database name a ledger each, and would now share ours. */
function namedForAnother(
  table: string | undefined,
  { chosen, place: { name } }: Ledger,
): Finding[] {
  if (table === undefined || table === "schema_migrations" || chosen) return [];
  return [{
    kind: "ledger-name",
    name,
    message: `x-migrations-table names golang-migrate's ledger. Ours is ${name}.`,
    hint: `Confirm it with --table ${name}, or give this folder a history of its own with --table.`,
  }];
}

export async function projectOf(folder: Folder, database: Database): Promise<Project> {
  const ledger = await database.ledger.read();
  return {
    ...planFolder(folder, ledger),
    database,
    ledger,
    [Symbol.asyncDispose]: () => database[Symbol.asyncDispose](),
  };
}

/** Where each migration stands, with the checks and warnings that only pending ones get. */
export function planFolder(
  asRead: Folder,
  ledger: Pick<LedgerContents, "rows" | "steps">,
): Pick<Project, "folder" | "entries"> {
  const folder = withRecorded(asRead, ledger);
  const names = new UndoNames(namesOf(folder.migrations));
  const halfRun = folder.callbacks.filter(({ name }) => namesOf(ledger.steps).includes(name));
  const entries = plan([...folder.migrations, ...halfRun], ledger).map((entry) =>
    guarded(entry, names, folder)
  );
  const likelyMistakes = [
    ...namesOf(entries.filter(isUnwritten)).map(unwritten),
    ...namesOf(entries.filter(({ state }) => state === "pending"))
      .filter((name) => names.mayBeUndo(name) && !names.asUndo(name)).map(possibleUndo),
  ];
  return {
    entries,
    folder: {
      ...folder,
      warnings: [...folder.warnings, ...likelyMistakes],
      likelyMistakes: [...folder.likelyMistakes, ...likelyMistakes],
    },
  };
}

/** Has a pending migration refuse to be read if it would run an undo. */
function guarded(entry: Entry<Migration>, names: UndoNames, folder: Folder): Entry<Migration> {
  if (!hasFile(entry)) return entry;
  const { name, migration, applied, current, steps } = entry;
  const isApplied = migration.kind === "repeatable" ? current : applied !== undefined;
  // While a statement waits for a person nothing runs, and `repair` must be able to read the file.
  if (isApplied || steps.some(({ state, evidence }) => state === "running" && !evidence)) {
    return entry;
  }
  const committed = steps.reduce((sum, { statements }) => sum + statements, 0);
  const undoName = names.asUndo(name);
  // A hint to rename it must not have it overwrite an undo file.
  const isTaken = undoName && !headingsOf(folder.layout) &&
    folder.migrations.some(({ name, down }) => down && name === undoName.of);
  const pending = { committed, undoName: isTaken ? {} : undoName };
  const up = migration.up.asPending(pending);
  return { ...entry, migration: { ...migration, up } };
}

/** Recording such a file would keep the SQL that is yet to be written from ever running. */
export function isUnwritten({ migration, applied, steps }: Entry<Migration>): boolean {
  return !applied && steps.length === 0 && (migration?.isTemplate() ?? false);
}

/** Whether `migrate` would run it. */
export function isDue(entry: FileEntry<Migration>): boolean {
  const { state, current, migration: { up } } = entry;
  if (isUnwritten(entry)) return false;
  if (state !== "repeatable") return state === "pending" || state === "partial";
  return !current || !runsOnChange(up);
}

/** The files up to the target, or all of them. */
export function filesUpTo(
  target: string | undefined,
  entries: readonly Entry<Migration>[],
): FileEntry<Migration>[] {
  const files = entries.filter(hasFile);
  return target === undefined
    ? files
    : files.slice(0, files.indexOf(findByName(files, target)) + 1);
}

export function warn(
  findings: readonly Finding[],
  { onEvent }: Pick<ProjectOptions, "onEvent">,
): readonly Finding[] {
  for (const finding of findings) onEvent?.({ type: "warning", finding });
  return findings;
}
