/**
 * The server does not list a connection's temporary tables. It counts how many were created, and
 * says of any name whether it is one; so the names to ask about are gathered from what has run.
 */
import type { Dependents, StateItem } from "../../sql/connection_state.ts";
import { unquote } from "../../sql/tokens.ts";
import { type Query, unlessRefused } from "../query.ts";
import { type Activity, TEMPORARY_CREATIONS } from "./activity.ts";
import { name as quoted, text } from "./connection.ts";
import { ALL_ROWS } from "./row_limit.ts";

const PART = String.raw`(\x60[^\x60]+\x60|"[^"]+"|[\w$\x80-\uffff]+)`;
const NEW_NAME = new RegExp(
  String
    .raw`\b(?:TEMPORARY\s+(?:TABLE|SEQUENCE)(?:\s+IF\s+NOT\s+EXISTS)?|RENAME\s+(?:TO|AS|TABLE\s+\S+\s+TO)|RENAME)` +
    String.raw`\s+(?:${PART}\s*\.\s*)?${PART}`,
  "gi",
);
const CREATION = /^(?:\/\*M?!\d*\s*)?CREATE\s+(?:OR\s+REPLACE\s+)?(TEMPORARY\s+)?TABLE\b/i;

interface Table {
  readonly schema: string;
  readonly name: string;
}

export class TemporaryTables {
  /** Those that were there at the last reading. */
  #alive: Table[] = [];
  #texts: string[] = [];
  /** How many creations since then stood in plain sight. */
  #seen = { temporary: 0, all: 0 };
  #hasUnnamed = false;

  get mayExist(): boolean {
    return this.#alive.length > 0 || this.#seen.temporary > 0;
  }

  see(sql: string): void {
    if (/\b(TEMPORARY|RENAME)\b/i.test(sql)) this.#texts.push(sql);
    const creation = CREATION.exec(sql);
    if (creation) this.#seen.all++;
    if (creation?.[1]) this.#seen.temporary++;
  }

  /** One of our own must not be taken for one whose name is hidden. */
  seeOurs(): void {
    this.#seen.all++;
    this.#seen.temporary++;
  }

  /** `dynamic` holds texts that may have been run as SQL. */
  async read(
    query: Query,
    since: Activity,
    database: string,
    dynamic: readonly string[],
    areCountedApart: boolean,
  ): Promise<StateItem[]> {
    const unseen = areCountedApart
      ? (since.get(TEMPORARY_CREATIONS) ?? 0) - this.#seen.temporary
      : (since.get("Com_create_table") ?? 0) - this.#seen.all;
    const texts = [...this.#texts, ...unseen > 0 ? [...dynamic, ...await routines(query)] : []];
    const candidates = new Map(
      [...this.#alive, ...texts.flatMap((sql) => namesIn(sql, database))]
        .map((table) => [`${quoted(table.schema)}.${quoted(table.name)}`, table]),
    );
    const before = this.#alive.length;
    [this.#alive, this.#texts, this.#seen] = [[], [], { temporary: 0, all: 0 }];
    for (const [name, table] of candidates) {
      const [row] = await unlessRefused(query(`SHOW CREATE TABLE ${name}`)) ?? [];
      if (row?.["Create Table"]?.startsWith("CREATE TEMPORARY")) this.#alive.push(table);
    }
    const isAccountedFor = since.has("Com_drop_temporary_table") || since.has("Com_drop_table") ||
      this.#alive.length > before ||
      texts.some((sql) => namesIn(sql, database).some(({ name }) => this.#isAlive(name)));
    // Where the count includes real tables, only dynamic SQL can have hidden a temporary one's name.
    const mayBeTemporary = areCountedApart ||
      texts.some((sql) => /\bTEMPORARY\b/i.test(sql) && /\bPREPARE\b/i.test(sql));
    this.#hasUnnamed ||= unseen > 0 && mayBeTemporary && !isAccountedFor;

    const held: StateItem[] = [];
    for (const table of this.#alive) {
      const dependents = await dependentsOf(query, table);
      held.push({ kind: "temporary table", name: table.name, dependents, aliases: ["execute"] });
    }
    return this.#hasUnnamed ? [...held, UNNAMED] : held;
  }

  #isAlive(name: string): boolean {
    return this.#alive.some((table) => table.name === name);
  }
}

const UNNAMED: StateItem = {
  kind: "temporary table",
  name: "a table whose name was put together at run time",
  dependents: "all",
};

function namesIn(sql: string, database: string): Table[] {
  return Array.from(sql.matchAll(NEW_NAME), ([, schema, name]) => ({
    schema: schema === undefined ? database : unquote(schema),
    name: unquote(name),
  }));
}

async function routines(query: Query): Promise<string[]> {
  const rows = await query(
    `SELECT CAST(routine_definition AS BINARY) AS body FROM information_schema.routines
     WHERE routine_schema <> 'sys' AND UPPER(routine_definition) LIKE '%TEMPORARY%' ${ALL_ROWS}`,
  );
  return rows.map(({ body }) => body ?? "");
}

/** Even a trigger can miss one that hides a real table, or that a routine or a trigger names. */
async function dependentsOf(
  query: Query,
  { schema, name }: Table,
): Promise<Dependents | undefined> {
  const routines = `information_schema.routines WHERE routine_schema = ${text(schema)}`;
  // MySQL 8 compares these columns byte for byte.
  const mentionIn = (column: string): string => `LOCATE(UPPER(${text(name)}), UPPER(${column}))`;
  const [{ isReached, hasDynamicSql }] = await query(
    `SELECT EXISTS (SELECT 1 FROM information_schema.tables WHERE table_type <> 'TEMPORARY'
                    AND table_schema = ${text(schema)} AND table_name = ${text(name)})
       OR EXISTS (SELECT 1 FROM ${routines} AND ${mentionIn("routine_definition")})
       OR EXISTS (SELECT 1 FROM information_schema.triggers
                  WHERE trigger_schema = ${text(schema)} AND ${
      mentionIn("action_statement")
    }) AS isReached,
       EXISTS (SELECT 1 FROM ${routines} AND UPPER(routine_definition) LIKE '%EXECUTE%') AS hasDynamicSql
     LIMIT 1`,
  );
  return isReached === "1" ? "triggers" : hasDynamicSql === "1" ? "code" : undefined;
}
