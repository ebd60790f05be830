/** Who may see and change the ledger's rows. */
import { DatabaseError } from "../../base/errors.ts";
import type { Query, TableName } from "../query.ts";
import { name, oidOf, qualified, text } from "./connection.ts";

/**
 * Platforms grant their public API's roles everything on each new table. The progress table stays
 * open to those who may write the ledger, since they could not migrate otherwise.
 */
export async function revokingDefaults(
  query: Query,
  created: TableName,
  ledger: TableName,
): Promise<string[]> {
  const rows = await query(
    `SELECT DISTINCT COALESCE(r.rolname, 'public') AS role
     FROM pg_catalog.pg_default_acl d CROSS JOIN pg_catalog.aclexplode(d.defaclacl) granted
     LEFT JOIN pg_catalog.pg_roles r ON r.oid = granted.grantee
     WHERE pg_catalog.pg_get_userbyid(d.defaclrole) = current_user AND granted.grantee <> d.defaclrole
       AND d.defaclobjtype IN ('r', 'S') AND granted.privilege_type <> 'SELECT'
       AND pg_catalog.has_table_privilege(COALESCE(r.rolname, 'public'), ${
      oidOf(ledger)
    }, 'INSERT') IS NOT TRUE`,
  );
  if (rows.length === 0) return [];
  const roles = rows.map(({ role }) => name(role ?? "")).join(", ");
  const table = qualified(created);
  // The user's own SQL may create other tables first, and may give the id no sequence.
  const body = `DECLARE counter text; BEGIN
    IF ${oidOf(created)} IS NULL THEN RETURN; END IF;
    REVOKE INSERT, UPDATE, DELETE, TRUNCATE, REFERENCES, TRIGGER ON ${table} FROM ${roles};
    FOR counter IN SELECT objid::pg_catalog.regclass::text FROM pg_catalog.pg_depend
                   JOIN pg_catalog.pg_class c ON c.oid = objid AND relkind = 'S'
                   WHERE refobjid = ${oidOf(created)} LOOP
      EXECUTE 'REVOKE USAGE, UPDATE ON SEQUENCE ' || counter || ${text(` FROM ${roles}`)};
    END LOOP; END`;
  // DO takes only a literal, which `text` does not give for every name.
  return [`DO E'${body.replace(/['\\]/g, "$&$&")}'`];
}

/** Row security is no obstacle if a policy plainly shows this user every row. */
export async function refuseHiddenRows(query: Query, tables: readonly TableName[]): Promise<void> {
  const [hidden] = await query(
    `SELECT c.oid::pg_catalog.regclass::text AS name, current_user AS reader
     FROM pg_catalog.pg_class c
     WHERE c.oid IN (${tables.map(oidOf)}) AND pg_catalog.row_security_active(c.oid) AND (
       SELECT pg_catalog.bool_or(polpermissive AND shows_all) AND pg_catalog.bool_and(polpermissive OR shows_all)
       FROM pg_catalog.pg_policy,
         LATERAL (SELECT pg_catalog.pg_get_expr(polqual, polrelid) = 'true' AS shows_all) q
       WHERE polrelid = c.oid AND polcmd IN ('*', 'r') AND EXISTS (
         SELECT FROM pg_catalog.unnest(polroles) r
         WHERE CASE WHEN r = 0 THEN true ELSE pg_catalog.pg_has_role(r, 'USAGE') END)
     ) IS NOT TRUE`,
  );
  if (!hidden) return;
  throw new DatabaseError(
    `Row security can hide the rows of ${hidden.name} from ${hidden.reader}.`,
    {
      hint: "Turn it off for that table, or give this user a policy there with USING (true).",
    },
  );
}
