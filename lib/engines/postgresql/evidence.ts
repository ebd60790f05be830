/** What the catalog shows of a statement that cannot be in a transaction. */
import type { Lexed } from "../../sql/dialect.ts";
import { nameAt, outline } from "../../sql/tokens.ts";
import { REPEATABLE, type Verdict } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import { name as quoted, text } from "./connection.ts";

const SAFE_TO_REPEAT =
  /^(VACUUM|ANALYZE|CLUSTER|CHECKPOINT|REINDEX(?!.* CONCURRENTLY )|REFRESH|ALTER SYSTEM|ALTER DATABASE \S+ (SET |WITH )?TABLESPACE|DROP (INDEX CONCURRENTLY|DATABASE|TABLESPACE) IF EXISTS)\b/;
const CATALOGS = { DATABASE: "pg_database", TABLESPACE: "pg_tablespace" } as const;
const NAME_COLUMNS = { DATABASE: "datname", TABLESPACE: "spcname" } as const;

/** Objects go by their numbers, which no renaming or search path changes. */
type Evidence =
  /** The table's indexes beforehand. An index without a name is known by its columns. */
  | {
    of: "build";
    table: number;
    before: number[];
    name: string | null;
    columns: number[];
    isUnique: boolean;
  }
  | { of: "rebuild"; invalid: number[] }
  | { of: "drop"; index: number }
  | { of: "detach"; parent: number; child: number }
  | { of: keyof typeof CATALOGS; name: string; existed: boolean };

/** `query` runs on the statement's own connection, so that names mean the same. */
export async function evidenceFor(statement: Lexed, query: Query): Promise<string | undefined> {
  if (SAFE_TO_REPEAT.test(outline(statement))) return REPEATABLE;
  const fields = fieldsFor(statement);
  if (!fields) return undefined;
  const pairs = Object.entries(fields).map(([key, sql]) => `'${key}', ${sql}`);
  const [{ evidence }] = await query(`SELECT pg_catalog.json_build_object(${pairs}) AS evidence`);
  return evidence ?? undefined;
}

/** Each as an expression. */
function fieldsFor(statement: Lexed): Record<string, string> | undefined {
  const { tokens } = statement;
  const shape = outline(statement);
  const after = (start: RegExp): number | undefined => start.exec(shape)?.[0].split(" ").length;
  const written = (at: number): string =>
    tokens.slice(at, at + 2 * nameAt(tokens, at).length - 1).join("");
  const relation = (at: number): string =>
    `pg_catalog.to_regclass(${text(written(at))})::oid::int8`;
  const identifier = (at: number): string =>
    `(pg_catalog.parse_ident(${text(tokens[at])}))[1]::name`;

  const on = after(/^CREATE (UNIQUE )?INDEX CONCURRENTLY (.*? )??ON( ONLY)?(?= )/);
  if (on) {
    const words = tokens.slice(tokens.indexOf("(", on)).map((token) => nameAt([token], 0)[0]);
    return {
      of: "'build'",
      table: relation(on),
      before: `ARRAY(SELECT indexrelid::int8 FROM pg_catalog.pg_index WHERE indrelid = ${
        relation(on)
      })`,
      name: / CONCURRENTLY ON /.test(shape)
        ? "NULL"
        : identifier(shape.split(" ").indexOf("ON") - 1),
      columns: `ARRAY(SELECT attnum FROM pg_catalog.pg_attribute WHERE attrelid = ${relation(on)}
        AND attnum > 0 AND pg_catalog.lower(attname) IN (${words.map(text)}) ORDER BY 1)`,
      isUnique: String(shape.startsWith("CREATE UNIQUE")),
    };
  }
  if (/^REINDEX /.test(shape)) {
    return {
      of: "'rebuild'",
      invalid: "ARRAY(SELECT indexrelid::int8 FROM pg_catalog.pg_index WHERE NOT indisvalid)",
    };
  }
  const index = after(/^DROP INDEX CONCURRENTLY(?= )/);
  if (index) return { of: "'drop'", index: relation(index) };
  const parent = after(/^ALTER TABLE( IF EXISTS)?( ONLY)?(?= .* CONCURRENTLY$)/);
  const child = after(/^.* DETACH PARTITION(?= )/);
  if (parent && child) return { of: "'detach'", parent: relation(parent), child: relation(child) };
  const [, kind] = /^(?:CREATE|DROP) (DATABASE|TABLESPACE) /.exec(shape) ?? [];
  if (kind !== "DATABASE" && kind !== "TABLESPACE") return undefined;
  return { of: `'${kind}'`, name: identifier(2), existed: exists(kind, identifier(2)) };
}

