/** What some servers lack. A test that needs such a feature names it, and is skipped there. */
import { SCHEMA_FEATURES } from "./schemas/features.ts";
import type { ServerEngine } from "./servers.ts";

/** Holds, as JSON, what the shared servers lack. `deno task test` asks them once. */
const LACKING_VARIABLE = "MUTASTRUCTURA_TEST_LACKING";

/** For each feature, SQL that fails in an empty database of a server without it. */
export const FEATURES = {
  ...SCHEMA_FEATURES,
  "DETACH CONCURRENTLY": {
    postgresql: "SELECT inhdetachpending FROM pg_inherits",
  },
  "idle_session_timeout": { postgresql: "SHOW idle_session_timeout" },
  "session statistics": { postgresql: "SELECT pg_stat_force_next_flush()" },
  "sequences": { mysql: "CREATE SEQUENCE s" },
  "CHECK constraints": { mysql: "SELECT 1 FROM information_schema.check_constraints" },
  "functional indexes": { mysql: "CREATE TABLE t (n int, INDEX ((n + 1)))" },
  "Aria": { mysql: "CREATE TABLE t (n int) ENGINE = Aria" },
  "Oracle mode": { mysql: "SET sql_mode = ORACLE; CREATE PACKAGE p AS PROCEDURE a; END" },
  "anonymous blocks": { mysql: "BEGIN NOT ATOMIC DO 0; END" },
  "EXECUTE IMMEDIATE": { mysql: "EXECUTE IMMEDIATE 'DO 0'" },
  "SET STATEMENT": { mysql: "SET STATEMENT foreign_key_checks = 0 FOR DO 0" },
  "common table expressions": { mysql: "WITH w AS (SELECT 1) SELECT * FROM w" },
  "RETURNING": { mysql: "CREATE TABLE t (n int); INSERT INTO t VALUES (1) RETURNING n" },
  "CREATE OR REPLACE TABLE": { mysql: "CREATE OR REPLACE TABLE t (n int)" },
  "CREATE TABLE … SELECT": { mysql: "CREATE TABLE t SELECT 1 AS n" },
  "MariaDB's version comments": { mysql: "DO /*M! 0 */" },
  "NO_AUTO_CREATE_USER": { mysql: "SET sql_mode = NO_AUTO_CREATE_USER" },
  "\\N for NULL": { mysql: "DO \\N" },
  "dollar quotes": { mysql: "CREATE FUNCTION f() RETURNS int NO SQL LANGUAGE JAVASCRIPT AS $$ $$" },
  "caching_sha2_password": {
    mysql: "CREATE USER feature IDENTIFIED WITH caching_sha2_password; DROP USER feature",
  },
  "TLS 1.2": {
    mysql: "SELECT (SELECT 1 UNION SELECT 2 FROM DUAL WHERE @@tls_version NOT LIKE '%1.2%')",
  },
  // No SQL shows it, and it came with the same versions as this.
  "several addresses": { mysql: "WITH w AS (SELECT 1) SELECT * FROM w" },
  "required primary keys": { mysql: "SET sql_require_primary_key = ON" },
  "temporary tables in transactions": { mysql: "BEGIN; CREATE TEMPORARY TABLE t (n int); COMMIT" },
  "MyISAM writes after InnoDB writes": {
    mysql: `CREATE TABLE a (n int); CREATE TABLE b (n int) ENGINE = MyISAM;
      BEGIN; INSERT INTO a VALUES (1); INSERT INTO b VALUES (1); COMMIT`,
  },
} satisfies Record<string, Partial<Record<ServerEngine, string>>>;

export type Feature = keyof typeof FEATURES;

export function lackingByEngine(): Record<string, string[]> {
  return JSON.parse(Deno.env.get(LACKING_VARIABLE) ?? "{}");
}

export function setLacking(engine: ServerEngine, features: string[]): void {
  Deno.env.set(LACKING_VARIABLE, JSON.stringify({ ...lackingByEngine(), [engine]: features }));
}

export function lacks(engine: string, feature: Feature): boolean {
  if (!Object.hasOwn(FEATURES, feature)) throw new Error(`There is no feature "${feature}".`);
  return lackingByEngine()[engine]?.includes(feature) ?? false;
}

/** The name and `ignore` for `Deno.test` or `t.step`. A skipped test's name says what is lacking. */
export function needing(
  engine: string,
  name: string,
  ...needs: readonly Feature[]
): { name: string; ignore: boolean } {
  const missing = needs.filter((feature) => lacks(engine, feature));
  const ignore = missing.length > 0;
  return { name: ignore ? `${name} [the server lacks ${missing.join(", ")}]` : name, ignore };
}
