import initSql from "../../../resources/application-migrations/postgresql/mutastructura-init.sql" with {
  type: "text",
};
import { DatabaseError } from "../../base/errors.ts";
import { DEFAULT_LEDGER, type LedgerChange } from "../../history/ledger.ts";
import { postgresqlRules } from "../../sql/postgresql/rules.ts";
import type { OpenOptions } from "../database.ts";
import type { Query, TableName } from "../query.ts";
import { SqlLedger } from "../sql_ledger.ts";
import type { SearchDialect } from "../table_search.ts";
import { name, oidOf, SERVER_ID, text } from "./connection.ts";
import type { Control } from "./control.ts";
import { checkNames } from "./encoding.ts";
import { refuseHiddenRows, revokingDefaults } from "./ledger_rights.ts";
import { explainReadOnly, READ_ONLY_CAUSE, type ReadOnlyCause } from "./read_only.ts";

/** An extension's tables and a table's partitions are left out. */
const SEARCH: SearchDialect = {
  columns: `
    SELECT nspname AS schema, relname AS name, attname AS column,
      (typcategory IN ('S', 'N'))::int AS is_plain, (nspname = pg_catalog.current_schema())::int AS is_near
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    JOIN pg_catalog.pg_type t ON t.oid = atttypid
    WHERE relkind IN ('r', 'p') AND NOT relispartition AND nspname !~ '^(pg_|information_schema$)'
      AND pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_table_privilege(c.oid, 'SELECT')
      AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend
                      WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')
    ORDER BY 1, 2`,
  cell: (column) => `pg_catalog.substr(${column}::text, 1, 300) COLLATE "C"`,
  impatiently: (sql) => `SET LOCAL lock_timeout = 500; ${sql}`,
};

export interface Facts {
  readonly pid: string;
  readonly server: string;
  /** The schema on the search path that has the ledger. */
  readonly found: string | null;
  /** The first schema on the search path that exists. */
  readonly usual: string | null;
  readonly path: string;
  readonly login: string;
  readonly encoding: string;
  /** `standard_conforming_strings` */
  readonly conforming: string;
  readonly readOnly: ReadOnlyCause | null;
}

class PostgresqlLedger extends SqlLedger {
  constructor(
    readonly checkNames: (names: readonly string[]) => Promise<void>,
    ...parts: ConstructorParameters<typeof SqlLedger>
  ) {
    super(...parts);
  }

  override async write(changes: readonly LedgerChange[]): Promise<void> {
    await this.checkNames(changes.flatMap((one) => "migration" in one ? one.migration.name : []));
    await super.write(changes);
  }
}

/** Readies the control connection in the same round trip. Nothing if that finds a pooler. */
export async function factsOf(
  { query, readying }: Control,
  ledger = DEFAULT_LEDGER,
): Promise<Facts | undefined> {
  const [facts] = await query(
    `SELECT (SELECT nspname FROM pg_catalog.pg_class c
             JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
             WHERE c.oid = ${oidOf({ name: ledger })}) AS found,
       pg_catalog.current_schema() AS usual, pg_catalog.current_setting('search_path') AS path,
       session_user AS login, pg_catalog.getdatabaseencoding() AS encoding,
       pg_catalog.current_setting('standard_conforming_strings') AS conforming,
       ${READ_ONLY_CAUSE} AS "readOnly", ${SERVER_ID} AS server, ${readying}`,
  );
  return facts as unknown as Facts | undefined;
}

async function withSchema(control: Control, ledger: string, facts: Facts): Promise<Facts> {
  const { createSchema, firstSchemaIn } = await import("./creation.ts");
  const schema = firstSchemaIn(facts.path);
  if (schema === undefined) return facts;
  await createSchema(control.write, schema).catch((error) =>
    explainReadOnly(error, facts.readOnly)
  );
  return await factsOf(control, ledger) ?? facts;
}

async function noPlace(query: Query, ledger: string, path: string): Promise<DatabaseError> {
  const { firstSchemaIn } = await import("./creation.ts");
  const schema = firstSchemaIn(path);
  if (schema !== undefined && await hasSchema(query, schema)) {
    return new DatabaseError(`This user may use no schema on the search path, ${path}.`, {
      hint: `Grant it USAGE and CREATE on the schema ${name(schema)}.`,
    });
  }
  const remedy = schema === undefined
    ? "Put one on the path"
    : `Create ${name(schema)} with \`mutastructura migrate --create\``;
  return new DatabaseError("No schema on the search path exists, so the ledger has no place.", {
    hint: `${remedy}, or name the place, as in --table app.${ledger}.`,
  });
}

async function hasSchema(query: Query, schema: string): Promise<boolean> {
  const rows = await query(`SELECT 1 FROM pg_catalog.pg_namespace WHERE nspname = ${text(schema)}`);
  return rows.length > 0;
}

export async function findLedger(
  control: Control,
  facts: Facts,
  database: string,
  options: OpenOptions,
): Promise<SqlLedger> {
  const table = options.table ?? { name: DEFAULT_LEDGER };
  const { query } = control;
  control.processId = Number(facts.pid);
  if (facts.usual === null && options.create) facts = await withSchema(control, table.name, facts);
  const { found, usual, path, login, encoding, readOnly } = facts;
  const schema = table.schema ?? found ?? usual;
  if (schema === null) throw await noPlace(query, table.name, path);

  const place = { database, schema, name: table.name };
  return new PostgresqlLedger((names) => checkNames(query, encoding, names), place, {
    rules: postgresqlRules,
    initSql,
    query,
    // Statements in one message are one transaction.
    transact: async (statements) =>
      void await control.write(statements.join("\n;")).catch((error) =>
        explainReadOnly(error, readOnly)
      ),
    async columnsOf(table) {
      const rows = await query(
        `SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = ${oidOf(table)}`,
      );
      return rows.length > 0 ? rows.map(({ attname }) => attname ?? "") : undefined;
    },
    tablesElsewhere: async (names) =>
      await query(
        `SELECT nspname AS schema, relname AS name
         FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
         WHERE relname IN (${names.map(text)}) AND relkind IN ('r', 'p') AND relpersistence <> 't'
           AND nspname <> ${text(schema)} ORDER BY 1`,
      ) as Required<TableName>[],
    // `IF NOT EXISTS` would need the right to create schemas even when there is nothing to do.
    preparation: async () =>
      await hasSchema(query, schema) ? [] : [`CREATE SCHEMA ${name(schema)}`],
    protection: (created) => revokingDefaults(query, created, { schema, name: table.name }),
    refuseHiddenRows,
    name,
    text,
    search: SEARCH,
    workingSchema: table.schema === undefined && schema !== usual ? usual ?? undefined : undefined,
    longText: "text",
    hex: (column) => `pg_catalog.encode(${column}::bytea, 'hex')`,
    now: "pg_catalog.clock_timestamp()",
    // The row travels in one message with the statements that it times.
    elapsed: (before) =>
      `${before} + 1000 * pg_catalog.date_part('epoch', pg_catalog.clock_timestamp() - pg_catalog.statement_timestamp())`,
    user: login,
    tableOptions: "",
  }, options);
}
