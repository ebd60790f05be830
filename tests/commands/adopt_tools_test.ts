/** Adopting the ledgers of the tools in `tool_folders.ts`, and home-made ones. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { adopt, type AdoptOptions, type FindingsError, migrate } from "../../mod.ts";
import {
  createDatabase,
  type Engine,
  ENGINES,
  type TestDatabase,
  testEachEngine,
} from "../support/databases.ts";
import { folder } from "../support/folder.ts";
import { holds } from "../support/outcome.ts";
import { CREATE, ONE, TOOL_FOLDERS, TWO } from "../support/tool_folders.ts";

const digest = (algorithm: string, text: string, as: "hex" | "base64" = "hex") =>
  createHash(algorithm).update(text).digest(as);
const liquibaseSum = (sql: string) =>
  `9:${digest("md5", `9:${digest("md5", sql.replace(/\s/g, ""))}:`)}`;

type Value = string | number | null;

/** A column is text, unless its name is followed by a type. */
function table(name: string, columns: string, ...rows: Value[][]): string {
  const schema = name.includes(".") ? `CREATE SCHEMA ${name.split(".")[0]};` : "";
  const values = rows.map((row) =>
    `(${row.map((value) => value === null ? "NULL" : `'${value}'`)})`
  );
  const typed = columns.split(", ").map((column) =>
    column.includes(" ") ? column : `${column} text`
  );
  return `${schema} CREATE TABLE ${name} (${typed}); INSERT INTO ${name} VALUES ${values};`;
}

interface HalfWay {
  /** It says that the first two of the three migrations are applied. */
  readonly sql: string;
  readonly hasChecksums?: boolean;
  readonly engines?: readonly Engine[];
  readonly folder?: string;
  readonly tool?: string;
}

const ON_POSTGRESQL = { engines: ["postgresql"] } as const;
const ATLAS_COLUMNS = "version, type int, applied int, total int, hash";
const DRIZZLE_COLUMNS = "id int, hash, created_at bigint";
const LIQUIBASE_COLUMNS = "ID, AUTHOR, FILENAME, EXECTYPE, MD5SUM";

