/** Finds other tools' ledgers in a database. */
import { DatabaseError } from "../base/errors.ts";
import type { RunEvent } from "../base/events.ts";
import { count } from "../base/text.ts";
import type { Folder, Migration } from "../files/folder.ts";
import { LAYOUTS } from "../files/layouts/all.ts";
import type { ForeignEntry, ForeignLedgerFormat } from "../files/layouts/foreign_ledger.ts";
import type { Row } from "../history/ledger.ts";
import { namesOf } from "../history/names.ts";
import { parseTable } from "./connect.ts";
import type { Project } from "./project.ts";

export interface ForeignLedger {
  readonly tool: string;
  readonly format: ForeignLedgerFormat;
  /** The folder is laid out as that tool would have it. */
  readonly fitsFolder: boolean;
  readonly table: string;
  /** Without those in `overruled`. */
  readonly entries: readonly ForeignEntry<Migration>[];
  /** What that ledger is wrong to list: rolled back here since, or adopted as pending. */
  readonly overruled: readonly ForeignEntry<Migration>[];
}

type Tool = Pick<ForeignLedger, "tool" | "format">;

const TOOLS = LAYOUTS.flatMap(({ name, ledger }) => ledger ? [{ tool: name, format: ledger }] : []);
/** A table that has the columns of two formats is of the one that asks for more, or else the first. */
const STRICTEST_FIRST = TOOLS.toSorted((a, b) => b.format.columns.length - a.format.columns.length);
const COMMON_COLUMNS = /^(id|name|version|description|hash|applied_at|created_at|run_on)$/;

const USUAL_TABLES: readonly string[] = [
  ...new Set(TOOLS.flatMap(({ format }) => format.tables)),
];

/** Elsewhere than on PostgreSQL, a schema would be another database. */
export function usualTables({ database }: Project): string[] {
  return USUAL_TABLES.filter((table) => database.engine === "postgresql" || !table.includes("."));
}

/** Those that have rows: in the given table, or else under each tool's usual names. */
export async function foreignLedgers(
  project: Project,
  given: string | undefined = project.foreignTable,
): Promise<ForeignLedger[]> {
  const { database, folder } = project;
  const found: ForeignLedger[] = [];
  for (const table of given === undefined ? usualTables(project) : [given]) {
    if (table === database.ledger.place.name) continue;
    // Where names have no letter case, both spellings find one table.
    if (found.some((ledger) => ledger.table.toUpperCase() === table)) continue;
    const ledger = await ledgerIn(project, table, given !== undefined).catch((error) =>
      // A table that this user may not read belongs to some other application.
      given === undefined && !database.lost.aborted ? undefined : Promise.reject(error)
    );
    if (!ledger) continue;
    const { tool, format, rows } = ledger;
    const entries = partedByUndone(format.entries(rows, folder.migrations), project);
    found.push({ tool, format, fitsFolder: fits(ledger, folder), table, ...entries });
  }
  return found;
}

/** The columns come first: an application's own `changelog` may be too large to read. */
async function ledgerIn(
  project: Project,
  table: string,
  isGiven: boolean,
): Promise<Tool & { rows: Row[] } | undefined> {
  const columns = await project.database.ledger.columnsOf(parseTable(table)) ?? [];
  const possible = STRICTEST_FIRST.filter(({ format }) =>
    format.columns.every((wanted) => columns.some((column) => column.toLowerCase() === wanted))
  );
  const named = (name: string): Tool[] =>
    possible.filter(({ format }) => format.tables.includes(name));
  // Columns that any ledger might have tell a tool only with its table's name, or its layout.
  const isTold = (tool: Tool): boolean =>
    fits(tool, project.folder) ||
    tool.format.columns.some((column) => !COMMON_COLUMNS.test(column));
  const tools = isGiven
    ? [...named(table), ...named(parseTable(table).name), ...possible.filter(isTold)]
    : named(table);
  for (const tool of tools) {
    const rows = await rowsOf(project, table, tool.format.binaryColumn);
    if (rows.length > 0 && (tool.format.fits?.(rows) ?? true)) return { ...tool, rows };
  }
}

