/** A small history in each tool's layout: it creates a table `t`, and then adds the rows 1 and 2. */
import type { Files } from "./folder.ts";

export const CREATE = "CREATE TABLE t (n int);\n";
export const ONE = "INSERT INTO t VALUES (1);\n";
export const TWO = "INSERT INTO t VALUES (2);\n";
export const UNDO = "DELETE FROM t WHERE n = 2;\n";

export interface ToolFolder {
  readonly files: Files;
  /** The three migrations, in the order in which they run. */
  readonly names: readonly string[];
  /** Where the migrations are, if the tool has files above them. */
  readonly within?: string;
}

export function journal(...tags: string[]): Files {
  const entries = tags.map((tag, idx) => ({ idx, tag, when: 1700000000000 + idx }));
  return { "meta/_journal.json": JSON.stringify({ entries }) };
}

function history(
  names: string[],
  last = TWO,
  more: Files = {},
  head = (_: number) => "",
): ToolFolder {
  const texts = [CREATE, ONE, last];
  return {
    names,
    files: {
      ...Object.fromEntries(names.map((name, at) => [name, head(at) + texts[at]])),
      ...more,
    },
  };
}

export const TOOL_FOLDERS: Readonly<Record<string, ToolFolder>> = {
  "drizzle": history(
    ["0000_a.sql", "0001_z.sql", "0001_b.sql"],
    "DELETE FROM t WHERE n = 2--> statement-breakpoint\nINSERT INTO t VALUES (2)",
    journal("0000_a", "0001_z", "0001_b"),
  ),
  "drizzle-v1": history(
    ["20240101000000_a", "20240102000000_b", "20240103000000_c"].map((name) =>
      `${name}/migration.sql`
    ),
    `DELETE FROM t WHERE n = 2\n--> statement-breakpoint\n${TWO}`,
    { "20240101000000_a/snapshot.json": "{}" },
  ),
  "atlas": history(
    ["1_a.sql", "20_b.sql", "3_c.sql"],
    "-- atlas:delimiter \\n\\n\n\nDELETE FROM t WHERE n = 2\n\nINSERT INTO t VALUES (2)\n",
    { "atlas.sum": "" },
  ),
  "supabase": {
    within: "supabase/migrations",
    names: ["1_a.sql", "20_b.sql", "3_c.sql"],
    files: {
      "supabase/config.toml": "",
      "supabase/migrations/1_a.sql": CREATE,
      "supabase/migrations/20_b.sql": ONE,
      "supabase/migrations/3_c.sql": TWO,
    },
  },
  "graphile-migrate": history(
    ["committed/000001.sql", "committed/000002-b.sql", "committed/000003.sql"],
    TWO,
    {},
    (at) => `--! Previous: ${at === 0 ? "-" : "sha1:ab"}\n--! Hash: sha1:cd\n\n`,
  ),
  "liquibase": history(
    ["sql/z.sql", "sql/more/1.sql", "sql/more/2.sql"],
    `${TWO}--rollback ${UNDO}--changeset me:b dbms:oracle\n${TWO}--changeset me:c ignore:true\n${TWO}`,
    {
      "db.changelog-master.xml": `<databaseChangeLog><!-- <include file="sql/more/2.sql"/> -->
        <include file="db/changelog/sql/z.sql"/> <includeAll path="classpath:db/changelog/sql/more/"/>`,
    },
    () => "--liquibase formatted sql\n--changeset me:a\n",
  ),
  "play": history(
    ["1.sql", "2.sql", "3.sql"],
    `INSERT INTO t SELECT 2 WHERE length(';;') = 1;\n# --- !Downs\n${UNDO}`,
    {},
    () => "# The schema\n\n# --- !Ups\n",
  ),
  "mybatis": history(
    ["1_a.sql", "3_b.sql", "20240101000000_c.sql"],
    `// A note\n-- @DELIMITER $\nINSERT INTO t VALUES (2)$\n-- @DELIMITER ;\n-- //@UNDO\n${UNDO}`,
  ),
  "tern": history(
    ["001_a.sql", "002_b.sql", "003_c.sql"],
    `${TWO}---- create above / drop below ----\n${UNDO}`,
  ),
  "postgrator": history(["1.do.sql", "02.do.b.sql", "10.do.c.sql"], TWO, {
    "10.undo.other.sql": UNDO,
  }),
  "hasura": history(
    ["1700000000001_a/up.sql", "1700000000002_b/up.sql", "1700000000003_c/up.sql"],
    TWO,
    { "1700000000003_c/down.sql": UNDO, "1700000000003_c/up.yaml": "[]" },
  ),
  "refinery": history(["V1__a.sql", "U2__b.sql", "x/V10__c.sql"], TWO, { "mod.rs": "" }),
  "node-pg-migrate": history(
    ["1600000000000_a.sql", "20210101000000000_b.sql", "1700000000000_c.sql"],
    `-- Down Migration\n${UNDO}-- Up Migration\n${TWO}`,
  ),
  "node-sqlite": history(
    ["001-a.sql", "002.b.sql", "003-c.sql"],
    `-----\n-- Up\n${TWO}-----\n-- Down\n-----\n${UNDO}`,
  ),
  "yoyo": history(
    ["c.sql", "b.sql", "a.sql"],
    TWO,
    { "a.rollback.sql": UNDO, "__init__.py": "" },
    (at) => {
      return `-- depends: ${["", "c", "b c"][at]}\n`;
    },
  ),
};