function exists(kind: keyof typeof CATALOGS, name: string): string {
  return `EXISTS (SELECT FROM pg_catalog.${CATALOGS[kind]} WHERE ${NAME_COLUMNS[kind]} = ${name})`;
}

export async function weigh(
  json: string,
  query: Query,
  tidyUp?: (sql: string) => Promise<unknown>,
): Promise<Verdict | undefined> {
  const evidence: Evidence = JSON.parse(json);
  const tidy = async (sql: string): Promise<void> => void await tidyUp?.(sql);
  const holds = async (condition: string): Promise<boolean> =>
    (await query(`SELECT ${condition} AS holds`))[0].holds === "t";

  switch (evidence.of) {
    case "build": {
      const { table, before, name } = evidence;
      const isNew = `indrelid = ${Number(table)} AND ${isNotAmong(before)} AND ` +
        (name === null ? "relname ~ '_idx[0-9]*$'" : `relname = ${text(name)}`);
      const made = await indexes(query, isNew);
      if (made.length > 1 || made[0]?.isBeingBuilt) return undefined;
      const fitting = name === null
        ? await indexes(query, `${isNew} AND ${isLike(evidence)}`)
        : made;
      if (fitting.length < made.length) return undefined;
      if (made[0]?.isValid) return "done";
      if (made[0]) await tidy(`DROP INDEX CONCURRENTLY ${made[0].name}`);
      return "redo";
    }
    case "rebuild": {
      const left = await indexes(
        query,
        `NOT indisvalid AND ${isNotAmong(evidence.invalid)} AND relname ~ '_cc(new|old)[0-9]*$'`,
      );
      for (const { name, isBeingBuilt } of left) {
        // Only a superuser may drop the index of a TOAST table, and `REINDEX` passes over it.
        if (!isBeingBuilt) await unlessRefused(tidy(`DROP INDEX CONCURRENTLY ${name}`));
      }
      return "redo";
    }
    case "drop": {
      const isThere = (await indexes(query, `indexrelid = ${Number(evidence.index)}`)).length > 0;
      return isThere || evidence.index === null ? "redo" : "done";
    }
    case "detach": {
      const [parent, child] = [Number(evidence.parent), Number(evidence.child)];
      const [link] = await query(
        `SELECT inhdetachpending AS pending, inhparent::regclass AS parent, inhrelid::regclass AS child
         FROM pg_catalog.pg_inherits WHERE inhparent = ${parent} AND inhrelid = ${child}`,
      );
      if (link?.pending === "f" || !parent || !child) return "redo";
      if (link) await tidy(`ALTER TABLE ${link.parent} DETACH PARTITION ${link.child} FINALIZE`);
      return "done";
    }
    case "DATABASE":
    case "TABLESPACE": {
      const isThere = await holds(exists(evidence.of, text(evidence.name)));
      return isThere === evidence.existed ? "redo" : "done";
    }
  }
}

function isNotAmong(oids: readonly number[]): string {
  return `indexrelid NOT IN (${[0, ...oids].map(Number)})`;
}

function isLike({ columns, isUnique }: { columns: number[]; isUnique: boolean }): string {
  return `indisunique = ${isUnique === true} AND '{${columns.map(Number)}}' = ARRAY(
    SELECT DISTINCT refobjsubid FROM pg_catalog.pg_depend
    WHERE classid = c.tableoid AND objid = c.oid AND refobjid = indrelid AND refobjsubid > 0 ORDER BY 1)`;
}

async function indexes(
  query: Query,
  condition: string,
): Promise<{ name: string; isValid: boolean; isBeingBuilt: boolean }[]> {
  const rows = await query(
    `SELECT nspname, relname, indisvalid,
       EXISTS (SELECT FROM pg_catalog.pg_locks WHERE relation = indrelid AND granted AND NOT indisvalid
               AND mode = 'ShareUpdateExclusiveLock'
               AND pid IN (SELECT pid FROM pg_catalog.pg_stat_progress_create_index)) AS building
     FROM pg_catalog.pg_index JOIN pg_catalog.pg_class c ON c.oid = indexrelid
     JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE ${condition}`,
  );
  return rows.map(({ nspname, relname, indisvalid, building }) => ({
    name: `${quoted(String(nspname))}.${quoted(String(relname))}`,
    isValid: indisvalid === "t",
    isBeingBuilt: building === "t",
  }));
}
