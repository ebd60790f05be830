/** Looks for a table of any name and make that says a folder's files have run. */
import { DatabaseError } from "../base/errors.ts";
import type { RunEvent } from "../base/events.ts";
import { count, sentences, someOf } from "../base/text.ts";
import type { Table } from "../engines/table_search.ts";
import type { Migration } from "../files/folder.ts";
import { isNamedLikeLedger, LedgerEvidence, likenessOf } from "../history/ledger_evidence.ts";
import { namesOf } from "../history/names.ts";
import type { Project } from "./project.ts";
import { toolsTablesOf } from "./tools_ledger.ts";

/** A few rows show whether a table is worth reading. */
const ROWS = { glance: 20, ledger: 20_000 };
const OUR_COLUMNS = ["id", "name", "checksum"];

export interface Found {
  /** All but our own, and an empty ledger of the folder's tool. */
  readonly tables: readonly Table[];
  /** Each with the files that it lists, in their order. */
  readonly ledgers: ReadonlyMap<Table, readonly Migration[]>;
  /** Those that could be a ledger of this folder, with nothing to prove it. */
  readonly suspects: readonly Table[];
}

/** `understood` names the tables whose meaning is known already. */
export async function searchTables(
  { database, folder }: Project,
  understood: readonly string[],
): Promise<Found> {
  const { ledger } = database;
  const { schema } = ledger.place;
  const search = await ledger.tableSearch();
  const tables = (await search.tables()).filter((table) =>
    (table.schema ?? schema) !== schema || !ledger.tables.some(({ name }) => name === table.name)
  );
  const isOursElsewhere = (table: Table): boolean =>
    (table.schema ?? schema) !== schema &&
    OUR_COLUMNS.every((column) => table.columns.includes(column));
  const candidates = tables.filter((table) =>
    table.searched.length > 0 && !understood.includes(table.name) &&
    !(ledger.chosen && isOursElsewhere(table))
  );

  const files = folder.migrations.filter(({ kind }) => kind === "versioned");
  const evidence = new LedgerEvidence(files);
  const glances = await search.rowsOf(candidates, ROWS.glance);
  const likely = candidates.filter((table) =>
    evidence.isLedger(glances.get(table) ?? [], likenessOf(table.name, table.columns))
  );
  const ledgers = new Map<Table, Migration[]>();
  const suspects = candidates.filter((table) =>
    glances.get(table)?.length !== 0 && isNamedLikeLedger(table.name) && !likely.includes(table)
  );
  for (const table of likely) {
    const rows = (await search.rowsOf([table], ROWS.ledger)).get(table) ?? glances.get(table);
    const listed = evidence.filesIn(rows ?? [], likenessOf(table.name, table.columns));
    if (listed.size === 0) continue;
    // Where --table names a schema, another schema's history is that schema's own affair.
    if (ledger.chosen?.schema && !table.isNear && table.schema !== schema) suspects.push(table);
    else ledgers.set(table, files.filter((file) => listed.has(file)));
  }
  const standIns = namesOf(toolsTablesOf(folder.layout, database));
  const isStandIn = (table: Table): boolean =>
    standIns.includes(table.name) && glances.get(table)?.length === 0;
  return { tables: tables.filter((table) => !isStandIn(table)), ledgers, suspects };
}

export function refuseUnknownLedger({ ledgers }: Found, { database }: Project): void {
  const [[table, files] = []] = ledgers;
  if (!table || !files) return;
  const { schema, name } = database.ledger.place;
  throw new DatabaseError(
    `The table ${labelOf(table)} looks like a ledger: it lists ${count(files.length, "file")} ` +
      "of this folder, and ours records none.",
    {
      state: "Nothing was run.",
      hint: sentences(
        `Take its history over with \`mutastructura adopt --from-table ${labelOf(table)}\`.`,
        table.isNear
          ? "If none of the files has run here, say so with `mutastructura baseline none`."
          : `If that is another schema's history, start anew with --table ${schema}.${name}.`,
      ),
    },
  );
}

/** Nothing for an empty database. */
export function describeContents({ tables, suspects }: Found, name: string): RunEvent | undefined {
  if (tables.length === 0) return undefined;
  const ledgers = suspects.length > 0
    ? `and ${someOf(suspects.map(labelOf), 3)} may be a ledger of these files`
    : "none of which lists these files";
  const message = `the database was not empty: it has ${count(tables.length, "table")} ` +
    `(${someOf(tables.map(labelOf), 3)}), ${ledgers}. ` +
    "If some have run already, record them with `mutastructura baseline NAME`.";
  return { type: "notice", name, level: suspects.length > 0 ? "warning" : "notice", message };
}

function labelOf({ schema, name, isNear }: Table): string {
  return isNear ? name : `${schema}.${name}`;
}
