import type { Row } from "../../history/ledger.ts";
import { CURRENT_FORMAT } from "../../schema/formats.ts";
import type { SchemaObject } from "../../schema/objects.ts";
import type { Query, TableName } from "../query.ts";
import { otherObjects } from "./catalog/others.ts";
import { relationSources } from "./catalog/relations.ts";
import { selectFrom } from "./catalog/source.ts";
import { standaloneSources } from "./catalog/standalone.ts";
import { castOnce } from "./catalog/varchar_lists.ts";

/** Every setting that changes how PostgreSQL prints a definition. */
const SETTINGS: Readonly<Record<string, string>> = {
  search_path: "",
  quote_all_identifiers: "off",
  standard_conforming_strings: "on",
  DateStyle: "ISO, MDY",
  IntervalStyle: "postgres",
  TimeZone: "UTC",
  extra_float_digits: "3",
  bytea_output: "hex",
  lc_monetary: "C",
  // These only save time. Just after a migration, the catalogs' statistics are far off.
  jit: "off",
  max_parallel_workers_per_gather: "0",
  enable_nestloop: "off",
};

/** Takes the same number of queries for a schema of any size. */
export async function readSchema(
  query: Query,
  { privileges, format = CURRENT_FORMAT.postgresql, omit }: {
    privileges: boolean;
    format?: number;
    omit: readonly TableName[];
  },
): Promise<SchemaObject[]> {
  const rows = await readCatalogs(query, privileges, format);
  const listed = rows.filter((row) => row.implied !== "t" || row.comment || row.grants);
  return withoutTables(listed, omit).map((row) => objectOf(row, format));
}

async function readCatalogs(query: Query, privileges: boolean, format: number): Promise<Row[]> {
  const settings = Object.entries(SETTINGS)
    .map(([name, value]) => `pg_catalog.set_config('${name}', '${value}', true)`);
  const results: Row[][] = [];
  await query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  try {
    const [{ version }] = await query(`SELECT ${settings.join(", ")},
      pg_catalog.current_setting('server_version_num') AS version`);
    const reading = { format, version: Math.floor(Number(version) / 10000) };
    const sources = [
      ...relationSources(reading),
      ...standaloneSources(reading),
      otherObjects(reading),
    ];
    for (const source of sources) results.push(await query(selectFrom(source, privileges)));
  } finally {
    // On a lost connection, the first error is the one to report.
    await query("ROLLBACK").catch(() => {});
  }
  return results.flat();
}

/** Also leaves out a schema that is only there to hold these tables. */
function withoutTables(rows: readonly Row[], tables: readonly TableName[]): Row[] {
  const kept = rows.filter(({ kind, schema, parent, name }) =>
    !tables.some((table) =>
      table.schema === schema && table.name === (kind === "table" ? name : parent)
    )
  );
  const inUse = new Set(["public", ...kept.map(({ schema }) => schema)]);
  return kept.filter(({ kind, name }) =>
    kind !== "schema" || inUse.has(name) || !tables.some(({ schema }) => schema === name)
  );
}

function objectOf(row: Row, format: number): SchemaObject {
  const { schema, parent, signature, comment, owner, grants } = row;
  const [kind, name] = [row.kind ?? "", row.name ?? ""];
  const definition = [castOnce(row.definition ?? "", format), comment, owner, grants]
    .filter(Boolean).join("\n");
  if (row.qualified === "t") return { kind, name, definition };
  return parent === null
    ? { kind, name: qualified(schema, name) + (signature ?? ""), definition }
    : { kind, name: withoutCounter(name, parent), parent: qualified(schema, parent), definition };
}

/** Names in `public` go without their schema. Quotes keep a dot in a name from passing for one. */
function qualified(schema: string | null, name: string): string {
  const parts = schema === null || schema === "public" ? [name] : [schema, name];
  return parts.map((part) => /[."]/.test(part) ? `"${part.replaceAll('"', '""')}"` : part)
    .join(".");
}

/** PostgreSQL numbers the names it makes up, `t_a_check` and `t_a_check1`, as they come. */
function withoutCounter(name: string, table: string): string {
  return name.startsWith(`${table}_`) ? name.replace(/(_(check|f?key|idx|excl))\d+$/, "$1") : name;
}