const LEDGERS: Record<string, HalfWay> = {
  "drizzle": {
    hasChecksums: true,
    sql: table("__drizzle_migrations", DRIZZLE_COLUMNS, [
      1,
      digest("sha256", CREATE),
      1700000000000,
    ], [2, digest("sha256", ONE), 1700000000001]),
  },
  "drizzle-v1": {
    ...ON_POSTGRESQL,
    tool: "drizzle",
    hasChecksums: true,
    sql: table("drizzle.__drizzle_migrations", `${DRIZZLE_COLUMNS}, name`, [
      1,
      digest("sha256", CREATE),
      1,
      "20240101000000_a",
    ], [2, digest("sha256", ONE), Date.UTC(2024, 0, 2) + 123, null]),
  },
  "atlas": {
    hasChecksums: true,
    sql: table("atlas_schema_revisions", ATLAS_COLUMNS, [".atlas_cloud_identifier", 2, 0, 0, ""], [
      1,
      2,
      1,
      1,
      digest("sha256", `1_a.sql${CREATE}`, "base64"),
    ], [20, 2, 1, 1, digest("sha256", `1_a.sql${CREATE}20_b.sql${ONE}`, "base64")]),
  },
  "atlas, from a baseline": {
    folder: "atlas",
    sql: table("atlas_schema_revisions", ATLAS_COLUMNS, [20, 1, 0, 0, ""]),
  },
  "supabase": {
    ...ON_POSTGRESQL,
    sql: table("supabase_migrations.schema_migrations", "version, name", [1, "a"], [20, "b"]),
  },
  "graphile-migrate": {
    ...ON_POSTGRESQL,
    hasChecksums: true,
    sql: table("graphile_migrate.migrations", "hash, previous_hash, filename", [
      `sha1:${digest("sha1", CREATE)}`,
      null,
      "000001.sql",
    ], [`sha1:${digest("sha1", `sha1:ab\n${ONE}`)}`, "sha1:ab", "000002.sql"]),
  },
  "liquibase": {
    hasChecksums: true,
    sql: table("DATABASECHANGELOG", LIQUIBASE_COLUMNS, [
      "a",
      "me",
      "db/sql/z.sql",
      "EXECUTED",
      liquibaseSum(CREATE),
    ], ["a", "me", "classpath:db/sql/more/1.sql", "EXECUTED", liquibaseSum(ONE)]),
  },
  "play": {
    hasChecksums: true,
    sql: table("play_evolutions", "id int, hash, apply_script, state", [
      1,
      digest("sha1", CREATE.trim()),
      "",
      "applied",
    ], [2, digest("sha1", ONE.trim()), "", "applied"]),
  },
  "mybatis": {
    sql: table("CHANGELOG", "ID numeric(20), APPLIED_AT, DESCRIPTION", [1, "", "a"], [3, "", "b"]),
  },
  "tern": { ...ON_POSTGRESQL, sql: table("schema_version", "version int", [2]) },
  "postgrator": {
    hasChecksums: true,
    sql: table("schemaversion", "version bigint, md5, run_at", [0, null, null], [
      1,
      digest("md5", CREATE),
      null,
    ], [2, digest("md5", ONE), null]),
  },
  "hasura": {
    ...ON_POSTGRESQL,
    sql: table("hdb_catalog.hdb_version", "version, cli_state jsonb", [
      48,
      '{"migrations": {"default": {"1700000000001": false, "1700000000002": false}}}',
    ]),
  },
  "hasura, before config version 3": {
    ...ON_POSTGRESQL,
    folder: "hasura",
    sql: table("hdb_catalog.schema_migrations", "version bigint, dirty boolean", [
      1700000000001,
      "f",
    ], [1700000000002, "f"]),
  },
  // Rust's own hasher gave these, for a version in 4 bytes and for one in 8.
  "refinery": {
    hasChecksums: true,
    sql: table("refinery_schema_history", "version int, name, applied_on, checksum", [
      1,
      "a",
      "",
      "2631033912644839917",
    ], [2, "b", "", "16231340185330275420"]),
  },
  "node-pg-migrate": {
    sql: table("pgmigrations", "id int, name, run_on", [1, "1600000000000_a", ""], [
      2,
      "20210101000000000_b",
      "",
    ]),
  },
  "node-sqlite": {
    hasChecksums: true,
    sql: table("migrations", "id int, name, up, down", [1, "a", CREATE.trim(), ""], [
      2,
      "b",
      ONE.trim(),
      "",
    ]),
  },
  "yoyo": { sql: table("_yoyo_migration", "migration_hash, migration_id", ["", "c"], ["", "b"]) },
  "d1": {
    folder: "drizzle",
    tool: "d1",
    sql: table("d1_migrations", "id int, name, applied_at", [1, "0000_a.sql", ""], [
      2,
      "0001_z.sql",
      "",
    ]),
  },
};

async function halfWay(db: TestDatabase, tool: string, sql: string) {
  const { files, within = ".", names } = TOOL_FOLDERS[tool];
  const { path, write } = folder(files);
  await db.exec(CREATE + ONE + sql);
  return {
    names,
    write,
    files,
    options: { connection: db.connection, migrations: `${path}/${within}` },
  };
}

async function findingsOf(options: AdoptOptions) {
  const error: FindingsError = await adopt(options).then(() => assert.fail("Adopted."), (e) => e);
  return error.findings?.map(({ kind, name }) => `${kind} ${name}`) ?? error.message;
}

for (const [title, ledger] of Object.entries(LEDGERS)) {
  const { sql, hasChecksums, folder = title, tool = folder } = ledger;
  // Only these have names whose letter case the engines treat differently.
  const engines = ledger.engines ?? (/CHANGELOG/.test(sql) ? ENGINES : ["sqlite3"] as const);
  testEachEngine(`${title}: its ledger stops migrate, and is adopted`, async (db) => {
    const { names, options, files, write } = await halfWay(db, folder, sql);
    await assert.rejects(migrate(options), new RegExp(`${tool}'s ledger, .* records 2 files`));
    if (hasChecksums) {
      write(names[1], `${files[names[1]]}SELECT 1;`);
      assert.deepEqual(await findingsOf(options), [`changed ${names[1]}`]);
      write(names[1], files[names[1]]);
    }
    const result = await adopt(options);
    assert.deepEqual([result.tool, result.recorded, result.verified], [
      tool,
      names.slice(0, 2),
      hasChecksums ? 2 : 0,
    ]);
    await migrate(options);
    await holds(db, [1, 2]);
  }, engines);
}

