/**
 * SQLite's statements. Left out, as differences by design:
 * - deferred constraints and `defer_foreign_keys` outside the file's own transactions, since they
 *   span our step and not the statement;
 * - `total_changes()`, which counts our progress rows, and `PRAGMA encoding`;
 * - the bare `last_insert_rowid()`, which after `VACUUM` is a count of objects, the ledger's too;
 * - the client's extensions, and all that changed after 3.40, since the client can be that old.
 *   That includes how an inexact real number is printed.
 */
import type { Grammar, Topic } from "../grammar.ts";

const see = (tag: string, value: string): string =>
  `INSERT INTO seen VALUES ('${tag}', (${value}));`;

const SUM = "SELECT sum(qty) FROM items";
const OVERFLOW = "abs(-9223372036854775807 - (id = 3))";

/** Each with a value, and a statement whose result depends on it. */
const PRAGMAS: [name: string, value: string, dependent?: string][] = [
  ["foreign_keys", "ON", "DELETE FROM items WHERE id = 1;"],
  ["foreign_keys", "1", "UPDATE items SET id = 20 WHERE id = 2;"],
  ["recursive_triggers", "ON", "REPLACE INTO items (id, name, qty) VALUES (3, 'again', 1);"],
  ["reverse_unordered_selects", "ON", see("first", "SELECT name FROM items")],
  ["ignore_check_constraints", "ON", "UPDATE OR IGNORE items SET qty = -1 WHERE id = 2;"],
  ["legacy_alter_table", "ON", "ALTER TABLE spare RENAME TO renamed;"],
  ["cache_size", "-1234"],
  ["automatic_index", "OFF"],
  ["trusted_schema", "OFF"],
  ["secure_delete", "FAST"],
  ["synchronous", "OFF"],
  ["analysis_limit", "77"],
  ["cell_size_check", "ON"],
  ["busy_timeout", "1234"],
  ["user_version", "7"],
  ["application_id", "99"],
];

