/** What a database holds, read without any of the product's code. */
import type { Client } from "../../tests/support/clients.ts";
import type { Engine } from "../../tests/support/databases.ts";

export interface Contents {
  /** A line for each object and each row. The ledger's tables and the counters are left out. */
  readonly lines: readonly string[];
  /** Sequences and the values drawn from them, which a rollback does not give back. */
  readonly counters: readonly string[];
  readonly isRecorded: boolean;
}

interface Catalog {
  /** Each query's rows describe objects. */
  readonly objects: readonly string[];
  readonly counters: string;
  /** For each table, its quoted name and a column's name and expression, in a stable order. */
  readonly columns: string;
}

const LEDGER = "migrations_history";

const OURS = "IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema)')";
/** Objects that `initdb` did not make. The bound lets an index skip the thousands that it did. */
const NEW = ">= 16384";
const RELATIONS = `SELECT oid FROM pg_class WHERE oid ${NEW} AND relnamespace ${OURS}`;
const BOTH = "IN ('main', 'other')";

const CATALOGS: Record<Engine, Catalog> = {
  sqlite3: {
    objects: [
      "SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE name NOT GLOB 'sqlite_*'",
      `SELECT 'pragmas', * FROM pragma_user_version, pragma_application_id, pragma_journal_mode,
         pragma_page_size, pragma_auto_vacuum, pragma_integrity_check`,
    ],
    counters: "SELECT name, seq FROM sqlite_sequence",
    columns: `SELECT printf('"%w"', t.name), c.name, printf('quote("%w")', c.name)
              FROM sqlite_schema t, pragma_table_xinfo(t.name) c
              WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' ORDER BY t.name, c.cid`,
  },
  postgresql: {
    objects: [
      `SELECT 'schema', nspname, nspowner::regrole FROM pg_namespace WHERE oid ${OURS}`,
      `SELECT 'relation', oid::regclass, relkind, relpersistence, relowner::regrole, relacl,
         reloptions, relrowsecurity, obj_description(oid, 'pg_class'), pg_get_viewdef(oid),
         pg_get_expr(relpartbound, oid)
       FROM pg_class WHERE oid IN (${RELATIONS})`,
      `SELECT 'column', attrelid::regclass, attname, format_type(atttypid, atttypmod), attnotnull,
         attidentity, pg_get_expr(adbin, adrelid)
       FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
       WHERE attrelid = ANY (ARRAY(${RELATIONS})) AND attnum > 0 AND NOT attisdropped`,
      `SELECT pg_get_indexdef(indexrelid), indisvalid FROM pg_index WHERE indrelid IN (${RELATIONS})`,
      `SELECT conrelid::regclass, conname, pg_get_constraintdef(oid) FROM pg_constraint
       WHERE oid ${NEW} AND connamespace ${OURS}`,
      "SELECT pg_get_triggerdef(oid), tgenabled FROM pg_trigger WHERE NOT tgisinternal",
      `SELECT pg_get_functiondef(oid), proowner::regrole FROM pg_proc
       WHERE oid ${NEW} AND pronamespace ${OURS}`,
      "SELECT 'enum', enumtypid::regtype, enumlabel, enumsortorder FROM pg_enum",
      "SELECT 'policy', polrelid::regclass, polname, pg_get_expr(polqual, polrelid) FROM pg_policy",
      "SELECT 'settings', setconfig FROM pg_db_role_setting",
    ],
    counters: "SELECT schemaname, sequencename, last_value FROM pg_sequences",
    columns: `SELECT attrelid::regclass, attname, quote_ident(attname) FROM pg_attribute
              WHERE attrelid = ANY (ARRAY(${RELATIONS} AND relkind IN ('r', 'm')))
                AND attnum > 0 AND NOT attisdropped ORDER BY attrelid, attnum`,
  },
  mysql: {
    objects: [
      `SELECT 'database', schema_name, default_collation_name
       FROM information_schema.schemata WHERE schema_name ${BOTH}`,
      `SELECT 'table', table_schema, table_name, table_type, engine, table_collation, table_comment
       FROM information_schema.tables WHERE table_schema ${BOTH}`,
      `SELECT 'column', table_schema, table_name, ordinal_position, column_name, column_type,
         is_nullable, column_default, collation_name, extra, generation_expression
       FROM information_schema.columns WHERE table_schema ${BOTH}`,
      `SELECT 'index', table_schema, table_name, index_name, seq_in_index, column_name, non_unique
       FROM information_schema.statistics WHERE table_schema ${BOTH}`,
      `SELECT 'constraint', table_schema, table_name, constraint_name, constraint_type
       FROM information_schema.table_constraints WHERE table_schema = 'main'`,
      `SELECT 'view', table_name, view_definition
       FROM information_schema.views WHERE table_schema = 'main'`,
      `SELECT 'trigger', trigger_name, event_object_table, action_statement, sql_mode
       FROM information_schema.triggers WHERE event_object_schema = 'main'`,
      `SELECT routine_type, routine_schema, routine_name, routine_definition, sql_mode,
         collation_connection FROM information_schema.routines WHERE routine_schema ${BOTH}`,
      `SELECT 'parameter', specific_name, ordinal_position, parameter_mode, parameter_name,
         dtd_identifier FROM information_schema.parameters WHERE specific_schema ${BOTH}`,
      `SELECT 'event', event_schema, event_name, event_definition, status, sql_mode
       FROM information_schema.events`,
    ],
    counters: `SELECT table_name, auto_increment FROM information_schema.tables
               WHERE table_schema = 'main' AND auto_increment > 1`,
    columns: `SELECT concat(table_schema, '.', sys.quote_identifier(table_name)), column_name,
         sys.quote_identifier(column_name)
       FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
       WHERE columns.table_schema ${BOTH} AND tables.table_schema ${BOTH}
         AND table_type = 'BASE TABLE' ORDER BY ordinal_position`,
  },
};

export async function readContents(engine: Engine, client: Client): Promise<Contents> {
  const catalog = CATALOGS[engine];
  const read = async (label: string, sql: string): Promise<string[]> =>
    (await client.rows(sql))
      .map((row) => `${label}: ${JSON.stringify(row)}`)
      .filter((line) => !line.includes(LEDGER));

  const lines: string[] = [];
  const counters = await read("counter", catalog.counters);
  let isRecorded = false;
  for (const sql of catalog.objects) lines.push(...await read("schema", sql));

  const tables = Map.groupBy(await client.rows(catalog.columns), ([table]) => table!);
  for (const [table, columns] of tables) {
    if (table.includes(LEDGER)) {
      if (table.includes(`${LEDGER}_`)) continue;
      isRecorded ||= (await client.rows(`SELECT 1 FROM ${table}`)).length > 0;
      continue;
    }
    const others = columns.filter(([, name]) => name !== "drawn").map(([, , value]) => value);
    lines.push(...await read(table, `SELECT ${others} FROM ${table}`));
    if (others.length === columns.length) continue;
    counters.push(...await read(table, `SELECT drawn, ${others} FROM ${table}`));
  }
  return { lines, counters, isRecorded };
}
