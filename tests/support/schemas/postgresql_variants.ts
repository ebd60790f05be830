import type { Variant } from "./variants.ts";

export const POSTGRESQL_VARIANTS: Variant[] = [
  {
    name: "NOT NULL that is NOT VALID",
    needs: ["not-null constraints"],
    before: "CREATE TABLE nv (a int NOT NULL)",
    change: "ALTER TABLE nv ALTER a DROP NOT NULL; ALTER TABLE nv ADD NOT NULL a NOT VALID",
    reports: ["changed column nv.a"],
  },
  {
    name: "NOT NULL that is NO INHERIT",
    needs: ["not-null constraints"],
    before: "CREATE TABLE ni (a int NOT NULL)",
    change: "ALTER TABLE ni ALTER CONSTRAINT ni_a_not_null NO INHERIT",
    reports: ["changed column ni.a"],
  },
  {
    name: "the name of a NOT NULL",
    needs: ["not-null constraints"],
    before: `CREATE TABLE nn (a int NOT NULL) PARTITION BY LIST (a);
      CREATE TABLE nn1 PARTITION OF nn DEFAULT;
      CREATE TABLE nh (a int NOT NULL); CREATE TABLE nh1 (a int) INHERITS (nh)`,
    change: `ALTER TABLE nn RENAME CONSTRAINT nn_a_not_null TO filled;
      ALTER TABLE nh RENAME CONSTRAINT nh_a_not_null TO filled`,
    reports: ["changed column nh.a", "changed column nn.a"],
  },
  {
    name: "a made-up name of a NOT NULL, which is no change",
    before: "CREATE TABLE nm (a int NOT NULL)",
    change: `DROP TABLE nm; CREATE TABLE nm0 (b int NOT NULL);
      ALTER TABLE nm0 RENAME b TO a; ALTER TABLE nm0 RENAME TO nm`,
    reports: [],
  },
  {
    name: "NOT ENFORCED",
    needs: ["NOT ENFORCED"],
    before: `CREATE TABLE ne (a int PRIMARY KEY, b int REFERENCES ne, CONSTRAINT c CHECK (a > 0))`,
    change: `ALTER TABLE ne ALTER CONSTRAINT ne_b_fkey NOT ENFORCED;
      ALTER TABLE ne DROP CONSTRAINT c, ADD CONSTRAINT c CHECK (a > 0) NOT ENFORCED`,
    reports: ["changed check ne.c", "changed foreign key ne.ne_b_fkey"],
  },
  {
    name: "WITHOUT OVERLAPS and PERIOD",
    needs: ["WITHOUT OVERLAPS"],
    before: `CREATE TABLE wo (a int4range, b daterange, PRIMARY KEY (a, b),
        CONSTRAINT f FOREIGN KEY (a, b) REFERENCES wo)`,
    change: `DROP TABLE wo;
      CREATE TABLE wo (a int4range, b daterange, PRIMARY KEY (a, b WITHOUT OVERLAPS),
        CONSTRAINT f FOREIGN KEY (a, PERIOD b) REFERENCES wo)`,
    reports: ["changed foreign key wo.f", "changed primary key wo.wo_pkey"],
  },
  {
    name: "a virtual column",
    needs: ["virtual columns"],
    before: "CREATE TABLE vc (a int, b int GENERATED ALWAYS AS (a) STORED)",
    change: "ALTER TABLE vc DROP b, ADD b int GENERATED ALWAYS AS (a) VIRTUAL",
    reports: ["changed column vc.b"],
  },
  {
    name: "NULLS NOT DISTINCT",
    needs: ["NULLS NOT DISTINCT"],
    before: "CREATE TABLE nd (a int UNIQUE); CREATE UNIQUE INDEX nd_i ON nd (a)",
    change: `DROP TABLE nd; CREATE TABLE nd (a int UNIQUE NULLS NOT DISTINCT);
      CREATE UNIQUE INDEX nd_i ON nd (a) NULLS NOT DISTINCT`,
    reports: ["changed index nd.nd_i", "changed unique key nd.nd_a_key"],
  },
  {
    name: "security_invoker",
    needs: ["security_invoker"],
    before: "CREATE VIEW si AS SELECT 1 AS a",
    change: "ALTER VIEW si SET (security_invoker)",
    reports: ["changed view si"],
  },
  {
    name: "a column's compression",
    needs: ["column compression"],
    before: "CREATE TABLE cc (a text)",
    change: "ALTER TABLE cc ALTER a SET COMPRESSION pglz",
    reports: ["changed column cc.a"],
  },
  {
    name: "a column's storage, statistics target and options",
    before: `CREATE TABLE cs (a text, b int, c int); CREATE MATERIALIZED VIEW csm AS SELECT 1 AS a`,
    change: `ALTER TABLE cs ALTER a SET STORAGE EXTERNAL, ALTER b SET STATISTICS 0,
        ALTER c SET (n_distinct = 5);
      ALTER MATERIALIZED VIEW csm ALTER a SET STATISTICS 7`,
    reports: [
      "changed column cs.a",
      "changed column cs.b",
      "changed column cs.c",
      "added column csm.a",
    ],
  },
  {
    name: "statistics targets among partitions",
    before: `CREATE TABLE sp (a int, b int) PARTITION BY LIST (a);
      CREATE TABLE sp1 PARTITION OF sp DEFAULT`,
    change: "ALTER TABLE sp ALTER a SET STATISTICS 5; ALTER TABLE sp1 ALTER b SET STATISTICS 5",
    reports: ["changed column sp.a", "added column sp1.b"],
  },
  {
    name: "the targets of an index and of extended statistics",
    before: `CREATE TABLE st (a int, b int); CREATE INDEX st_i ON st ((a + b));
      CREATE STATISTICS st_s ON a, b FROM st`,
    change: "ALTER INDEX st_i ALTER 1 SET STATISTICS 5; ALTER STATISTICS st_s SET STATISTICS 5",
    reports: ["changed index st.st_i", "changed statistics st.st_s"],
  },
  {
    name: "a list with NULL that is parsed again, which is no change",
    before: "CREATE TABLE ln (a varchar CHECK (a IN ('x', NULL)))",
    change: "ALTER TABLE ln ALTER a TYPE varchar",
    reports: [],
  },
  {
    name: "a list in a function that is parsed again, which is no change",
    needs: ["standard function bodies"],
    before: "CREATE FUNCTION lf(a varchar) RETURNS bool RETURN a IN ('x', 'y')",
    change: "DO $$ BEGIN EXECUTE pg_get_functiondef('lf'::regproc); END $$",
    reports: [],
  },
  {
    name: "CLUSTER ON",
    before: "CREATE TABLE co (a int PRIMARY KEY)",
    change: "ALTER TABLE co CLUSTER ON co_pkey",
    reports: ["changed table co"],
  },
  {
    name: "a trigger that is disabled on one partition",
    before:
      `CREATE TABLE tp (a int) PARTITION BY LIST (a); CREATE TABLE tp1 PARTITION OF tp DEFAULT;
      CREATE FUNCTION tp_f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN END';
      CREATE TRIGGER t AFTER INSERT ON tp FOR EACH ROW EXECUTE FUNCTION tp_f()`,
    change: "ALTER TABLE tp1 DISABLE TRIGGER t",
    reports: ["added trigger tp1.t"],
  },
  {
    name: "a range's operator class",
    before: "CREATE TYPE ro AS RANGE (subtype = text)",
    change:
      `DROP TYPE ro; CREATE TYPE ro AS RANGE (subtype = text, subtype_opclass = text_pattern_ops)`,
    reports: ["changed range type ro"],
  },
  {
    name: "a multirange's name",
    needs: ["multiranges"],
    before: "CREATE TYPE mr AS RANGE (subtype = int)",
    change: "DROP TYPE mr; CREATE TYPE mr AS RANGE (subtype = int, multirange_type_name = mrs)",
    reports: ["changed range type mr"],
  },
  {
    name: "an aggregate's options",
    before: "CREATE AGGREGATE ag (int) (sfunc = int4pl, stype = int)",
    change: "CREATE OR REPLACE AGGREGATE ag (int) (sfunc = int4pl, stype = int, parallel = safe)",
    reports: ["changed aggregate ag(integer)"],
  },
  {
    name: "a libc collation's locale",
    before: "CREATE COLLATION cl (locale = 'C')",
    change: "DROP COLLATION cl; CREATE COLLATION cl (locale = 'POSIX')",
    reports: ["changed collation cl"],
  },
  {
    name: "an ICU collation's locale and determinism",
    needs: ["ICU"],
    before: `CREATE COLLATION c1 (provider = icu, locale = 'de');
      CREATE COLLATION c2 (provider = icu, locale = 'de')`,
    change: `DROP COLLATION c1, c2; CREATE COLLATION c1 (provider = icu, locale = 'sv');
      CREATE COLLATION c2 (provider = icu, locale = 'de', deterministic = false)`,
    reports: ["changed collation c1", "changed collation c2"],
  },
  {
    name: "a collation's rules",
    needs: ["ICU rules"],
    before: "CREATE COLLATION cr (provider = icu, locale = 'de')",
    change:
      `DROP COLLATION cr; CREATE COLLATION cr (provider = icu, locale = 'de', rules = '&b < a')`,
    reports: ["changed collation cr"],
  },
  {
    name: "a built-in collation",
    needs: ["built-in collations"],
    before: "CREATE COLLATION cb (locale = 'C')",
    change: "DROP COLLATION cb; CREATE COLLATION cb (provider = builtin, locale = 'C')",
    reports: ["changed collation cb"],
  },
  {
    name: "a publication's tables and actions",
    before: `CREATE TABLE pt (a int); CREATE PUBLICATION p1; CREATE PUBLICATION p2;
      CREATE PUBLICATION p3`,
    change: `ALTER PUBLICATION p1 ADD TABLE pt; ALTER PUBLICATION p2 SET (publish = 'insert');
      ALTER PUBLICATION p3 SET (publish_via_partition_root)`,
    reports: ["changed publication p1", "changed publication p2", "changed publication p3"],
  },
  {
    name: "a publication's columns, rows and schemas",
    needs: ["publication filters"],
    before: `CREATE TABLE pf (a int, b int); CREATE SCHEMA pfs; CREATE PUBLICATION pf1 FOR TABLE pf;
      CREATE PUBLICATION pf2 FOR TABLE pf; CREATE PUBLICATION pf3`,
    change:
      `ALTER PUBLICATION pf1 SET TABLE pf (a); ALTER PUBLICATION pf2 SET TABLE pf WHERE (a > 0);
      ALTER PUBLICATION pf3 ADD TABLES IN SCHEMA pfs`,
    reports: ["changed publication pf1", "changed publication pf2", "changed publication pf3"],
  },
  {
    name: "a publication's generated columns",
    needs: ["published generated columns"],
    before: "CREATE PUBLICATION pg",
    change: "ALTER PUBLICATION pg SET (publish_generated_columns = stored)",
    reports: ["changed publication pg"],
  },
  {
    name: "a cast's context",
    before: "CREATE TYPE ca AS ENUM (); CREATE CAST (ca AS int) WITH INOUT",
    change: "DROP CAST (ca AS int); CREATE CAST (ca AS int) WITH INOUT AS IMPLICIT",
    reports: ["changed cast (public.ca AS integer)"],
  },
  {
    name: "an operator's function",
    before: "CREATE OPERATOR ### (leftarg = int, rightarg = int, function = int4pl)",
    change: `DROP OPERATOR ### (int, int);
      CREATE OPERATOR ### (leftarg = int, rightarg = int, function = int4mi)`,
    reports: ["changed operator ###(integer,integer)"],
  },
  {
    name: "text search mappings and options",
    before: `CREATE TEXT SEARCH CONFIGURATION tc (copy = simple);
      CREATE TEXT SEARCH DICTIONARY td (template = simple)`,
    change: `ALTER TEXT SEARCH CONFIGURATION tc ALTER MAPPING FOR word WITH english_stem;
      ALTER TEXT SEARCH DICTIONARY td (accept = 0, stopwords = english)`,
    reports: ["changed text search configuration tc", "changed text search dictionary td"],
  },
  {
    name: "a foreign server and its wrapper",
    before: "CREATE FOREIGN DATA WRAPPER fw; CREATE SERVER fs FOREIGN DATA WRAPPER fw",
    change: `ALTER SERVER fs VERSION '2';
      ALTER FOREIGN DATA WRAPPER fw VALIDATOR postgresql_fdw_validator`,
    reports: ["changed server fs", "changed foreign data wrapper fw"],
  },
  {
    name: "a comment on one of the rarer objects",
    before: "CREATE OPERATOR FAMILY fa USING btree",
    change: "COMMENT ON OPERATOR FAMILY fa USING btree IS 'Mine'",
    reports: ["changed operator family fa USING btree"],
  },
];