const work: Topic[] = [
  ({ n, pick }) => [
    `CREATE TABLE t${n} (id INTEGER PRIMARY KEY, v ${pick("TEXT", "ANY", "INT DEFAULT 4")})${
      pick("", " STRICT", " WITHOUT ROWID")
    };`,
    `INSERT INTO t${n} SELECT id, qty FROM items;`,
    pick(
      `ALTER TABLE t${n} ADD COLUMN w TEXT DEFAULT 'a;b';`,
      `ALTER TABLE t${n} ADD COLUMN w INT GENERATED ALWAYS AS (id * 2);`,
      `ALTER TABLE t${n} RENAME COLUMN v TO w;`,
      `ALTER TABLE t${n} DROP COLUMN v;`,
      `CREATE UNIQUE INDEX IF NOT EXISTS i${n} ON t${n} (id DESC) WHERE id > 1;`,
    ),
    pick(`DROP TABLE IF EXISTS t${n};`, `DELETE FROM t${n} WHERE id = 2 RETURNING *;`),
  ],
  ({ n, pick }) => [
    pick(
      "UPDATE items SET qty = qty * 3 + 1 RETURNING id;",
      "INSERT INTO items VALUES (2, 'b', 5) ON CONFLICT (id) DO UPDATE SET qty = qty + excluded.qty;",
      "WITH top AS (SELECT max(id) AS id FROM items) DELETE FROM items WHERE id IN top;",
      "UPDATE items SET qty = qty + parts.id FROM parts WHERE parts.item = items.id;",
      "INSERT OR IGNORE INTO items VALUES (1, 'ignored', 1), (9, 'nine', 9);",
      `WITH RECURSIVE r(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM r WHERE i < 4)
       INSERT INTO seen SELECT 'r', sum(i) OVER (ORDER BY i) FROM r RETURNING value;`,
    ),
    pick("SELECT * FROM items;", "VALUES (1), (2);", "EXPLAIN QUERY PLAN DELETE FROM items;"),
    see(`sum${n}`, SUM),
  ],
  ({ n, pick }) => [
    `CREATE ${pick("", "TEMP ")}TRIGGER g${n} AFTER UPDATE ON items BEGIN
       INSERT INTO seen VALUES ('end;', CASE WHEN new.qty > 20 THEN 'big' ELSE 'END' END); -- END;
       SELECT RAISE(IGNORE) WHERE new.id = 2;
     END;`,
    "UPDATE items SET qty = qty + 1;",
  ],
  ({ n }) => [
    `CREATE VIEW v${n} AS SELECT name FROM items;`,
    `CREATE TRIGGER g${n} INSTEAD OF INSERT ON v${n} BEGIN ${see("instead", "new.name")} END;`,
    `INSERT INTO v${n} VALUES ('through');`,
  ],
  ({ n, pick }) => [
    `CREATE VIRTUAL TABLE f${n} USING rtree(id, low, high);`,
    `INSERT INTO f${n} VALUES (1, 0, ${pick(1, 8)});`,
    see("rtree", `SELECT count(*) FROM f${n} WHERE high > 4`),
  ],
  ({ n, pick }) => {
    const name = pick(`"a;""${n}"`, `[b;'${n}]`, `\`c;--${n}\``, `"COMMIT ${n}"`, `größe${n}`);
    return [
      `create /* ; */ table ${name} ("begin" TEXT, -- it's ; here\n [end] BLOB);`,
      `INSERT INTO ${name} VALUES (${pick("'it''s; \\'", "'--\n.quit\n/*'", "'😀'")}, x'00ff');`,
    ];
  },
  ({ pick }) => [
    pick(
      `/* VACUUM; */ ${see("a", "1")} ${see("b", "2")};`,
      `-- don't; BEGIN\n${see("json", `'{"a":[1,";"]}' ->> '$.a[1]'`)} -- COMMIT;`,
      see("quoted", '"no such column"'),
      see("wide", "9223372036854775807"),
      see("math", "pow(2, 10) + floor(2.5)"),
      `.print it's here\n${see("after", "1")}`,
    ),
  ],
  ({ pick }) => [pick("ANALYZE;", "REINDEX;", "PRAGMA optimize;", "PRAGMA integrity_check;")],
];

const pragma: Topic = ({ pick }) => {
  const [name, value, dependent] = pick(...PRAGMAS);
  const observe = see(name, `SELECT * FROM pragma_${name}`);
  return [
    pick(`PRAGMA ${name} = ${value};`, `pragma "${name}"(${value});`, `PRAGMA ${name}='${value}';`),
    dependent ?? observe,
    ...pick([], [`PRAGMA ${name} = 0;`, observe]),
  ];
};

const state: Topic[] = [
  pragma,
  pragma,
  ({ n }) => ["PRAGMA case_sensitive_like = ON;", see(`like${n}`, "'a' LIKE 'A'")],
  ({ n, pick }) => [
    pick(
      `CREATE TEMP TABLE k${n} AS SELECT qty FROM items;`,
      `CREATE TABLE temp.k${n} AS SELECT qty FROM items;`,
      `CREATE TABLE "temp"."k${n}" AS SELECT 5 AS qty;`,
      `CREATE TEMPORARY VIEW k${n} AS SELECT qty FROM items;`,
    ),
    pick(
      see("temp", `SELECT sum(qty) FROM k${n}`),
      see("temps", "SELECT count(*) FROM sqlite_temp_schema"),
    ),
  ],
  ({ n, pick }) => [
    ...pick(
      ["CREATE TEMP TABLE spare (v);"],
      [`CREATE TEMP TABLE k${n} (v);`, `ALTER TABLE k${n} RENAME TO spare;`],
    ),
    pick("INSERT INTO spare VALUES ('temporary');", "DELETE FROM spare;"),
    pick("DROP TABLE spare;", "DROP TABLE IF EXISTS spare;", see("spare", "SELECT v FROM spare")),
  ],
  ({ n }) => [
    `CREATE TEMP TRIGGER g${n} AFTER INSERT ON main.parts BEGIN ${see("part", "new.id")} END;`,
    "INSERT INTO parts (item) VALUES (NULL);",
  ],
  ({ n, pick }) => [
    `ATTACH ${pick("':memory:'", "''")} AS a${n};`,
    `CREATE TABLE a${n}.kept AS SELECT qty FROM items;`,
    see("attached", "SELECT sum(qty) FROM kept"),
    ...pick([], [`DETACH a${n};`]),
  ],
  ({ n, pick }) => [
    `INSERT INTO counted (label) VALUES ('c${n}')${pick("", " RETURNING drawn")};`,
    see("rowid", "SELECT label FROM counted WHERE drawn = last_insert_rowid()"),
  ],
  ({ pick }) => [
    pick("UPDATE items SET qty = qty + 2;", "DELETE FROM parts WHERE id > 1;"),
    see("changes", "changes()"),
  ],
];

