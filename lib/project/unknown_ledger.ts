/** Looks for a table of any name and make that says a folder's files have run. */
import { DatabaseError } from "../base/errors.ts";
import { count, someOf } from "../base/text.ts";
import type { Table } from "../engines/table_search.ts";
import type { Migration } from "../files/folder.ts";
import { PROGRESS_SUFFIX } from "../history/ledger.ts";
import { LedgerEvidence } from "../history/ledger_evidence.ts";
import type { Project } from "./project.ts";

/** A few rows show whether a table is worth reading. */
const ROWS = { glance: 20, ledger: 20_000 };
const LEDGER_NAME = /migrat|schema.?(version|history|change)|changelog|db.?version/i;
const OUR_COLUMNS = ["id", "name", "checksum"];

export interface Found {
  /** All but our own. */
  readonly tables: readonly Table[];
  /** Each with the files that it lists, in their order. */
  readonly ledgers: ReadonlyMap<Table, readonly Migration[]>;
  /** Those that could be a ledger of this folder, with nothing to prove it. */
  readonly suspects: readonly Table[];
}

/** `understood` names the tables whose meaning is known already. */
export async function searchTables(
  { database: { ledger }, folder }: Project,
  understood: readonly string[],
): Promise<Found> {
  const { schema, name } = ledger.place;
  const search = await ledger.tableSearch();
  const tables = (await search.tables()).filter((table) =>
    (table.schema ?? schema) !== schema || ![name, name + PROGRESS_SUFFIX].includes(table.name)
  );
  const isOursElsewhere = (table: Table): boolean =>
    (table.schema ?? schema) !== schema &&
    OUR_COLUMNS.every((column) => table.columns.includes(column));
  const candidates = tables.filter((table) =>
    table.searched.length > 0 && !understood.includes(table.name) &&
    !(ledger.isChosen && isOursElsewhere(table))
  );

  const files = folder.migrations.filter(({ kind }) => kind === "versioned");
  const evidence = new LedgerEvidence(files);
  const glances = await search.rowsOf(candidates, ROWS.glance);
  const likely = candidates.filter((table) => evidence.isLedger(glances.get(table) ?? []));
  const ledgers = new Map<Table, Migration[]>();
  const suspects = candidates.filter((table) =>
    glances.get(table)?.length !== 0 && LEDGER_NAME.test(table.name) && !likely.includes(table)
  );
  for (const table of likely) {
    const rows = (await search.rowsOf([table], ROWS.ledger)).get(table) ?? glances.get(table);
    const listed = evidence.filesIn(rows ?? []);
    if (listed.size === 0) continue;
    // With --table, another schema's history is that schema's own affair.
    if (ledger.isChosen && !table.isNear && table.schema !== schema) suspects.push(table);
    else ledgers.set(table, files.filter((file) => listed.has(file)));
  }
  return { tables, ledgers, suspects };
}

export function refuseUnknownLedger({ ledgers }: Found, { database: { ledger } }: Project): void {
  for (const [table, files] of ledgers) {
    const own = `${ledger.place.schema}.${ledger.place.name}`;
    throw new DatabaseError(
      `The table ${labelOf(table)} looks like a ledger: it lists ${count(files.length, "file")} ` +
        "of this folder, and ours records none.",
      {
        state: "Nothing was run.",
        hint:
          `Record what has run with \`mutastructura baseline ${files.at(-1)?.name}\`, or, if a ` +
          `known tool wrote it, with \`mutastructura adopt --from-table ${labelOf(table)}\`. ` +
          (table.isNear
            ? "If none of the files has run here, empty that table for the first run."
            : `If that is another schema's history, start anew with --table ${own}.`),
      },
    );
  }
}

/** Nothing for an empty database. */
export function describeContents({ tables, suspects }: Found): string | undefined {
  if (tables.length === 0) return undefined;
  const suspicion = suspects.length > 0 ? ` ${someOf(suspects.map(labelOf), 3)} may be one.` : "";
  return `the database was not empty: it has ${count(tables.length, "table")} ` +
    `(${
      someOf(tables.map(labelOf), 3)
    }), and no ledger was found that lists these files.${suspicion} ` +
    "If some have run already, record them with `mutastructura baseline NAME`.";
}

function labelOf({ schema, name, isNear }: Table): string {
  return isNear ? name : `${schema}.${name}`;
}