Deno.test("a migration that is unfinished, or that the tool skipped, needs a decision", async () => {
  const cases = [
    [
      "drizzle",
      table("__drizzle_migrations", DRIZZLE_COLUMNS, [1, "", 1700000000001]),
      "unlisted 0000_a.sql",
    ],
    [
      "atlas",
      table("atlas_schema_revisions", ATLAS_COLUMNS, [1, 2, 1, 2, ""]),
      "unfinished 1_a.sql",
    ],
    [
      "play",
      table("play_evolutions", "id int, hash, apply_script, state", [1, "", "", "applying_up"]),
      "unfinished 1.sql",
    ],
    [
      "liquibase",
      table("databasechangelog", LIQUIBASE_COLUMNS, ["other", "me", "sql/z.sql", "EXECUTED", ""]),
      "unfinished sql/z.sql",
    ],
  ];
  for (const [tool, sql, finding] of cases) {
    await using db = await createDatabase("sqlite3");
    assert.deepEqual(await findingsOf((await halfWay(db, tool, sql)).options), [finding]);
  }
});

async function homeMade(db: TestDatabase, columns: string, ...rows: Value[][]) {
  await db.exec(CREATE + ONE + table("schema_migrations", columns, ...rows));
  const { path } = folder({ "001_create.sql": CREATE, "002_one.sql": ONE, "003_two.sql": TWO });
  return { connection: db.connection, migrations: path, fromTable: "schema_migrations" };
}

testEachEngine("a home-made ledger is adopted, and its checksums are verified", async (db) => {
  const options = await homeMade(db, "id int, Script, sum, success", [
    2,
    "db/001_create.sql",
    digest("md5", CREATE),
    "true",
  ], [3, "db/002_one.sql", digest("md5", ONE), "1"]);
  const { tool, recorded, verified } = await adopt(options);
  assert.deepEqual([tool, recorded, verified], ["home-made", ["001_create.sql", "002_one.sql"], 2]);
  await migrate(options);
  await holds(db, [1, 2]);
});

Deno.test("the column of a home-made ledger is seen, or can be named", async () => {
  const cases: [string, Value[][], string?][] = [
    ["version int", [[1], [2]]],
    ["version, applied_at", [["001_create", ""], ["002_one", ""]]],
    ["id int, name, hash", [[7, "create", "0".repeat(64)], [8, "one", "1".repeat(64)]]],
    ["id int", [[1], [2]], "ID"],
  ];
  for (const [columns, rows, fromColumn] of cases) {
    await using db = await createDatabase("sqlite3");
    const options = await homeMade(db, columns, ...rows);
    assert.deepEqual((await adopt({ ...options, fromColumn })).recorded, [
      "001_create.sql",
      "002_one.sql",
    ]);
  }
});

Deno.test("what a home-made ledger leaves in doubt is not guessed", async () => {
  const cases: [string, Value[][], RegExp, string?][] = [
    ["id int", [[1], [2]], /No row of schema_migrations is seen to name a file/],
    ["id int", [[1]], /has no column "file"/, "file"],
    ["version int, name", [[1, "002_one"]], /name different files/],
    ["migration_id int, name", [[1, "create"], [2, "two"]], /name different files/],
    ["name, applied_at", [["001_create", "2026"], ["002_one", null]], /^unfinished 002_one/],
    ["name, note", [["001_create", "fine"], ["002_one", "failed"]], /^unfinished 002_one/],
    ["name, exit_code int", [["001_create", 0], ["002_one", 1]], /^unfinished 002_one/],
    ["version int", [[2]], /^unlisted 001_create\.sql$/],
    ["name", [["001_create"], ["002_gone"]], /^no-file 002_gone$/],
    ["name, status", [["001_create", "done"], ["002_one", "running"]], /^unfinished 002_one\.sql$/],
    [
      "name, direction",
      [["001_create", "down"], ["001_create", "up"]],
      /^unfinished 001_create\.sql$/,
    ],
    [
      "name, rolled_back_at",
      [["001_create", null], ["002_one", "2026"]],
      /^unfinished 002_one\.sql$/,
    ],
    [
      "name, sum",
      [["001_create", digest("sha256", CREATE)], ["002_one", "0".repeat(64)]],
      /^changed 002_one/,
    ],
  ];
  for (const [columns, rows, expected, fromColumn] of cases) {
    await using db = await createDatabase("sqlite3");
    const options = await homeMade(db, columns, ...rows);
    assert.match(`${await findingsOf({ ...options, fromColumn })}`, expected);
  }
});