function fits({ tool, format }: Tool, { layout }: Folder): boolean {
  return [tool, ...format.otherLayouts ?? []].includes(layout.name);
}

/** With the columns' names in lower case. */
export async function rowsOf(
  { database }: Project,
  table: string,
  binary?: string,
): Promise<Row[]> {
  const rows = await database.ledger.readForeign(parseTable(table), binary);
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([column, value]) => [column.toLowerCase(), value]))
  );
}

export function partedByUndone(
  all: readonly ForeignEntry<Migration>[],
  project: Project,
): Pick<ForeignLedger, "entries" | "overruled"> {
  const undone = undoneNames(project);
  const { true: overruled = [], false: entries = [] } = Object.groupBy(
    all,
    ({ file }) => `${file !== undefined && undone.has(file.name)}`,
  );
  return { entries, overruled };
}

/** The files of which we know better than any other ledger. There are none before `adopt`. */
export function undoneNames({ ledger }: Project): Set<string> {
  return new Set(ledger.steps.filter(({ state }) => state === "undone").map(({ name }) => name));
}

/**
 * Migrating a database that another tool has migrated would run everything a second time. Before a
 * first run in a database that has tables, it returns what to say of them.
 */
export async function refuseUnadopted(project: Project): Promise<RunEvent | undefined> {
  const hasBegun = project.entries.some(({ migration, applied, steps }) =>
    migration && (applied || steps.length > 0)
  );
  if (hasBegun || undoneNames(project).size > 0) return undefined;
  const usual = await foreignLedgers(project);
  refuseIfListed(usual, "");
  const { ledger } = project.database;
  const names = USUAL_TABLES.map((table) => parseTable(table).name);
  for (const { schema, name } of await ledger.findElsewhere(names)) {
    const table = `${schema}.${name}`;
    const own = `${ledger.place.schema}.${ledger.place.name}`;
    refuseIfListed(
      await foreignLedgers(project, table).catch(() => []),
      ` --from-table ${table}`,
      ` If that is another schema's history, start anew with --table ${own}.`,
    );
  }
  if (project.database.isMissing) return undefined;
  const { describeContents, refuseUnknownLedger, searchTables } = await import(
    "./unknown_ledger.ts"
  );
  const found = await searchTables(project, understoodAmong(usual));
  refuseUnknownLedger(found, project);
  return describeContents(found, project.database.name);
}

/** The files that any other ledger lists. A `thorough` search finds those of unknown make too. */
export async function listedElsewhere(project: Project, thorough: boolean): Promise<Set<string>> {
  const usual = await foreignLedgers(project);
  const files = usual.flatMap(({ entries }) => entries.flatMap(({ file }) => file ?? []));
  if (thorough) {
    const { searchTables } = await import("./unknown_ledger.ts");
    const { ledgers } = await searchTables(project, understoodAmong(usual));
    const undone = undoneNames(project);
    files.push(...[...ledgers.values()].flat().filter(({ name }) => !undone.has(name)));
  }
  return new Set(namesOf(files));
}

/** A tool's own ledger may well name a file that it has rolled back. */
function understoodAmong(ledgers: readonly ForeignLedger[]): string[] {
  return ledgers.filter(({ fitsFolder }) => fitsFolder).map(({ table }) => table);
}

function refuseIfListed(ledgers: readonly ForeignLedger[], option: string, otherwise = ""): void {
  for (const { tool, table, entries } of ledgers) {
    const { length } = entries.filter(({ file, failure }) => file && failure !== "unlisted");
    if (length === 0) continue;
    const files = count(length, "file");
    throw new DatabaseError(
      `${tool}'s ledger, ${table}, records ${files} of this folder, and ours records none.`,
      {
        state: "Nothing was run.",
        hint: `Take its history over first, with \`mutastructura adopt${option}\`.${otherwise}`,
      },
    );
  }
}
