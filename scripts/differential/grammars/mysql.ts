/**
 * MariaDB's and MySQL's statements, as far as the server has them.
 * Left out, as documented differences: a compound body without `DELIMITER`,
 * which the client cannot read; `USE`; savepoints outside the file's own transactions, since a step
 * is one transaction; and a MyISAM write before the file's own `ROLLBACK`, which is not tracked.
 */
import { type Feature, lacks } from "../../../tests/support/features.ts";
import { type Choices, type Grammar, literal, type Topic } from "../grammar.ts";

const see = (tag: string, value: string): string =>
  `INSERT INTO seen VALUES ('${tag}', (${value}));`;
const delimited = (sql: string, delimiter = "//"): string =>
  `DELIMITER ${delimiter}\n${sql}${delimiter}\nDELIMITER ;`;

/** The items, unless the server lacks the feature. */
const given = <T>(feature: Feature, ...items: T[]): T[] => lacks("mysql", feature) ? [] : items;
/** For spellings that only MariaDB has, and that no test needs by name. */
const onMariadb = <T>(...items: T[]): T[] => given("MariaDB's version comments", ...items);
const ifCopies = <T>(...items: T[]): T[] => given("CREATE TABLE … SELECT", ...items);

const SUM = "SELECT sum(qty) FROM items";

type Setting = [name: string, value: string, dependent?: string];

/** Each with a value, and a statement whose result depends on it. */
const settings = (): Setting[] => [
  ["time_zone", "'+09:00'", see("zone", "from_unixtime(86400)")],
  ["sql_mode", "'PIPES_AS_CONCAT'", see("pipes", "1 || 0")],
  ...onMariadb<Setting>([
    "sql_mode",
    "concat(@@sql_mode, ',EMPTY_STRING_IS_NULL')",
    see("empty", "''"),
  ]),
  ["sql_mode", "''", "INSERT INTO spare VALUES ('far too long for it');"],
  ["foreign_key_checks", "0", "DELETE FROM items WHERE id = 1;"],
  ["div_precision_increment", "9", see("third", "1 / 3")],
  ["group_concat_max_len", "40"],
  ["lc_time_names", "'de_DE'", see("month", "monthname('2020-03-01')")],
  ["default_storage_engine", "MyISAM", "CREATE TABLE IF NOT EXISTS by_default (v int);"],
  ["collation_connection", "utf8mb4_bin", see("case", "'a' = 'A'")],
  ["auto_increment_increment", "5"],
  ["sql_select_limit", "1"],
  [onMariadb("max_statement_time")[0] ?? "max_execution_time", "50000"],
  ["lock_wait_timeout", "17"],
  ["unique_checks", "0"],
  ["sql_log_bin", "0"],
  [onMariadb("tx_isolation")[0] ?? "transaction_isolation", "'READ-COMMITTED'"],
];

const VALUES = [
  "42",
  "18446744073709551615",
  "1.50",
  "1e-1 + 2e-1",
  "'it''s; größe 😀'",
  "_latin1 x'e9'",
  "'a' COLLATE utf8mb4_bin",
  "x'00ff'",
  "DATE '2020-02-03'",
  "NULL",
  `(${SUM})`,
];

/** Runs a statement directly, or from where no reader of the text can see it. */
function somehow({ n, pick }: Choices, sql: string): string[] {
  return pick(
    [sql],
    [sql],
    [`/*!40101 ${sql.slice(0, -1)} */;`],
    ...given("EXECUTE IMMEDIATE", [
      `EXECUTE IMMEDIATE concat(${literal(sql.slice(0, 2))}, ${literal(sql.slice(2, -1))});`,
    ]),
    [`PREPARE run${n} FROM ${literal(sql.slice(0, -1))};`, `EXECUTE run${n};`],
    [`CREATE PROCEDURE run${n}() ${sql}`, `CALL run${n}();`],
    ...given("anonymous blocks", [delimited(`BEGIN NOT ATOMIC ${sql} END`)]),
  );
}

