import type { Variant } from "./variants.ts";

export const MYSQL_VARIANTS: Variant[] = [
  {
    name: "a sequence",
    needs: ["sequences"],
    before: "CREATE SEQUENCE tickets; CREATE TABLE se (ticket int DEFAULT nextval(tickets))",
    change: "ALTER SEQUENCE tickets INCREMENT 5",
    reports: ["changed sequence tickets"],
  },
  {
    name: "checks with and without a name",
    needs: ["check constraints"],
    before: "CREATE TABLE ch (age int, title text, CHECK (age >= 0))",
    change: "ALTER TABLE ch ADD CHECK (age < 200), ADD CONSTRAINT titled CHECK (title <> '')",
    reports: ["added check ch.(age)", "added check ch.titled"],
  },
  {
    name: "a view's algorithm",
    before: `CREATE TABLE va (a int); CREATE VIEW va1 AS SELECT a FROM va;
      CREATE ALGORITHM = MERGE VIEW va2 AS SELECT a FROM va`,
    change: `ALTER ALGORITHM = MERGE VIEW va1 AS SELECT a FROM va;
      ALTER ALGORITHM = TEMPTABLE VIEW va2 AS SELECT a FROM va`,
    reports: ["changed view va1", "changed view va2"],
  },
  {
    name: "a view's list of columns",
    before: "CREATE VIEW vl (x) AS SELECT 1 AS a",
    change: "ALTER VIEW vl (y) AS SELECT 1 AS a",
    reports: ["changed view vl"],
  },
  {
    name: "a view's check option",
    before: "CREATE TABLE vo (a int); CREATE VIEW vo1 AS SELECT a FROM vo WITH CHECK OPTION",
    change: "ALTER VIEW vo1 AS SELECT a FROM vo WITH LOCAL CHECK OPTION",
    reports: ["changed view vo1"],
  },
  {
    name: "a JSON duality view",
    needs: ["JSON duality views"],
    before: `CREATE TABLE du (id int PRIMARY KEY);
      CREATE JSON DUALITY VIEW du1 AS SELECT JSON_DUALITY_OBJECT('_id': id) FROM du`,
    change: `ALTER JSON DUALITY VIEW du1 AS
        SELECT JSON_DUALITY_OBJECT(WITH (INSERT) '_id': id) FROM du`,
    reports: ["changed view du1"],
  },
  {
    name: "the order in which triggers fire",
    before: `CREATE TABLE tr (a int);
      CREATE TRIGGER tr1 BEFORE INSERT ON tr FOR EACH ROW BEGIN SET NEW.a = 1; END;
      CREATE TRIGGER tr2 BEFORE INSERT ON tr FOR EACH ROW BEGIN SET NEW.a = 2; END;
      CREATE TRIGGER tr3 BEFORE UPDATE ON tr FOR EACH ROW BEGIN SET NEW.a = 3; END`,
    change:
      "DROP TRIGGER tr1; CREATE TRIGGER tr1 BEFORE INSERT ON tr FOR EACH ROW BEGIN SET NEW.a = 1; END",
    reports: ["changed trigger tr.tr1", "changed trigger tr.tr2"],
  },
  {
    name: "a semicolon that is stored with a trigger, which is no change",
    before: `CREATE TABLE sc (a int);
      CREATE TRIGGER sc1 BEFORE INSERT ON sc FOR EACH ROW SET NEW.a = 1; SELECT 1`,
    change: "DROP TRIGGER sc1; CREATE TRIGGER sc1 BEFORE INSERT ON sc FOR EACH ROW SET NEW.a = 1",
    reports: [],
  },
  {
    name: "an invisible column",
    needs: ["invisible columns"],
    before: "CREATE TABLE ic (a int, b int)",
    change: "ALTER TABLE ic MODIFY b int INVISIBLE",
    reports: ["changed column ic.b"],
  },
  {
    name: "an invisible index",
    needs: ["invisible indexes"],
    before: "CREATE TABLE ii (a int, KEY k (a))",
    change: "ALTER TABLE ii ALTER INDEX k INVISIBLE",
    reports: ["changed index ii.k"],
  },
  {
    name: "an ignored index",
    needs: ["ignored indexes"],
    before: "CREATE TABLE ig (a int, KEY k (a))",
    change: "ALTER TABLE ig ALTER INDEX k IGNORED",
    reports: ["changed index ig.k"],
  },
  {
    name: "a descending index",
    needs: ["descending indexes"],
    before: "CREATE TABLE de (a int, KEY k (a))",
    change: "DROP TABLE de; CREATE TABLE de (a int, KEY k (a DESC))",
    reports: ["changed index de.k"],
  },
  {
    name: "functional and multi-valued indexes",
    needs: ["functional indexes"],
    before: `CREATE TABLE fi (a int, j json, KEY f ((a + 1)),
        KEY m ((CAST(j->'$.a' AS unsigned ARRAY))))`,
    change: `DROP TABLE fi; CREATE TABLE fi (a int, j json, KEY f ((a + 2)),
        KEY m ((CAST(j->'$.b' AS unsigned ARRAY))))`,
    reports: ["changed index fi.f", "changed index fi.m"],
  },
  {
    name: "the order of unnamed functional indexes, which is no change",
    needs: ["functional indexes"],
    before: "CREATE TABLE fo (a int, KEY ((a + 1)), KEY ((a + 2)))",
    change: "DROP TABLE fo; CREATE TABLE fo (a int, KEY ((a + 2)), KEY ((a + 1)))",
    reports: [],
  },
  {
    name: "NOT ENFORCED",
    needs: ["NOT ENFORCED"],
    before: "CREATE TABLE ne (a int, CONSTRAINT ne_c CHECK (a > 0))",
    change: "ALTER TABLE ne ALTER CHECK ne_c NOT ENFORCED",
    reports: ["changed check ne.ne_c"],
  },
  {
    name: "an expression as a default",
    needs: ["expression defaults"],
    before: "CREATE TABLE ed (a varchar(9) DEFAULT (concat('a', 'b')))",
    change: "ALTER TABLE ed ALTER a SET DEFAULT (concat('a', 'c'))",
    reports: ["changed column ed.a"],
  },
  {
    name: "a column's SRID",
    needs: ["SRID"],
    before: "CREATE TABLE sr (a point)",
    change: "ALTER TABLE sr MODIFY a point SRID 4326",
    reports: ["changed column sr.a"],
  },
  {
    name: "a generated primary key",
    needs: ["generated primary keys"],
    before: "CREATE TABLE gk (a int)",
    change: `DROP TABLE gk; SET sql_generate_invisible_primary_key = ON;
      CREATE TABLE gk (a int); SET sql_generate_invisible_primary_key = OFF`,
    reports: ["added column gk.my_row_id", "added primary key gk.PRIMARY"],
  },
  {
    name: "a vector's length",
    needs: ["vectors"],
    before: "CREATE TABLE ve (a vector(3))",
    change: "ALTER TABLE ve MODIFY a vector(4)",
    reports: ["changed column ve.a"],
  },
  {
    name: "system versioning",
    needs: ["system versioning"],
    before: "CREATE TABLE sv (a int)",
    change: "ALTER TABLE sv ADD SYSTEM VERSIONING",
    reports: ["changed table sv"],
  },
  {
    name: "a library",
    needs: ["libraries"],
    before: "CREATE LIBRARY li LANGUAGE JAVASCRIPT AS 'export const n = 1'",
    change: "DROP LIBRARY li; CREATE LIBRARY li LANGUAGE JAVASCRIPT AS 'export const n = 2'",
    reports: ["changed library li"],
  },
  {
    name: "a routine's language and imports",
    needs: ["libraries"],
    before: `CREATE LIBRARY ri LANGUAGE JAVASCRIPT AS 'export const n = 1';
      CREATE FUNCTION ri1() RETURNS int NO SQL return 1;
      CREATE PROCEDURE ri2() LANGUAGE JAVASCRIPT USING (ri AS a) AS 'a.n'`,
    change: `DROP FUNCTION ri1; DROP PROCEDURE ri2;
      CREATE FUNCTION ri1() RETURNS int NO SQL LANGUAGE JAVASCRIPT AS 'return 1';
      CREATE PROCEDURE ri2() LANGUAGE JAVASCRIPT USING (ri AS b) AS 'a.n'`,
    reports: ["changed function ri1", "changed procedure ri2"],
  },
];
