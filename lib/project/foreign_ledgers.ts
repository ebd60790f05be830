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

export const USUAL_TABLES: readonly string[] = [
  ...new Set(TOOLS.flatMap(({ format }) => format.tables)),
];

/** Those that have rows: in the given table, or else under each tool's usual names. */
export async function foreignLedgers(
  project: Project,
  given: string | undefined = project.foreignTable,
): Promise<ForeignLedger[]> {
  const { database, folder } = project;
  const undone = undoneNames(project);
  const found: ForeignLedger[] = [];
  for (const table of given === undefined ? USUAL_TABLES : [given]) {
    if (table === database.ledger.place.name) continue;
    const read = (binary?: string): Promise<Row[]> =>
      database.ledger.readForeign(parseTable(table), binary);
    const rows = await read().catch((error) =>
      // A table that this user may not read belongs to some other application.
      given === undefined && !database.lost.aborted ? [] : Promise.reject(error)
    );
    const known = STRICTEST_FIRST.find(({ format: { tables, columns } }) =>
      (given !== undefined || tables.includes(table)) &&
      columns.every((column) => rows[0]?.[column] !== undefined)
    );
    if (!known) continue;
    const { tool, format } = known;
    const fitsFolder = [tool, ...format.otherLayouts ?? []].includes(folder.layout.name);
    const { true: overruled = [], false: entries = [] } = Object.groupBy(
      format.entries(
        format.binaryColumn ? await read(format.binaryColumn) : rows,
        folder.migrations,
      ),
      ({ file }) => `${file !== undefined && undone.has(file.name)}`,
    );
    found.push({ tool, format, fitsFolder, table, entries, overruled });
  }
  return found;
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
  for (const { schema, name } of await ledger.findElsewhere(USUAL_TABLES)) {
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
    const { length } = entries.filter(({ file }) => file);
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