const work: Topic[] = [
  ({ n, pick }) => [
    `CREATE ${
      pick("", ...given("CREATE OR REPLACE TABLE", "OR REPLACE "))
    }TABLE t${n} (id int PRIMARY KEY, v int DEFAULT 4)${
      pick("", "", " ENGINE=MyISAM", ...given("Aria", " ENGINE=Aria"), " COMMENT 'a;b'")
    };`,
    `INSERT INTO t${n} SELECT id, qty FROM items;`,
    pick(
      `ALTER TABLE t${n} ADD COLUMN ${onMariadb("IF NOT EXISTS ")}w int AS (id * 2) STORED;`,
      `ALTER TABLE t${n} MODIFY v varchar(9), ADD CHECK (id > 0);`,
      `CREATE INDEX i${n} ON t${n} (v DESC);`,
      `CREATE VIEW v${n} AS SELECT id + 1 AS next FROM t${n};`,
      `UPDATE t${n} SET v = v * 2 + 1;`,
    ),
    pick(`DROP TABLE t${n};`, `TRUNCATE t${n};`, `RENAME TABLE t${n} TO other.t${n};`, "DO 1;"),
  ],
  ({ n, pick }) => [
    pick(
      "UPDATE items SET qty = qty * 3 + 1 ORDER BY id LIMIT 2;",
      "INSERT INTO items VALUES (2, 'b', 5) ON DUPLICATE KEY UPDATE qty = qty + VALUES(qty);",
      ...given("RETURNING", "DELETE FROM items WHERE id = 3 RETURNING name;"),
      "REPLACE items SET id = 3, name = 'again', qty = 1;",
      "UPDATE items JOIN parts ON item = items.id SET qty = qty + 5;",
      "INSERT IGNORE INTO items VALUES (1, 'ignored', 1), (9, 'nine', 9);",
      ...given(
        "SET STATEMENT",
        "SET STATEMENT foreign_key_checks = 0 FOR DELETE FROM items WHERE id = 2;",
      ),
      ...onMariadb("ANALYZE UPDATE items SET qty = qty + 7;"),
      `${
        pick(
          "SELECT",
          "DO",
          "SET @bumped =",
          ...given("common table expressions", "WITH w AS (SELECT 1) SELECT"),
        )
      } bump();`,
    ),
    pick("SELECT * FROM items;", "SHOW TABLES;", "DESCRIBE items;", "(SELECT 1) UNION (SELECT 2);"),
    see(`sum${n}`, SUM),
  ],
  ({ n }) => [`INSERT INTO plain VALUES (${n});`, "UPDATE plain SET v = v * 2 + 1;"],
  ({ n, pick }) => [
    pick(
      `CREATE TRIGGER g${n} AFTER UPDATE ON parts FOR EACH ROW ${see("trigger", "NEW.id")}`,
      `CREATE TRIGGER g${n} AFTER UPDATE ON parts FOR EACH ROW INSERT INTO plain VALUES (NEW.id);`,
      delimited(
        `CREATE TRIGGER g${n} BEFORE UPDATE ON parts FOR EACH ROW BEGIN
           IF NEW.id > 1 THEN ${see("end;", "CASE WHEN NEW.id > 2 THEN 'END' END")} END IF; -- END;
         END`,
        pick("//", "$$", ";;"),
      ),
    ),
    "UPDATE parts SET id = id + 10 ORDER BY id DESC;",
  ],
  ({ n, pick }) => [
    delimited(
      `CREATE PROCEDURE p${n}(IN times int, OUT total int) BEGIN
         DECLARE CONTINUE HANDLER FOR SQLSTATE '23000' ${see("handled", "times")}
         again: WHILE times > 0 DO
           INSERT INTO items VALUES (2, 'twice', 1);
           SET times = times - 1;
         END WHILE again;
         ${pick("SELECT 1; SELECT 2;", "COMMIT;", `CREATE TABLE made${n} (v int);`)}
         SET total = (${SUM});
       END`,
    ),
    `CALL p${n}(2, @total${n});`,
    see("out", `@total${n}`),
  ],
  ({ n, pick }) => [
    pick(
      `CREATE EVENT e${n} ON SCHEDULE EVERY 1 DAY DISABLE DO DELETE FROM seen;`,
      `CREATE FUNCTION other.f${n}(a int) RETURNS int DETERMINISTIC RETURN IF(a > 0, a, 0);`,
      ...ifCopies(`CREATE TABLE other.t${n} AS SELECT * FROM items;`),
      ...given(
        "dollar quotes",
        `CREATE FUNCTION j${n}() RETURNS int NO SQL LANGUAGE JAVASCRIPT AS $$ a; ' $$;`,
      ),
      "ALTER DATABASE other COLLATE utf8mb4_bin;",
    ),
  ],
  ({ n, pick }) => {
    const name = pick(`\`a;\`\`${n}\``, `\`COMMIT ${n}\``, `größe${n}`, `${n}a$b`);
    const text = pick("'it\\'s; \\\\'", '"a;""b"', "'one' ';two'", "'#\n-- /*'", "1--1", "N'é'");
    return [
      `create /* ; ' */ table ${name} (\`begin\` text # it's ; here\n);`,
      `INSERT INTO ${name} VALUES (${text}); -- COMMIT;`,
    ];
  },
  ({ pick }) => [
    pick(
      `/* LOCK TABLES; */ ${see("a", "1")} ${see("b", "2")}`,
      see("versions", "1 /*!50000 + 2 */ /*M!100100 + 4 */ /*M!999999 + 8 */"),
      "INSERT INTO seen VALUES ('go', 1)\\g",
    ),
  ],
];