const divisions: Topic[] = [
  ({ pick }) => [pick("VACUUM;", "vacuum main;", "/* compact */ VACUUM;")],
  ({ pick }) => [
    pick(
      `PRAGMA journal_mode = ${pick("WAL", "TRUNCATE", "MEMORY", "DELETE")};`,
      // Of all databases at once, the client's older SQLite fails at this after an ATTACH.
      "PRAGMA main.wal_checkpoint(TRUNCATE);",
      "PRAGMA incremental_vacuum;",
      "PRAGMA locking_mode = EXCLUSIVE;",
    ),
  ],
  ({ pick }) => [pick("PRAGMA page_size = 1024;", "PRAGMA auto_vacuum = FULL;"), "VACUUM;"],
  ({ n, pick }) => [[
    `BEGIN${pick("", " IMMEDIATE", " EXCLUSIVE TRANSACTION")};`,
    "UPDATE items SET qty = qty * 2;",
    ...pick([], ["SAVEPOINT s;", "DELETE FROM parts;", pick("ROLLBACK TO s;", "RELEASE s;")]),
    see(`own${n}`, SUM),
    pick("COMMIT;", "END TRANSACTION;", "ROLLBACK;"),
  ]],
  ({ n, pick }) => [
    `SAVEPOINT s${n};`,
    see(`saved${n}`, SUM),
    [...pick([], [`ROLLBACK TO s${n};`]), `RELEASE s${n};`],
  ],
  () => [[
    "BEGIN;",
    "PRAGMA defer_foreign_keys = ON;",
    "INSERT INTO parts (item) VALUES (50);",
    "INSERT INTO items VALUES (50, 'late', 1);",
    "COMMIT;",
  ]],
  ({ n, pick }) => {
    const [begin, commit] = pick([[], []], [["BEGIN;"], ["COMMIT;"]]);
    return [[
      "PRAGMA foreign_keys = OFF;",
      ...begin,
      `CREATE TABLE n${n} (id INTEGER PRIMARY KEY, item REFERENCES items ON DELETE SET NULL);`,
      `${pick("", "WITH old AS (SELECT 1) ")}INSERT INTO n${n} SELECT * FROM parts;`,
      "DROP TABLE parts;",
      `ALTER TABLE n${n} RENAME TO parts;`,
      "PRAGMA foreign_key_check;",
      ...commit,
      "PRAGMA foreign_keys = ON;",
    ]];
  },
];

