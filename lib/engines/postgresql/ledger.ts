import initSql from "../../../resources/application-migrations/postgresql/mutastructura-init.sql" with {
  type: "text",
};
import { DatabaseError } from "../../base/errors.ts";
import { DEFAULT_LEDGER } from "../../history/ledger.ts";
import { postgresqlRules } from "../../sql/postgresql/rules.ts";
import type { OpenOptions } from "../database.ts";
import type { TableName } from "../query.ts";
import { SqlLedger } from "../sql_ledger.ts";
import type { SearchDialect } from "../table_search.ts";
import { type Connection, name, oidOf, text } from "./connection.ts";
import { refuseHiddenRows, revokingDefaults } from "./ledger_rights.ts";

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
  lockWait: ["SET lock_timeout = 500", "RESET lock_timeout"],
};

/** Also readies the control connection: it must outlast any timeout, and report times in UTC. */
export async function findLedger(
  { query }: Connection,
  database: string,
  options: OpenOptions,
): Promise<SqlLedger> {
  const table = options.table ?? { name: DEFAULT_LEDGER };
  const [{ found, usual, login }] = await query(
    `SELECT (SELECT nspname FROM pg_catalog.pg_class c
             JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
             WHERE c.oid = ${oidOf({ name: table.name })}) AS found,
       pg_catalog.current_schema() AS usual, session_user AS login,
       set_config('TimeZone', 'UTC', false), set_config('DateStyle', 'ISO', false),
       set_config('statement_timeout', '0', false),
       CASE WHEN current_setting('idle_session_timeout', true) <> '0'
            THEN set_config('idle_session_timeout', '0', false) END`,
  );
  const schema = table.schema ?? found ?? usual;
  if (schema === null) {
    throw new DatabaseError("No schema on the search path exists, so the ledger has no place.", {
      hint: `Create one, or name the place, as in --table app.${table.name}.`,
    });
  }

  return new SqlLedger({ database, schema, name: table.name }, {
    rules: postgresqlRules,
    initSql,
    query,
    // Statements in one message are one transaction.
    transact: async (statements) => void await query(statements.join("\n;")),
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
    async preparation() {
      // `IF NOT EXISTS` would need the right to create schemas even when there is nothing to do.
      const rows = await query(
        `SELECT 1 FROM pg_catalog.pg_namespace WHERE nspname = ${text(schema)}`,
      );
      return rows.length > 0 ? [] : [`CREATE SCHEMA ${name(schema)}`];
    },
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
    user: login ?? "",
    tableOptions: "",
  }, options);
}