const setting: Topic = (choices) => {
  const { n, pick } = choices;
  const [name, value, dependent = see(name, `@@${name}`)] = pick(...settings());
  const set = somehow(choices, `SET ${pick("", "SESSION ", "@@", "@@local.")}${name} = ${value};`);
  return pick(
    [...set, dependent],
    [
      `SET @old${n} = @@${name};`,
      ...set,
      dependent,
      `SET ${name} = @old${n};`,
      see(name, `@@${name}`),
    ],
  );
};

const variable: Topic = (choices) => {
  const { n, pick } = choices;
  const name = pick(`@v${n}`, `@V.${n}`, `@\`odd ${n}\``);
  const value = pick(...VALUES);
  return [
    ...pick(
      somehow(choices, `SET ${name} ${pick("=", ":=")} ${value};`),
      [pick(
        `SELECT ${value} INTO ${name};`,
        `SELECT ${name} := ${value};`,
        `DO ${name} := ${value};`,
      )],
      [
        delimited(
          `CREATE FUNCTION f${n}() RETURNS int BEGIN SET ${name} = ${value}; RETURN 1; END`,
        ),
        see("function", `f${n}()`),
      ],
      [
        `CREATE TRIGGER g${n} AFTER INSERT ON parts FOR EACH ROW SET ${name} = ${value};`,
        `INSERT INTO parts VALUES (50 + ${n}, NULL);`,
      ],
    ),
    ...pick(
      [see("variable", `concat_ws(' ', hex(concat(${name})), collation(${name}))`)],
      ...ifCopies([`CREATE TABLE typed${n} AS SELECT ${name} AS v;`]),
      [`CREATE PROCEDURE look${n}() ${see("inside", `hex(${name})`)}`, `CALL look${n}();`],
    ),
  ];
};

