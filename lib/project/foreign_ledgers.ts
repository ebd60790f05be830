/** Finds other tools' ledgers in a database. */
import { DatabaseError } from "../base/errors.ts";
import type { RunEvent } from "../base/events.ts";
import { count } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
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

const TOOLS = LAYOUTS.flatMap(({ name, ledger }) => ledger ? [{ tool: name, format: ledger }] : []);
/** A table that has the columns of two formats is of the one that asks for more, or else the first. */
const STRICTEST_FIRST = TOOLS.toSorted((a, b) => b.format.columns.length - a.format.columns.length);
const COMMON_COLUMNS = ["id", "name", "version", "description", "applied_at"];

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
    const rows = await rowsOf(project, table).catch((error) =>
      // A table that this user may not read belongs to some other application.
      given === undefined && !database.lost.aborted ? [] : Promise.reject(error)
    );
    const known = toolOf(table, rows, folder.layout.name, given !== undefined);
    if (!known) continue;
    const { tool, format } = known;
    const fitsFolder = [tool, ...format.otherLayouts ?? []].includes(folder.layout.name);
    const entries = format.entries(
      format.binaryColumn ? await rowsOf(project, table, format.binaryColumn) : rows,
      folder.migrations,
    );
    found.push({ tool, format, fitsFolder, table, ...partedByUndone(entries, project) });
  }
  return found;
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

/** Columns that any ledger might have tell a tool only with its table's name, or its layout. */
function toolOf(
  table: string,
  rows: readonly Row[],
  layout: string,
  isGiven: boolean,
): typeof TOOLS[number] | undefined {
  const possible = STRICTEST_FIRST.filter(({ format }) =>
    format.columns.every((column) => rows[0]?.[column] !== undefined) &&
    (format.fits?.(rows) ?? true)
  );
  const named = (name: string): typeof TOOLS[number] | undefined =>
    possible.find(({ format }) => format.tables.includes(name));
  if (!isGiven) return named(table);
  return named(table) ?? named(parseTable(table).name) ??
    possible.find(({ tool, format }) => tool === layout || !hasCommonColumns(format));
}

export function hasCommonColumns({ columns }: ForeignLedgerFormat): boolean {
  return columns.every((column) => COMMON_COLUMNS.includes(column));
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
