/** A server connection that a pooler has lent for one transaction, and that goes back as it came. */
import type { Row } from "../../../history/ledger.ts";
import { type Connection, name, text } from "../connection.ts";
import { AS_OURSELVES, SET_BY_CLIENTS, setting } from "./local.ts";

/** Read before `AS_OURSELVES` hides them. They are given back in this order. */
const HIDDEN = ["statement_timeout", "session_authorization", "role"];

/** A seed outlasts even a rollback, and only another one replaces it. */
export const RESEEDING =
  "SELECT pg_catalog.setseed(pg_catalog.uuid_hash_extended(pg_catalog.gen_random_uuid(), 0) / 2 ^ 63)";

/** What a commit would keep and a rollback takes back. Protocol-level statements stay. */
export const FORGETTING = [
  "SET SESSION AUTHORIZATION DEFAULT",
  "RESET ROLE",
  "RESET ALL",
  "SET LOCAL statement_timeout = 0",
  "CLOSE ALL",
  "DISCARD TEMP",
  "DISCARD SEQUENCES",
  RESEEDING,
];

interface Item {
  readonly kind: "setting" | "custom" | "prepared" | "lock" | "channel" | "process" | "durability";
  readonly name: string;
  readonly value: string;
}

export class Loan {
  private constructor(
    private readonly connection: Connection,
    private readonly found: readonly Item[],
    private readonly hidden: readonly Item[],
  ) {}

  /** Opens the transaction, notes what the server connection holds, and then runs `setup`. */
  static async take(
    connection: Connection,
    begin: string,
    customNames: Iterable<string>,
    setup: readonly string[],
  ): Promise<Loan> {
    const before = [begin, ...HIDDEN.map((name) => `SHOW ${name}`), ...AS_OURSELVES];
    const results = await connection.results(
      [...before, inventory(customNames), ...setup].join("; "),
    );
    const hidden = HIDDEN.map((name, at): Item => ({
      kind: "setting",
      name,
      value: results[at + 1][0][name] ?? "",
    }));
    return new Loan(connection, itemsIn(results[before.length]), hidden);
  }

  get processId(): number {
    return Number(ofKind(this.found, "process")[0].value);
  }

  /** Asks what the file has left. `ourLock` is the keys of the transaction's own. */
  async leftovers(customNames: Iterable<string>, ourLock: string): Promise<Leftovers> {
    const now = itemsIn(
      await this.connection.query([...AS_OURSELVES, inventory(customNames)].join("; ")),
    );
    const key = ({ kind, name, value }: Item): string =>
      `${kind} ${name} ${kind === "lock" && value}`;
    const known = new Set(this.found.map(key));
    const added = now.filter((item) => !known.has(key(item)));
    return {
      releasing: [
        ...ofKind(added, "prepared").map((item) => `DEALLOCATE ${name(item.name)}`),
        ...ofKind(added, "lock").filter(({ name }) => name !== ourLock).flatMap(unlocking),
      ],
      defined: ofKind(added, "custom").map(({ name }) => name),
      durability: ofKind(now, "durability")[0].value,
    };
  }

  /**
   * What must come just before the commit. After it would be too late: the pooler passes the
   * connection on as soon as a commit fails.
   */
  restoring({ releasing, durability }: Leftovers): string[] {
    const settings = [...ofKind(this.found, "setting"), ...ofKind(this.found, "custom")]
      .filter(({ name }) => !HIDDEN.includes(name));
    // Another client's values are for later, and must not govern our commit.
    const forCommit: Readonly<Record<string, string>> = {
      statement_timeout: "0",
      synchronous_commit: durability,
    };
    const restored = [...settings, ...this.hidden].map(({ name, value }) => {
      const then = name in forCommit
        ? `, pg_catalog.set_config('${name}', '${forCommit[name]}', true)`
        : "";
      // One that is at its default stays unset. The pooler's own are set even so.
      const isDue = HIDDEN.includes(name)
        ? ` WHERE pg_catalog.current_setting('${name}') <> ${text(value)}`
        : "";
      const reset = name === "statement_timeout" ? ["RESET statement_timeout"] : [];
      return [...reset, setting([name, value], false) + then + isDue];
    });
    return [
      ...releasing,
      ...FORGETTING,
      "UNLISTEN *",
      ...ofKind(this.found, "channel").map((channel) => `LISTEN ${name(channel.name)}`),
      setting(["synchronous_commit", durability]),
      ...restored.flat(),
    ];
  }
}

export interface Leftovers {
  /** Statements that give up what would outlast even a rollback. */
  readonly releasing: readonly string[];
  /** Custom settings that were not there before. Nothing but the connection's end removes them. */
  readonly defined: readonly string[];
  /** The file's `synchronous_commit`. */
  readonly durability: string;
}

/** It may have been taken many times. The transaction keeps it until its work is committed. */
function unlocking({ name, value }: Item): string[] {
  const type = name.includes(",") ? "integer" : "bigint";
  const keys = name.split(", ").map((key) => `'${key}'::${type}`);
  const mode = value === "ShareLock" ? "_shared" : "";
  return [
    "SET LOCAL client_min_messages = error",
    `SELECT pg_catalog.pg_advisory_xact_lock${mode}(${keys})`,
    `WITH RECURSIVE r (held) AS (
       SELECT true UNION ALL SELECT pg_catalog.pg_advisory_unlock${mode}(${keys}) FROM r WHERE held)
     SELECT pg_catalog.count(*) FROM r`,
  ];
}

function ofKind(items: readonly Item[], kind: Item["kind"]): Item[] {
  return items.filter((item) => item.kind === kind);
}

/** In hex, so that no client encoding can change it. */
function inventory(customNames: Iterable<string>): string {
  return `SELECT pg_catalog.encode(pg_catalog.convert_to(pg_catalog.json_agg(item)::text, 'UTF8'), 'hex') AS items
    FROM (
      SELECT 'setting' AS kind, name, pg_catalog.current_setting(name) AS value FROM (${SET_BY_CLIENTS}) s
      UNION ALL SELECT 'custom', name, pg_catalog.current_setting(name, true)
      FROM pg_catalog.unnest(ARRAY[${Array.from(customNames, text)}]::text[]) name
      WHERE pg_catalog.current_setting(name, true) IS NOT NULL
        AND name NOT IN (SELECT pg_catalog.lower(s.name) FROM pg_catalog.pg_settings s)
      UNION ALL SELECT 'prepared', name, '' FROM pg_catalog.pg_prepared_statements WHERE from_sql
      UNION ALL SELECT 'lock', CASE objsubid WHEN 1 THEN (classid::bigint << 32 | objid::bigint)::text
        ELSE classid::integer || ', ' || objid::integer END, mode
      FROM pg_catalog.pg_locks WHERE locktype = 'advisory' AND pid = pg_catalog.pg_backend_pid()
      UNION ALL SELECT 'channel', name, '' FROM pg_catalog.pg_listening_channels() name
      UNION ALL SELECT 'process', '', pg_catalog.pg_backend_pid()::text
      UNION ALL SELECT 'durability', '', pg_catalog.current_setting('synchronous_commit')) item`;
}

function itemsIn([{ items }]: readonly Row[]): Item[] {
  return JSON.parse(new TextDecoder().decode(Uint8Array.fromHex(items ?? "")));
}
