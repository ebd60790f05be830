/** SQL conditions that tell the user's own objects from PostgreSQL's and from an extension's. */

/** Objects made by `initdb` have lower identifiers. */
const FIRST_USER_OID = 16384;

/** Leaves out temporary and TOAST schemas too. */
export function inUserSchema(namespace: string): string {
  return `${namespace} IN (
    SELECT oid FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema')`;
}

/** Not built in, not an extension's member, and not part of another object, as array types are. */
export function standsAlone(catalog: string, oid: string): string {
  return `${oid} >= ${FIRST_USER_OID} AND ${oid} NOT IN (
    SELECT objid FROM pg_depend
    WHERE classid = '${catalog}'::regclass AND objsubid = 0 AND deptype IN ('e', 'i'))`;
}

/** Tables, views and their like, by `relkind`. A composite type's belongs to its `pg_type` row. */
export function isUserRelation(alias: string, kinds: string): string {
  return `${alias}.relkind IN (${[...kinds].map((kind) => `'${kind}'`).join(", ")})
    AND ${inUserSchema(`${alias}.relnamespace`)}
    AND ${alias}.oid NOT IN (${extensionMembers("pg_class")})
    AND ${alias}.reltype NOT IN (${extensionMembers("pg_type")})`;
}

function extensionMembers(catalog: string): string {
  return `SELECT objid FROM pg_depend WHERE classid = '${catalog}'::regclass AND deptype = 'e'`;
}

/** The catalogs of the rarer objects. */
const OTHER_CATALOGS = [
  "pg_am",
  "pg_cast",
  "pg_collation",
  "pg_conversion",
  "pg_foreign_data_wrapper",
  "pg_foreign_server",
  "pg_language",
  "pg_opclass",
  "pg_operator",
  "pg_opfamily",
  "pg_publication",
  "pg_ts_config",
  "pg_ts_dict",
  "pg_ts_parser",
  "pg_ts_template",
];

/** Selects `catalog`, `oid` and `schema`, and `type` and `identity` as `DROP` takes them. */
export function identified(catalogs: readonly string[] = OTHER_CATALOGS): string {
  return catalogs.map((catalog) => `
    SELECT o.tableoid AS catalog, o.oid, i.type, i.schema, i.identity
    FROM ${catalog} o, pg_identify_object(o.tableoid, o.oid, 0) i
    WHERE ${standsAlone(catalog, "o.oid")} AND coalesce(i.schema, '') !~ '^pg_'`).join(
    " UNION ALL ",
  );
}