const state: Topic[] = [
  setting,
  setting,
  variable,
  variable,
  ({ n }) => [
    `SET @count${n} = 0;`,
    `UPDATE items SET qty = qty + (@count${n} := @count${n} + 1) ORDER BY id;`,
    see("count", `@count${n}`),
  ],
  ({ n, pick }) => [
    `SET @sql${n} = IF(EXISTS (SELECT 1 FROM information_schema.columns WHERE table_schema = DATABASE()
       AND table_name = 'counted' AND column_name = '${pick("label", "added")}'),
       'SELECT 1', 'ALTER TABLE counted ADD COLUMN added int');`,
    `PREPARE ddl${n} FROM @sql${n};`,
    `EXECUTE ddl${n};`,
    `DEALLOCATE PREPARE ddl${n};`,
  ],
  ({ n }) => [
    `PREPARE q${n} FROM 'UPDATE items SET qty = qty + ? WHERE id = 2';`,
    `SET @by${n} = 3;`,
    `EXECUTE q${n} USING @by${n};`,
    ...onMariadb(`EXECUTE q${n} USING 4;`),
  ],
  (choices) => [
    ...somehow(choices, `CREATE TEMPORARY TABLE k${choices.n} AS SELECT qty FROM items;`),
    choices.pick(`UPDATE k${choices.n} SET qty = qty + 1;`, `ALTER TABLE k${choices.n} ADD w int;`),
    see("temp", `SELECT sum(qty) FROM k${choices.n}`),
  ],
  (choices) => [
    ...somehow(
      choices,
      `CREATE TEMPORARY TABLE spare (v text)${choices.pick("", " ENGINE=MyISAM")};`,
    ),
    choices.pick("INSERT INTO spare VALUES ('temporary');", "DELETE FROM spare;"),
    `DROP ${choices.pick("TABLE", "TABLE IF EXISTS", "TEMPORARY TABLE")} spare;`,
  ],
  ({ n, pick }) => [
    `INSERT INTO counted (label) VALUES ('c${n}');`,
    see(
      "last",
      `SELECT label FROM counted WHERE drawn = ${pick("LAST_INSERT_ID()", "@@identity")}`,
    ),
  ],
  ({ n }) =>
    given(
      "sequences",
      `CREATE SEQUENCE s${n} NOCACHE;`,
      `DO NEXT VALUE FOR s${n};`,
      see("previous", `PREVIOUS VALUE FOR s${n} IS NULL`),
    ),
  ({ pick }) => [
    pick(
      ["UPDATE items SET qty = qty + 2;", see("rows", "ROW_COUNT()")],
      ...ifCopies([
        "CREATE TABLE counted_rows AS SELECT id FROM items;",
        see("rows", "ROW_COUNT()"),
      ]),
      ["SELECT SQL_CALC_FOUND_ROWS id FROM items LIMIT 1;", see("found", "FOUND_ROWS()")],
    ),
  ],
  ({ pick }) => [
    pick(
      ["SET sql_mode = 'NO_BACKSLASH_ESCAPES';", see("slash", "'a\\'"), "SET sql_mode = DEFAULT;"],
      [
        "SET sql_mode = 'ANSI_QUOTES';",
        see("ansi", 'SELECT max("id") FROM items'),
        "SET sql_mode = DEFAULT;",
      ],
      ["SET NAMES latin1;", see("latin1", "hex(CONVERT('é' USING utf8mb4))"), "SET NAMES utf8mb4;"],
    ),
  ],
  () => ["SET timestamp = 86400;", see("clock", "unix_timestamp() = 86400")],
  ({ n }) => [`DO GET_LOCK('mine${n}', 0);`, see("released", `RELEASE_LOCK('mine${n}')`)],
];

const divisions: Topic[] = [
  ({ n }) => [`CREATE TABLE d${n} (v int);`],
  ({ n, pick }) => [
    pick(
      `CREATE INDEX x${n} ON items (name);`,
      "ANALYZE TABLE items;",
      "FLUSH TABLES items;",
      "COMMIT;",
    ),
  ],
  ({ n, pick }) => [[
    "LOCK TABLES items WRITE, seen WRITE, gate READ;",
    pick("UPDATE items SET qty = qty * 2;", "ALTER TABLE items COMMENT 'locked';"),
    see(`locked${n}`, SUM),
    "UNLOCK TABLES;",
  ]],
  ({ n, pick }) => [[
    pick("BEGIN;", "START TRANSACTION;", "START TRANSACTION WITH CONSISTENT SNAPSHOT;"),
    pick("UPDATE items SET qty = qty * 2;", `SELECT max(qty) INTO @own${n} FROM items FOR UPDATE;`),
    ...pick([], ["COMMIT AND CHAIN;"], [`CREATE TABLE inside${n} (v int);`], [
      "SAVEPOINT s;",
      "DELETE FROM parts;",
      pick("ROLLBACK TO s;", "RELEASE SAVEPOINT s;"),
    ]),
    see(`own${n}`, SUM),
    pick("COMMIT;", "COMMIT WORK;", "ROLLBACK;"),
  ], see(`after${n}`, `@own${n}`)],
  ({ n, pick }) => [
    ...pick(["BEGIN;"], ["SET autocommit = 0;"]),
    see(`around${n}`, SUM),
    ["COMMIT;", "SET autocommit = 1;"],
  ],
  ({ n }) => [[
    "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;",
    "START TRANSACTION;",
    see(`isolated${n}`, SUM),
    "COMMIT;",
  ]],
];