const failures: Topic[] = [
  ({ pick }) => [
    pick(
      "SELECT * FROM missing;",
      "INSERT INTO items VALUES (7, 'seven', 1), (7, 'twice', 1) RETURNING id;",
      "INSERT OR FAIL INTO items VALUES (7, 'seven', 1), (8, NULL, 1);",
      "INSERT OR ROLLBACK INTO items VALUES (7, NULL, 1);",
      `UPDATE items SET qty = ${OVERFLOW} RETURNING qty;`,
      "SELECT json(iif(id = 3, '{', '1')) FROM items;",
      "ALTER TABLE items ADD COLUMN required TEXT NOT NULL;",
      "CREATE TABLE broken (;",
      "PRAGMA synchronous = (;",
    ),
  ],
  (
    { pick },
  ) => [
    "PRAGMA foreign_keys = ON;",
    `INSERT INTO parts VALUES (9, 99)${pick("", " RETURNING id")};`,
  ],
  ({ n, pick }) => [
    `CREATE TRIGGER g${n} BEFORE DELETE ON items WHEN old.id = 3
     BEGIN SELECT RAISE(${pick("ABORT", "FAIL", "ROLLBACK")}, 'no'); END;`,
    "DELETE FROM items;",
  ],
  ({ pick }) => [
    `PRAGMA journal_mode = ${pick("OFF", "MEMORY")};`,
    ["UPDATE items SET qty = 0;", "SELECT * FROM missing;"],
  ],
  () => [["PRAGMA query_only = ON;", "DELETE FROM items;"]],
  (
    { pick },
  ) => [["BEGIN;", "DELETE FROM parts;", pick("VACUUM;", "BEGIN;", "RELEASE s;"), "COMMIT;"]],
];

export const sqlite3: Grammar = {
  seed: `
    CREATE TABLE seen (tag, value);
    CREATE TABLE items (id INTEGER PRIMARY KEY, name TEXT NOT NULL, qty INT CHECK (qty >= 0));
    CREATE TABLE parts (id INTEGER PRIMARY KEY, item REFERENCES items ON DELETE CASCADE ON UPDATE CASCADE);
    CREATE TABLE counted (drawn INTEGER PRIMARY KEY AUTOINCREMENT, label TEXT);
    CREATE TABLE spare (v);
    CREATE VIEW spares AS SELECT v FROM spare;
    CREATE TRIGGER gone AFTER DELETE ON items BEGIN ${see("gone", "old.id")} END;
    INSERT INTO items VALUES (1, 'a', 10), (2, 'b', 20), (3, 'c', 30);
    INSERT INTO parts VALUES (1, 1), (2, 2), (3, 2);
    INSERT INTO counted VALUES (1000, 'first');
    INSERT INTO spare VALUES ('real');`,
  leading: [
    "PRAGMA foreign_keys = ON;",
    "PRAGMA journal_mode = WAL;",
    "PRAGMA synchronous = NORMAL;",
    "PRAGMA temp_store = MEMORY;",
    "PRAGMA recursive_triggers = ON;",
  ],
  trailing: [
    "PRAGMA foreign_keys = ON;\nPRAGMA user_version = 12;",
    "PRAGMA synchronous = OFF;\nPRAGMA application_id = 5;",
    "PRAGMA foreign_keys = OFF;\nDETACH missing;",
    "PRAGMA journal_mode = WAL;",
    "PRAGMA query_only = ON;",
    "PRAGMA optimize;",
    "INSERT INTO seen VALUES ('no semicolon', 1)",
    "-- the end; isn't it",
  ],
  work,
  state,
  divisions,
  failures,
  failsAt: (value) => `abs(-9223372036854775807 - (n = ${value}))`,
  readers: (expression) => [
    `SELECT ${expression} FROM gate;`,
    `INSERT INTO seen SELECT 'gate', ${expression} FROM gate;`,
    `INSERT INTO seen SELECT 'gate', ${expression} FROM gate RETURNING tag;`,
    `WITH g AS (SELECT ${expression} AS v FROM gate) INSERT INTO seen SELECT 'gate', v FROM g;`,
    `UPDATE gate SET n = n RETURNING ${expression};`,
    `CREATE TABLE passed AS SELECT ${expression} AS v FROM gate;`,
  ],
  untidyReaders: () => [],
};
