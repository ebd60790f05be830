/** Finds other tools' ledgers in a database. */
import { DatabaseError } from "../core/errors.ts";
import { FOREIGN_TOOLS, type ForeignEntry, type ForeignTool } from "../core/foreign.ts";
import { count } from "../core/text.ts";
import type { Migration } from "../source/folder.ts";
import { parseTable } from "./connect.ts";
import type { Project } from "./project.ts";

export interface ForeignLedger {
  readonly tool: ForeignTool;
  readonly table: string;
  /** Without the files that have been rolled back since. */
  readonly entries: readonly ForeignEntry<Migration>[];
}

/** Those that have rows: in the given table, or else under each tool's usual name. */
export async function foreignLedgers(
  { database, folder, ledger }: Project,
  given?: string,
): Promise<ForeignLedger[]> {
  const undone = new Set(
    ledger.steps.filter(({ state }) => state === "undone").map(({ name }) => name),
  );
  const found = new Map<string, ForeignLedger>();
  for (const tool of FOREIGN_TOOLS) {
    const table = given ?? tool.table;
    if (found.has(table) || table === database.ledger.place.name) continue;
    const rows = await database.ledger.readForeign(parseTable(table), tool.binaryColumn)
      // A table that this user may not read belongs to some other application.
      .catch((error) => given === undefined && !database.lost.aborted ? [] : Promise.reject(error));
    if (rows.length === 0 || !tool.columns.every((column) => column in rows[0])) continue;
    const entries = tool.entries(rows, folder.migrations).filter(({ file }) =>
      !file || !undone.has(file.name)
    );
    found.set(table, { tool, table, entries });
  }
  return [...found.values()];
}

/** Migrating a database that another tool has migrated would run everything a second time. */
export async function refuseUnadopted(project: Project): Promise<void> {
  if (
    project.entries.some(({ migration, applied, steps }) =>
      migration && (applied || steps.length > 0)
    )
  ) return;
  for (const { tool, table, entries } of await foreignLedgers(project)) {
    const files = entries.filter(({ file }) => file).length;
    if (files === 0) continue;
    throw new DatabaseError(
      `${tool.tool}'s ledger, ${table}, records ${
        count(files, "file")
      } of this folder, and ours records none.`,
      {
        state: "Nothing was run.",
        hint: "Take its history over first, with `mutastructura adopt`.",
      },
    );
  }
}
