/** A connection's user variables and settings. */
import { DatabaseError } from "../../base/errors.ts";
import {
  LONGEST_VALUE,
  type StateItem,
  storable,
  withoutValue,
} from "../../sql/connection_state.ts";
import { unquote } from "../../sql/tokens.ts";
import { type Query, unlessRefused } from "../query.ts";
import { name as quoted, text } from "./connection.ts";
import { ALL_ROWS, showAll } from "./row_limit.ts";

/** So that the query fits the smallest usual packet. */
const NAMES_AT_ONCE = 30;
const NUMBER = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i;
const VARIABLE = /(?<![@\w'"`])@([\w$.\x80-\uffff]+|`(?:[^`]|``)+`|'[^']+'|"[^"]+")/g;
/** The server takes no longer name. */
const LONGEST_NAME = 64;
const READ_ONLY = /^(1238|1621)$/;

/** MariaDB's way to list them, and MySQL's, which needs a right that the user may lack. */
const LISTINGS = [
  "information_schema.user_variables",
  `performance_schema.user_variables_by_thread JOIN performance_schema.threads USING (thread_id)
   WHERE processlist_id = CONNECTION_ID()`,
];

/** They change by themselves, follow from others, or are restored in another way. */
const NOT_SETTINGS = new RegExp(
  "^(timestamp|rand_seed\\d|pseudo_thread_id|identity|last_insert_id|(warning|error)_count|" +
    "in_transaction|last_gtid|gtid_owned|statement_id|(character_set|collation)_database|autocommit)$",
);
/** A new connection does not take these from the server's defaults. */
const SET_AT_LOGIN = /^(character_set_(client|connection|results)|collation_connection)$/;

/** What may be the names of variables. Asking for one that is not does no harm. */
export function variablesIn(sql: string): string[] {
  return Array.from(sql.matchAll(VARIABLE), ([, name]) => unquote(name).toLowerCase())
    .filter((name) => name.length <= LONGEST_NAME && !/\s$|[\0\ud800-\udfff]/.test(name));
}

/** Where the server gives no list, `mentioned` and those in stored code stand in for it. */
export async function readVariables(
  query: Query,
  typesOf: Query,
  mentioned: Iterable<string>,
): Promise<StateItem[]> {
  const names = await listVariables(query) ??
    [...new Set([...mentioned, ...await inStoredCode(query)])];
  const held: StateItem[] = [];
  for (let at = 0; at < names.length; at += NAMES_AT_ONCE) {
    held.push(...await valuesOf(names.slice(at, at + NAMES_AT_ONCE), query, typesOf));
  }
  return held;
}

async function valuesOf(
  names: readonly string[],
  query: Query,
  typesOf: Query,
): Promise<StateItem[]> {
  const select = (column: (variable: string) => string): string =>
    `SELECT ${names.map((name, at) => `${column(`@${quoted(name)}`)} AS v${at}`)} LIMIT 1`;
  const [types] = await typesOf(select((variable) => variable));
  const [values] = await query(
    select((variable) =>
      `IF(${variable} IS NULL, NULL, IFNULL(CONCAT(CHARSET(${variable}), ' ', COLLATION(${variable}),
        ' ', HEX(LEFT(CAST(${variable} AS BINARY), ${LONGEST_VALUE}))), ''))`
    ),
  );
  return names.flatMap((name, at) => {
    const [charset, collation, hex] = values[`v${at}`]?.split(" ") ?? [];
    if (charset === undefined) return [];
    // The server cannot join a text that is longer than a packet.
    if (hex === undefined) return withoutValue({ kind: "variable", name: `@${name}` });
    const plain = new TextDecoder().decode(Uint8Array.fromHex(hex));
    const type = types[`v${at}`] ?? "";
    const stored = /^(LONGLONG|NEWDECIMAL|DOUBLE)$/.test(type)
      ? { value: plain, type }
      : { value: hex, type: `${charset} ${collation}` };
    return storable({ kind: "variable", name: `@${name}`, ...stored }, plain);
  });
}

async function listVariables(query: Query): Promise<string[] | undefined> {
  for (const listing of LISTINGS) {
    const rows = await unlessRefused(
      query(`SELECT CAST(variable_name AS BINARY) AS name FROM ${listing} ${ALL_ROWS}`),
    );
    if (!rows) continue;
    const isWhole = rows.length > 0 || listing === LISTINGS[0] || await hasPerformanceSchema(query);
    if (isWhole) return rows.map(({ name }) => name ?? "");
  }
}

/** With that off, MySQL's list is empty. */
async function hasPerformanceSchema(query: Query): Promise<boolean> {
  const [{ isOn }] = await query("SELECT @@performance_schema AS isOn LIMIT 1");
  return isOn === "1";
}

export async function inStoredCode(query: Query): Promise<string[]> {
  const rows = await query(
    `SELECT CAST(routine_definition AS BINARY) AS body FROM information_schema.routines
     WHERE routine_schema NOT IN ('mysql', 'sys') AND routine_definition LIKE '%@%'
     UNION ALL SELECT CAST(action_statement AS BINARY) FROM information_schema.triggers
     WHERE trigger_schema <> 'sys' AND action_statement LIKE '%@%' ${ALL_ROWS}`,
  );
  return rows.flatMap(({ body }) => variablesIn(body ?? ""));
}

/** Without a value, it is set to NULL. */
export function settingVariable({ name, value, type }: StateItem): string {
  const [, charset, collation] = /^(\w+) (\w+)$/.exec(type ?? "") ?? [];
  const literal = value === undefined
    ? "NULL"
    : charset && /^[\dA-F]*$/.test(value)
    ? `_${charset} X'${value}' COLLATE ${quoted(collation)}`
    : numberOf(value, type);
  return `SET @${quoted(name.slice(1))} = ${literal}`;
}

/** Those that a new connection might not have. */
export async function readSettings(query: Query, setup: string): Promise<StateItem[]> {
  const [session, global] = [await settingsOf(query, "SESSION"), await settingsOf(query, "GLOBAL")];
  const [{ frozen, rowLimit }] = await query(
    `SELECT IF(ABS(TIMESTAMPDIFF(SECOND, NOW(), SYSDATE())) > 1, @@timestamp, NULL) AS frozen,
       @@sql_select_limit AS rowLimit LIMIT 1`,
  );
  const atLogin = `${global.get("init_connect")};${setup}`.toLowerCase();
  const differing = [...session].filter(([name, value]) =>
    !NOT_SETTINGS.test(name) &&
    (value !== global.get(name) || SET_AT_LOGIN.test(name) || atLogin.includes(name))
  );
  // The session's list has the server's own values too, and some move with other clients' commits.
  const again = await settingsOf(query, "SESSION", differing.map(([name]) => name));
  const settings = differing.filter(([name, value]) =>
    name !== "sql_select_limit" && value === again.get(name)
  );
  if (rowLimit !== global.get("sql_select_limit") || atLogin.includes("sql_select_limit")) {
    settings.push(["sql_select_limit", rowLimit ?? ""]);
  }
  if (frozen) settings.push(["timestamp", frozen]);
  return settings.map(([name, value]) => ({ kind: "setting", name, value }));
}

export async function restoreSettings(query: Query, settings: readonly StateItem[]): Promise<void> {
  const current = await settingsOf(query, "SESSION");
  for (const { name, value = "" } of settings) {
    if (!current.has(name) || current.get(name) === value) continue;
    const literal = name === "character_set_results" && value === "" ? "NULL" : literalOf(value);
    await query(`SET SESSION ${name} = ${literal}`).catch((error) => {
      if (!(error instanceof DatabaseError && READ_ONLY.test(error.details.engineCode ?? ""))) {
        throw error;
      }
    });
  }
}

async function settingsOf(
  query: Query,
  scope: string,
  only?: readonly string[],
): Promise<Map<string, string>> {
  const where = only ? `WHERE Variable_name IN (${only.map((name) => `'${name}'`)})` : "";
  const rows = await showAll(query, `SHOW ${scope} VARIABLES ${where}`);
  return new Map(rows.map((row) => [row.Variable_name ?? "", row.Value ?? ""]));
}

function literalOf(value: string): string {
  return NUMBER.test(value) ? value : text(value);
}

/** Without a point or an exponent, the literal would be an integer. */
function numberOf(value: string, type: string | undefined): string {
  if (!NUMBER.test(value)) return text(value);
  if (type === "DOUBLE") return /e/i.test(value) ? value : `${value}e0`;
  return type === "NEWDECIMAL" && !value.includes(".") ? `CAST(${value} AS DECIMAL(65))` : value;
}
