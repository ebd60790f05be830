/** Reads what a file has left on its connection, and gives that to a new connection. */
import { type StateItem, storable } from "../../sql/connection_state.ts";
import type { Statement } from "../../sql/dialect.ts";
import { unquote } from "../../sql/tokens.ts";
import { type Query, unlessRefused } from "../query.ts";
import { lockNotRegained } from "../session.ts";
import { text } from "./connection.ts";
import { addNamesIn, NAMES_IN_ROUTINES } from "./custom_settings.ts";

const COMPUTED_NAME = /\bset_config\s*\((?!\s*'+[\w.]+'+\s*(::\w+\s*)?,)/i;
/** Whatever such a setting is called, this is how it is read. */
const UNNAMED: StateItem = { kind: "setting with a computed name", name: "current_setting" };
/** How a name that is put together can reach a temporary object. */
const LOOK_UPS = ["execute", "to_regclass", "regclass", "pg_my_temp_schema"];
/** Changing the user comes last, since it may take away the right to change the others. */
const IDENTITY = ["session_authorization", "role"];

/** What `ALTER DATABASE … SET` and `ALTER ROLE … SET` have stored for this login. */
export const STORED_DEFAULTS = `
  SELECT pg_catalog.unnest(setconfig) AS setting FROM pg_catalog.pg_db_role_setting
  WHERE setdatabase IN (0, (SELECT oid FROM pg_catalog.pg_database
                            WHERE datname = pg_catalog.current_database()))
    AND setrole IN (0, (SELECT usesysid FROM pg_catalog.pg_stat_get_activity(pg_catalog.pg_backend_pid())))
  ORDER BY setdatabase, setrole`;

/** The state of one file's connection. */
export class FileState {
  readonly #customNames = new Set<string>();
  #computesNames = false;
  /** The server shows the whole message that held a `PREPARE`, so its text is kept here. */
  readonly #prepared = new Map<string, string>();

  constructor(readonly fileStart = "") {}

  /** The custom settings that the file has named so far. They outlast a reset, as empty texts. */
  get customNames(): ReadonlySet<string> {
    return this.#customNames;
  }

  see({ keyword, tokens, text, effect }: Statement): void {
    if (keyword === "PREPARE" && effect.role !== "rollback") {
      const [, name] = tokens;
      this.#prepared.set(name.startsWith('"') ? unquote(name) : name.toLowerCase(), text);
    }
    const canSet = effect.runs === undefined || keyword === "SET" || keyword === "SELECT" ||
      (effect.runs === "triggers" && /set_config/i.test(text));
    if (!canSet) return;
    addNamesIn(text, this.#customNames);
    this.#computesNames ||= COMPUTED_NAME.test(text);
  }

  /** `ourLock` is the keys of the session's own lock, and `defaults` what it started with. */
  async read(query: Query, ourLock: string, defaults: string): Promise<StateItem[]> {
    addNamesIn(this.fileStart, this.#customNames);
    const rows = await query(`
      SELECT pg_catalog.encode(pg_catalog.convert_to(
               pg_catalog.json_strip_nulls(pg_catalog.to_json(held))::text, 'UTF8'), 'hex') AS held
      FROM (${settings([...this.#customNames])} UNION ALL ${OBJECTS} UNION ALL ${locksBut(ourLock)}
        UNION ALL ${resets(defaults)}) held`);
    const held = rows.map((row) => {
      const held: StateItem = JSON.parse(
        new TextDecoder().decode(Uint8Array.fromHex(row.held ?? "")),
      );
      const { kind, name } = held;
      if (kind === "prepared statement") {
        return storable({ ...held, value: this.#prepared.get(name) });
      }
      if (kind.startsWith("temporary")) return { ...held, aliases: LOOK_UPS };
      // The server's own settings, such as `password_encryption`, hold no secrets.
      return name.includes(".") ? storable(held) : held;
    });
    return this.#computesNames ? [...held, UNNAMED] : held;
  }

  async restore(query: Query, held: readonly StateItem[]): Promise<void> {
    const settings = held.filter(({ kind, value }) => kind === "setting" && value !== undefined)
      .sort((a, b) => IDENTITY.indexOf(a.name) - IDENTITY.indexOf(b.name));
    for (const { name, value = "" } of settings) {
      if (name.includes(".")) this.#customNames.add(name);
      await query(
        `SELECT pg_catalog.set_config(${text(name)}, ${text(value)}, false)
         WHERE pg_catalog.current_setting(${text(name)}, true) IS DISTINCT FROM ${text(value)}`,
      );
    }
    for (const { kind, name, value } of held) {
      if (kind === "advisory lock") await takeLock(query, name, value);
      if (kind !== "prepared statement" || value === undefined) continue;
      this.#prepared.set(name, value);
      // Its table may be gone. If the file still uses it, that fails by itself.
      await unlessRefused(query(value));
    }
  }
}

/** Those that the file set, and those that a new connection may find changed by the file. */
function settings(customNames: readonly string[]): string {
  return `
    WITH stored AS (${STORED_DEFAULTS}),
    custom AS (
      SELECT pg_catalog.unnest(ARRAY[${customNames.map(text)}]::text[]) AS name
      UNION ${NAMES_IN_ROUTINES}),
    named AS (
      SELECT name FROM pg_catalog.pg_settings
      WHERE context IN ('user', 'superuser') AND name !~ '^transaction_(isolation|read_only|deferrable)'
        AND (source IN ('session', 'database', 'user', 'database user')
          OR name IN (SELECT pg_catalog.split_part(setting, '=', 1) FROM stored))
      UNION SELECT name FROM custom
      WHERE name NOT IN (SELECT pg_catalog.lower(name) FROM pg_catalog.pg_settings)
        AND name || '=' || pg_catalog.current_setting(name, true) NOT IN (SELECT setting FROM stored)
      UNION VALUES ${IDENTITY.map((name) => `('${name}')`)})
    SELECT 'setting' AS kind, name, pg_catalog.current_setting(name, true) AS value,
      'all' AS dependents
    FROM named WHERE pg_catalog.current_setting(name, true) IS NOT NULL`;
}

/** Once the stored defaults have changed, a new connection would go back to other values. */
function resets(defaults: string): string {
  return `SELECT 'set of default values', word, NULL, NULL FROM pg_catalog.unnest('{RESET,DISCARD}'::text[]) word
    WHERE ARRAY(${STORED_DEFAULTS})::text <> ${text(defaults)}`;
}

/** A lock's name is its key, or its two keys. */
function locksBut(ourLock: string): string {
  return `SELECT 'advisory lock', CASE objsubid WHEN 1 THEN (classid::bigint << 32 | objid::bigint)::text
      ELSE classid::integer || ', ' || objid::integer END, mode, NULL
    FROM pg_catalog.pg_locks WHERE locktype = 'advisory' AND pid = pg_catalog.pg_backend_pid()
      AND (classid, objid, objsubid) <> (${ourLock}, 2)`;
}

async function takeLock(query: Query, keys: string, mode: string | undefined): Promise<void> {
  const take = `pg_catalog.pg_try_advisory_lock${mode === "ShareLock" ? "_shared" : ""}`;
  const type = keys.includes(",") ? "integer" : "bigint";
  const [{ taken }] = await query(
    `SELECT ${take}(${keys.split(",").map((key) => `${text(key)}::${type}`)}) AS taken`,
  );
  if (taken !== "t") throw lockNotRegained(keys);
}

/** Even a trigger can miss a temporary table that hides a real one, or that a routine names. */
const OBJECTS = `
  SELECT 'temporary ' || CASE relkind WHEN 'v' THEN 'view' WHEN 'S' THEN 'sequence' ELSE 'table' END,
    relname, NULL,
    CASE WHEN relkind = 'S' THEN NULL
         WHEN EXISTS (SELECT FROM pg_catalog.pg_class other
                      WHERE other.relname = c.relname AND other.relpersistence <> 't') THEN 'triggers'
         WHEN EXISTS (SELECT FROM pg_catalog.pg_proc WHERE oid >= 16384
                      AND pg_catalog.strpos(pg_catalog.lower(prosrc), pg_catalog.lower(c.relname)) > 0) THEN 'triggers'
         WHEN EXISTS (SELECT FROM pg_catalog.pg_proc WHERE oid >= 16384 AND prosrc ~* 'execute') THEN 'code' END
  FROM pg_catalog.pg_class c
  WHERE relnamespace = pg_catalog.pg_my_temp_schema() AND relkind IN ('r', 'p', 'v', 'S')
  UNION ALL SELECT 'temporary function', proname, NULL,
    (SELECT 'triggers' FROM pg_catalog.pg_trigger WHERE tgfoid = p.oid LIMIT 1)
  FROM pg_catalog.pg_proc p WHERE pronamespace = pg_catalog.pg_my_temp_schema()
  UNION ALL SELECT 'temporary type', typname, NULL, NULL
  FROM pg_catalog.pg_type WHERE typnamespace = pg_catalog.pg_my_temp_schema() AND typtype IN ('d', 'e', 'r')
  UNION ALL SELECT 'cursor', name, NULL, NULL FROM pg_catalog.pg_cursors WHERE name <> ''
  UNION ALL SELECT 'prepared statement', name, NULL, NULL
  FROM pg_catalog.pg_prepared_statements WHERE from_sql`;
