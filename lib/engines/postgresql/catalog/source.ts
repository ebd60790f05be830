/** What decides which parts a query has. */
export interface Reading {
  /** The snapshot's format. */
  readonly format: number;
  /** The server's major version. */
  readonly version: number;
}

/** One catalog query, in parts. Each value is SQL; the catalog's own row is called `o`. */
export interface Source {
  readonly from: string;
  readonly where: string;
  readonly kind: string;
  /** The schema's oid, for what lives in one. */
  readonly namespace?: string;
  readonly parent?: string;
  readonly name: string;
  /** The name is complete, and takes no schema before it. */
  readonly qualified?: boolean;
  /** A routine's argument types. */
  readonly signature?: string;
  readonly definition: string;
  /** True if it follows from another object, and is worth listing only for a comment or a grant. */
  readonly implied?: string;
  /** The catalog, oid and column number under which its comment is kept, if not those of `o`. */
  readonly address?: string;
  readonly owner?: string;
  /** Its access list, and the one it would have had without any GRANT or REVOKE. */
  readonly access?: { readonly granted: string; readonly initial: string };
}

export function selectFrom(source: Source, privileges: boolean): string {
  const { from, where, kind, namespace, parent, name, signature, definition } = source;
  const { address = "o.tableoid, o.oid, 0", owner, access } = source;
  return `
    SELECT ${kind} AS kind, ${name} AS name, ${definition} AS definition,
      (SELECT nspname FROM pg_namespace WHERE oid = ${namespace ?? 0}) AS schema,
      ${parent ?? "NULL"} AS parent, ${signature ?? "NULL"} AS signature,
      ${source.implied ?? "false"} AS implied, ${source.qualified ?? false} AS qualified,
      (SELECT 'COMMENT ' || quote_literal(description) FROM pg_description
        WHERE (classoid, objoid, objsubid) = (${address})) AS comment,
      ${privileges && owner ? `'OWNER ' || ${owner}::regrole` : "NULL"} AS owner,
      ${privileges && access ? grants(access.granted, access.initial) : "NULL"} AS grants
    FROM ${from} WHERE ${where}`;
}

/** The owner and access list of an object whose `acldefault` code is `code`. */
export function ownedBy(owner: string, list: string, code: string): Partial<Source> {
  return { owner, access: { granted: list, initial: `acldefault(${code}, ${owner})` } };
}

/** Only departures from the initial list, so that a GRANT and its REVOKE leave no trace. */
function grants(granted: string, initial: string): string {
  const entries = (list: string): string =>
    `SELECT grantee, privilege_type, is_grantable FROM aclexplode(nullif(${list}, '{}'))`;
  const statements = (verb: string, preposition: string, list: string, other: string): string => `
    SELECT concat('${verb} ', ${sorted("privilege_type", ", ")}, ' ${preposition} ',
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
      CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) AS line
    FROM (${entries(list)} EXCEPT ${entries(other)}) entry GROUP BY grantee, is_grantable`;
  return `CASE WHEN ${granted} IS NOT NULL THEN (
    SELECT ${sorted("line", "\n")} FROM (
      ${statements("GRANT", "TO", granted, initial)} UNION ALL
      ${statements("REVOKE", "FROM", initial, granted)}) statement) END`;
}

/** Aggregates in an order that no locale changes. */
export function sorted(value: string, separator: string): string {
  return `string_agg(${value}, '${separator}' ORDER BY (${value}) COLLATE "C")`;
}

/** Joins the parts that are not null. A part that is `false` is not asked for. */
export function words(...parts: (string | false)[]): string {
  return `concat_ws(' ', ${parts.filter(Boolean).join(", ")})`;
}

export function lines(...parts: (string | false)[]): string {
  return `concat_ws(E'\\n', ${parts.filter(Boolean).join(", ")})`;
}

export function when(condition: string, text: string): string {
  return `CASE WHEN ${condition} THEN ${text} END`;
}

/** Such as `WITH (fillfactor=70)`, or null for an empty array. */
export function options(keyword: string, array: string): string {
  return `(SELECT '${keyword} (' || ${sorted("item", ", ")} || ')' FROM unnest(${array}) item)`;
}

/** Null for the collation that the type has anyway. */
export function collation(oid: string, type: string): string {
  const inherent = `(SELECT typcollation FROM pg_type WHERE oid = ${type})`;
  return when(`${oid} <> 0 AND ${oid} <> ${inherent}`, `'COLLATE ' || ${oid}::regcollation`);
}

/** The state of a trigger or a rule, from its `enabled` code. */
export function firing(code: string): string {
  return `CASE ${code} WHEN 'D' THEN 'DISABLED' WHEN 'R' THEN 'ENABLE REPLICA'
    WHEN 'A' THEN 'ENABLE ALWAYS' END`;
}
