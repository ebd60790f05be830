/** The features that the schema tests need, each with SQL that fails on a server without it. */
export const SCHEMA_FEATURES = {
  "built-in collations": { postgresql: "CREATE COLLATION c (provider = builtin, locale = 'C')" },
  "check constraints": {
    mysql: "CREATE TABLE t (a int, CONSTRAINT c CHECK (a > 0)); ALTER TABLE t DROP CONSTRAINT c",
  },
  "column compression": { postgresql: "CREATE TABLE t (a text COMPRESSION pglz)" },
  "descending indexes": {
    mysql: `CREATE TABLE t (a int, KEY (a DESC));
      SET sql_mode = (SELECT IF(COLLATION = 'D', '', 'no such mode')
        FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE())`,
  },
  "expression defaults": { mysql: "CREATE TABLE t (a int DEFAULT (1 + 1))" },
  "functional indexes": { mysql: "CREATE TABLE t (a int, KEY ((a + 1)))" },
  "generated primary keys": { mysql: "SET sql_generate_invisible_primary_key = ON" },
  "ICU": { postgresql: "CREATE COLLATION c (provider = icu, locale = 'de')" },
  "ICU rules": {
    postgresql: "CREATE COLLATION c (provider = icu, locale = 'de', rules = '&b < a')",
  },
  "ignored indexes": { mysql: "CREATE TABLE t (a int, KEY (a) IGNORED)" },
  "invisible columns": { mysql: "CREATE TABLE t (a int, b int INVISIBLE)" },
  "invisible indexes": {
    mysql: "CREATE TABLE t (a int, KEY k (a)); ALTER TABLE t ALTER INDEX k INVISIBLE",
  },
  "JSON duality views": { mysql: "SELECT 1 FROM information_schema.JSON_DUALITY_VIEWS" },
  "libraries": { mysql: "CREATE LIBRARY l LANGUAGE JAVASCRIPT AS ''" },
  "MAINTAIN": { postgresql: "CREATE TABLE t (); GRANT MAINTAIN ON t TO PUBLIC" },
  "multiranges": { postgresql: "SELECT int4multirange()" },
  "NOT ENFORCED": {
    postgresql: "CREATE TABLE t (a int CHECK (a > 0) NOT ENFORCED)",
    mysql: "CREATE TABLE t (a int CHECK (a > 0) NOT ENFORCED)",
  },
  "not-null constraints": { postgresql: "CREATE TABLE t (a int, NOT NULL a NO INHERIT)" },
  "NULLS NOT DISTINCT": { postgresql: "CREATE TABLE t (a int UNIQUE NULLS NOT DISTINCT)" },
  "publication filters": {
    postgresql: "CREATE TABLE t (a int); CREATE PUBLICATION p FOR TABLE t (a)",
  },
  "published generated columns": {
    postgresql: "CREATE PUBLICATION p WITH (publish_generated_columns = stored)",
  },
  "roles": { mysql: "SELECT CURRENT_ROLE()" },
  "security_invoker": { postgresql: "CREATE VIEW v WITH (security_invoker) AS SELECT 1" },
  "SRID": { mysql: "CREATE TABLE t (a point SRID 4326)" },
  "standard function bodies": { postgresql: "CREATE FUNCTION f() RETURNS int RETURN 1" },
  "system versioning": { mysql: "CREATE TABLE t (a int) WITH SYSTEM VERSIONING" },
  "vectors": { mysql: "CREATE TABLE t (a vector(3))" },
  "virtual columns": {
    postgresql: "CREATE TABLE t (a int, b int GENERATED ALWAYS AS (a) VIRTUAL)",
  },
  "WITHOUT OVERLAPS": {
    postgresql: "CREATE TABLE t (a int4range, b daterange, UNIQUE (a, b WITHOUT OVERLAPS))",
  },
};
