import type { Finding } from "../core/errors.ts";
import type { LedgerContents } from "../core/ledger.ts";
import { type Entry, type FileEntry, plan } from "../core/plan.ts";
import type { Database, OpenOptions } from "../engines/database.ts";
import { building } from "../engines/server.ts";
import { DIALECTS } from "../lexer/dialects.ts";
import { type Folder, type Migration, readMigrations } from "../source/folder.ts";
import { connect, engineFor, lock } from "./connect.ts";
import type { ProjectOptions } from "./options.ts";

/** A folder beside a database, and where each migration stands. */
export interface Project extends AsyncDisposable {
  readonly folder: Folder;
  readonly database: Database;
  readonly ledger: LedgerContents;
  readonly entries: readonly Entry<Migration>[];
}

/** With `locked`, the ledger is read under the lock, and so stays true until disposal. */
export async function openProject(
  options: ProjectOptions,
  { locked, ...opening }: { locked: boolean } & Pick<OpenOptions, "create" | "mustExist">,
): Promise<Project> {
  const folder = await readMigrations(options, DIALECTS[engineFor(options)]);
  return await building(await connect(options, opening), async (database) => {
    if (locked) await lock(database, options);
    return await projectOf(folder, database);
  });
}

export async function projectOf(folder: Folder, database: Database): Promise<Project> {
  const ledger = await database.ledger.read();
  const entries = plan(folder.migrations, ledger);
  return {
    folder,
    database,
    ledger,
    entries,
    [Symbol.asyncDispose]: () => database[Symbol.asyncDispose](),
  };
}

/** Whether `migrate` would run it. */
export function isDue({ state, current, migration: { up } }: FileEntry<Migration>): boolean {
  if (state !== "repeatable") return state === "pending" || state === "partial";
  return !current || !runsOnChange(up);
}

export function runsOnChange(script: Migration["up"]): boolean {
  return script.source.layout.repeatsOnChange ?? script.says("on-change");
}

export function warn(
  findings: readonly Finding[],
  { onEvent }: ProjectOptions,
): readonly Finding[] {
  for (const finding of findings) onEvent?.({ type: "warning", finding });
  return findings;
}
