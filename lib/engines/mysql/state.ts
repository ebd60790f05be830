/** Reads what a file has left on its connection, and gives that to a new connection. */
import { type StateItem, storable } from "../../sql/connection_state.ts";
import type { Statement } from "../../sql/dialect.ts";
import { LAST_SEQUENCE_VALUE } from "../../sql/mysql/dialect.ts";
import { nameAt, outline } from "../../sql/tokens.ts";
import { type Query, unlessRefused } from "../query.ts";
import { lockNotRegained } from "../session.ts";
import { type Activity, activitySince, readActivity, TEMPORARY_CREATIONS } from "./activity.ts";
import { name as quoted, text } from "./connection.ts";
import { TemporaryTables } from "./temporary_tables.ts";
import {
  readSettings,
  readVariables,
  restoreSettings,
  settingVariable,
  variablesIn,
} from "./variables.ts";

const NAMED_LOCK = /\bGET_LOCK\s*\(\s*'([^'\\]+)'/gi;
const USES_SEQUENCE = /\b(lastval|currval|nextval|(previous|next)\s+value)\b/i;

export interface Queries {
  readonly query: Query;
  /** Like `query`, but each value is the name of its type. */
  readonly typesOf: Query;
}

/** The state of one file's connection. */
export class FileState {
  readonly temporaryTables = new TemporaryTables();
  /** The server does not show a prepared statement's text, so that and its database are read at once. */
  readonly #prepared = new Map<string, Pick<StateItem, "value" | "type">>();
  #preparations = 0;
  readonly #variables = new Set<string>();
  #activity: Activity = new Map();
  #settings: StateItem[] = [];
  #held: StateItem[] = [];
  #mayHaveChanged = false;

  constructor(readonly fileStart = "") {}

  /** For a statement that has succeeded. Returns the question to ask at once, if there is one. */
  see(statement: Statement): ((query: Query) => Promise<void>) | undefined {
    const { keyword, text, tokens, effect: { runs, commitsFirst } } = statement;
    const isPlainDdl = commitsFirst && runs === "nothing";
    this.#mayHaveChanged ||= !isPlainDdl || this.temporaryTables.mayExist;
    if (runs === "triggers") return undefined;
    const executed = keyword === "EXECUTE" ? this.#prepared.get(nameAt(tokens, 1)[0]) : undefined;
    this.temporaryTables.see(executed?.value ?? text);
    if (!isPlainDdl) this.#noteVariables(`${text} ${executed?.value ?? ""}`);
    if (/^(DEALLOCATE|DROP) PREPARE /.test(outline(statement))) {
      this.#prepared.delete(nameAt(tokens, 2)[0]);
    }
    if (keyword !== "PREPARE") return undefined;
    this.#preparations++;
    const source = text.replace(/^.*?\bFROM\b/is, "");
    return async (query) => {
      const [row] = await unlessRefused(
        query(`SELECT CAST(CONVERT((${source}\n) USING utf8mb4) AS BINARY) AS source,
          CAST(DATABASE() AS BINARY) AS db LIMIT 1`),
      ) ?? [];
      this.#prepared.set(nameAt(tokens, 1)[0], {
        value: row?.source ?? undefined,
        type: row?.db ?? undefined,
      });
    };
  }

  /** After plain DDL, the last answer still holds. */
  get known(): readonly StateItem[] | undefined {
    return this.#mayHaveChanged ? undefined : this.#held;
  }

  /** `setup` is the SQL that each connection starts with. */
  async read({ query, typesOf }: Queries, setup: string): Promise<StateItem[]> {
    const activity = await readActivity(query);
    const since = activitySince(this.#activity, activity);
    if (since.has("Com_set_option") || this.#settings.length === 0) {
      this.#settings = await readSettings(query, setup);
    }
    // A routine has prepared something, perhaps under one of our names.
    if ((since.get("Com_prepare_sql") ?? 0) > this.#preparations) {
      for (const name of this.#prepared.keys()) this.#prepared.set(name, {});
    }
    const [{ db, id }] = await query(
      "SELECT CAST(DATABASE() AS BINARY) AS db, LAST_INSERT_ID() AS id LIMIT 1",
    );
    this.#noteVariables(this.fileStart);
    const variables = await readVariables(query, typesOf, this.#variables);
    const dynamic = [...this.#prepared.values().map(({ value }) => value), ...variables.map(textOf)]
      .map((sql) => sql ?? "");
    const lostValues = USES_SEQUENCE.test(this.fileStart) ? LAST_SEQUENCE_VALUE : [];
    this.#held = [
      ...db === null ? [] : [{ kind: "database", name: "USE", value: db }],
      ...this.#settings,
      { kind: "setting", name: "last_insert_id", value: id ?? "0" },
      ...variables,
      ...[...this.#prepared].map(([name, source]) =>
        storable({ kind: "prepared statement", name, ...source })
      ),
      ...await this.temporaryTables.read(
        query,
        since,
        db ?? "",
        dynamic,
        activity.has(TEMPORARY_CREATIONS),
      ),
      ...await this.#locks(query),
      ...lostValues.map((name) => ({ kind: "sequence value", name })),
    ];
    [this.#activity, this.#preparations, this.#mayHaveChanged] = [activity, 0, false];
    return this.#held;
  }

  async restore(query: Query, held: readonly StateItem[]): Promise<void> {
    const ofKind = (wanted: string): StateItem[] =>
      held.filter(({ kind, value }) => kind === wanted && value !== undefined);
    for (const variable of ofKind("variable")) {
      this.#variables.add(variable.name.slice(1));
      await query(settingVariable(variable));
    }
    for (const { name } of ofKind("lock")) {
      const [{ taken }] = await query(`SELECT GET_LOCK(${text(name)}, 0) AS taken`);
      if (taken !== "1") throw lockNotRegained(name);
    }
    await restoreSettings(query, ofKind("setting"));
    for (const { name, value = "", type } of ofKind("prepared statement")) {
      // It works in the database in which it was prepared. That, or its table, may be gone; if the
      // file still uses it, that fails by itself.
      if (type && !await unlessRefused(query(`USE ${quoted(type)}`))) continue;
      this.#prepared.set(name, { value, type });
      this.#preparations++;
      await query(`SET @mutastructura_source = ${text(value)}`);
      await unlessRefused(query(`PREPARE ${quoted(name)} FROM @mutastructura_source`));
      await query("SET @mutastructura_source = NULL");
    }
    for (const { value = "" } of ofKind("database")) await query(`USE ${quoted(value)}`);
    this.#mayHaveChanged = true;
  }

  /** The server does not list these either, so it is asked about those that the file names. */
  async #locks(query: Query): Promise<StateItem[]> {
    const locks: StateItem[] = [];
    for (
      const name of new Set(Array.from(this.fileStart.matchAll(NAMED_LOCK), ([, name]) => name))
    ) {
      const [{ held }] = await query(
        `SELECT IS_USED_LOCK(${text(name)}) = CONNECTION_ID() AS held LIMIT 1`,
      );
      if (held === "1") locks.push({ kind: "lock", name, value: "held" });
    }
    return locks;
  }

  #noteVariables(sql: string): void {
    for (const name of variablesIn(sql)) this.#variables.add(name);
  }
}

function textOf({ type, value = "" }: StateItem): string | undefined {
  return type?.includes(" ") ? new TextDecoder().decode(Uint8Array.fromHex(value)) : undefined;
}