const failures: Topic[] = [
  ({ pick }) => [
    pick(
      "SELECT * FROM missing;",
      `INSERT INTO items VALUES (7, 'seven', 1),\n  (7, 'twice', 1)${
        given("RETURNING", " RETURNING id")
      };`,
      "UPDATE items SET qty = 25 - qty;",
      "ALTER TABLE parts ADD UNIQUE (item);",
      "SET time_zone = 'nowhere';",
      "SELECT id INTO @one FROM items;",
      "SIGNAL SQLSTATE '45000';",
      "CREATE TABLE broken (v v v);",
    ),
  ],
  // These fail after they have changed something for good.
  ({ pick }) => [
    pick(
      "INSERT INTO plain VALUES (70), (70);",
      ...given(
        "CREATE OR REPLACE TABLE",
        "CREATE OR REPLACE TABLE spare AS SELECT ~0 + (n = 3) AS v FROM gate;",
      ),
      "DROP TABLE spare, missing;",
      ...given(
        "anonymous blocks",
        delimited("BEGIN NOT ATOMIC DELETE FROM parts; COMMIT; SELECT * FROM missing; END"),
      ),
    ),
  ],
  (choices) => somehow(choices, "INSERT INTO plain VALUES (80), (80);"),
  () => [[
    "LOCK TABLES items WRITE;",
    "UPDATE items SET qty = 0;",
    "DELETE FROM spare;",
    "UNLOCK TABLES;",
  ]],
  () => [["START TRANSACTION READ ONLY;", "DELETE FROM items;", "COMMIT;"]],
];

export const mysql: Grammar = {
  seed: `
    CREATE TABLE seen (tag varchar(99), value varchar(200));
    CREATE TABLE items (id int PRIMARY KEY, name varchar(9) NOT NULL, qty int CHECK (qty >= 0));
    CREATE TABLE parts (id int PRIMARY KEY, item int,
      FOREIGN KEY (item) REFERENCES items (id) ON DELETE CASCADE);
    CREATE TABLE counted (drawn int AUTO_INCREMENT PRIMARY KEY, label varchar(9));
    CREATE TABLE spare (v varchar(9));
    CREATE TABLE plain (v int UNIQUE) ENGINE=MyISAM;
    CREATE FUNCTION bump() RETURNS int BEGIN UPDATE items SET qty = qty + 1000; RETURN 1; END;
    INSERT INTO items VALUES (1, 'a', 10), (2, 'b', 20), (3, 'c', 30);
    INSERT INTO parts VALUES (1, 1), (2, 2), (3, 2);
    INSERT INTO spare VALUES ('real');`,
  leading: [
    "SET NAMES utf8mb4 COLLATE utf8mb4_unicode_ci;",
    "/*!40014 SET @checks = @@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS = 0 */;",
    "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED;",
    "SET sql_mode = 'TRADITIONAL';",
  ],
  trailing: [
    "SET foreign_key_checks = 1;",
    "SET sql_log_bin = 1;\nSET @last = bump();",
    "COMMIT;\nSELECT bump();",
    "UNLOCK TABLES;\nSET time_zone = 'nowhere';",
    "SET SESSION TRANSACTION READ ONLY;",
    "SET sql_safe_updates = 1, sql_select_limit = 0;",
    "LOCK TABLES items READ;",
    "INSERT INTO seen VALUES ('no semicolon', 1)",
    "# the end; isn't it",
  ],
  work,
  state,
  divisions,
  failures,
  // An overflow is an error in every `sql_mode`.
  failsAt: (value) => `~0 + (n = ${value})`,
  readers: (expression) => [
    `SELECT sum(${expression}) FROM gate;`,
    `SELECT ${expression} FROM gate LIMIT 9;`,
    `INSERT INTO seen SELECT 'gate', ${expression} FROM gate${
      given("RETURNING", " RETURNING tag")
    };`,
    `SET @gate = (SELECT max(${expression}) FROM gate);`,
    ...given("EXECUTE IMMEDIATE", `EXECUTE IMMEDIATE 'SELECT max(${expression}) FROM gate';`),
  ],
  untidyReaders: (expression) => [
    // Even as it fails, this commits the transaction that it is in.
    ...ifCopies(`CREATE TABLE passed AS SELECT ${expression} AS v FROM gate;`),
    ...given(
      "CREATE OR REPLACE TABLE",
      `CREATE OR REPLACE TABLE spare AS SELECT concat(${expression}) AS v FROM gate;`,
    ),
  ],
};
