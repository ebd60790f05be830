/**
 * PostgreSQL's statements. A step is one transaction where `psql` has one for each statement, which
 * is documented. So these are left out, or kept inside the file's own transactions: `now()`,
 * `SET LOCAL`, deferred constraints, `ON COMMIT`, `LOCK`, savepoints, cursors without `HOLD`, an
 * open cursor on a table that is then altered, an enum value used at once, a procedure that commits.
 */
import { type Choices, type Grammar, literal, type Topic } from "../grammar.ts";

const see = (tag: string, value: string): string =>
  `INSERT INTO public.seen VALUES ('${tag}', (${value})::text);`;

const SUM = "SELECT sum(qty) FROM items";

/** Each with a value, and an expression that depends on it. */
const SETTINGS: [name: string, value: string, dependent?: string][] = [
  ["timezone", "Asia/Tokyo", "timestamptz '2020-01-01 00:00+00'"],
  ["datestyle", "SQL, DMY", "date '01/02/2020'"],
  ["intervalstyle", "iso_8601", "interval '26 hours'"],
  ["bytea_output", "escape", "bytea 'abc'"],
  ["extra_float_digits", "-10", "pi()"],
  ["array_nulls", "off", "'{NULL}'::text[]"],
  ["transform_null_equals", "on", "1 = NULL"],
  ["default_text_search_config", "simple", "to_tsvector('running')"],
  ["search_path", "other", "SELECT min(name) FROM items"],
  ["session_replication_role", "replica"],
  ["statement_timeout", "1min"],
  ["lock_timeout", "17s"],
  ["work_mem", "7MB"],
  ["check_function_bodies", "off"],
  ["client_min_messages", "error"],
  ["row_security", "off"],
  ["default_transaction_isolation", "serializable"],
  ["app.tenant", "acme"],
  ["app.limit", "it's 5"],
];

/** Runs a statement directly, or from where no reader of the text can see it. */
function somehow({ n, pick }: Choices, sql: string): string[] {
  return pick(
    [sql],
    [sql],
    [`DO $$ BEGIN ${sql} END $$;`],
    [`DO $do$ BEGIN EXECUTE ${literal(sql.slice(0, 2))} || ${literal(sql.slice(2))}; END $do$;`],
    [
      `CREATE FUNCTION public.run${n}() RETURNS void LANGUAGE plpgsql AS $$ BEGIN ${sql} END $$;`,
      `SELECT public.run${n}();`,
    ],
    [
      `CREATE PROCEDURE public.run${n}() LANGUAGE plpgsql AS $$ BEGIN ${sql} END $$;`,
      `CALL public.run${n}();`,
    ],
  );
}

const work: Topic[] = [
  ({ n, pick }) => [
    `CREATE ${pick("", "UNLOGGED ")}TABLE t${n} (id int PRIMARY KEY, v int DEFAULT 4);`,
    `INSERT INTO t${n} SELECT id, qty FROM items;`,
    pick(
      `ALTER TABLE t${n} ADD COLUMN w int GENERATED ALWAYS AS (id * 2) STORED;`,
      `ALTER TABLE t${n} ALTER v TYPE text USING v || ';', ADD CHECK (id > 0) NOT VALID;`,
      `ALTER TABLE t${n} RENAME v TO w;`,
      `CREATE INDEX IF NOT EXISTS i${n} ON t${n} (v DESC) WHERE id > 1;`,
      `COMMENT ON TABLE t${n} IS 'it''s; COMMIT';`,
      `GRANT SELECT ON t${n} TO visitor;`,
      `ALTER TABLE t${n} ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t${n} USING (id > 1);`,
    ),
    pick(`DROP TABLE t${n};`, `TRUNCATE t${n};`, `DELETE FROM t${n} WHERE id = 2 RETURNING *;`),
  ],
  ({ n, pick }) => [
    pick(
      "UPDATE items SET qty = qty * 3 + 1 RETURNING id;",
      "INSERT INTO items VALUES (2, 'b', 5) ON CONFLICT (id) DO UPDATE SET qty = items.qty + 5;",
      "WITH gone AS (DELETE FROM items WHERE id = 3 RETURNING name) SELECT * FROM gone;",
      "MERGE INTO items USING (VALUES (1)) s (id) ON s.id = items.id WHEN MATCHED THEN DELETE;",
      "EXPLAIN ANALYZE UPDATE items SET qty = qty + 7;",
      "COPY (UPDATE items SET qty = qty + 9 RETURNING id) TO STDOUT;",
      `SELECT id, qty INTO copy${n} FROM items;`,
      "SELECT public.bump();",
      "VALUES (public.bump());",
    ),
    pick("TABLE items;", "SHOW work_mem;", "ANALYZE items;", "NOTIFY done, 'a;b';"),
    see(`sum${n}`, SUM),
  ],
  ({ n }) => [
    `CREATE FUNCTION f${n}() RETURNS trigger LANGUAGE plpgsql AS $body$
     BEGIN
       ${see("trigger", "NEW.qty || $$;$$")} -- END;
       RETURN NEW;
     END $body$;`,
    `CREATE TRIGGER g${n} AFTER UPDATE ON items FOR EACH ROW EXECUTE FUNCTION f${n}();`,
    "UPDATE items SET qty = qty + 1;",
  ],
  ({ n, pick }) => [
    `CREATE FUNCTION f${n}(a int) RETURNS int LANGUAGE sql ${
      pick(
        "BEGIN ATOMIC\n  SELECT 1;\n  SELECT CASE WHEN a > 0 THEN a END;\nEND",
        "RETURN a + 1",
        "SET search_path FROM CURRENT AS 'SELECT a; SELECT a * 2'",
      )
    };`,
    see("function", `f${n}(4)`),
  ],
  ({ n, pick }) => [
    `CREATE MATERIALIZED VIEW m${n} AS SELECT id, qty FROM public.items;`,
    `CREATE UNIQUE INDEX ON m${n} (id);`,
    `REFRESH MATERIALIZED VIEW ${pick("", "CONCURRENTLY ")}m${n};`,
  ],
  ({ n, pick }) => [
    `CREATE TABLE p${n} (id int) PARTITION BY RANGE (id);`,
    `CREATE TABLE p${n}a PARTITION OF p${n} FOR VALUES FROM (0) TO (9);`,
    `INSERT INTO p${n} SELECT id FROM items;`,
    pick(
      `CREATE INDEX ON ONLY p${n} (id);`,
      `ALTER TABLE p${n} DETACH PARTITION p${n}a CONCURRENTLY;`,
    ),
  ],
  (
    { n },
  ) => [`CREATE TYPE e${n} AS ENUM ('a', 'c');`, `ALTER TYPE e${n} ADD VALUE 'b' BEFORE 'c';`],
  ({ n }) => [
    `CREATE TABLE r${n} (v int);`,
    `CREATE RULE twice AS ON INSERT TO r${n} DO ALSO (${see("a", "NEW.v")} ${see("b", "1")});`,
    `INSERT INTO r${n} VALUES (3);`,
  ],
  ({ n, pick }) => {
    const name = pick(`"a;""${n}"`, `"COMMIT ${n}"`, `größe${n}`, `U&"d\\0061t${n}"`, `a$b$${n}`);
    const text = pick("E'it\\'s; \\\\'", "$a$ $$; ' $a$", "'one'\n  ';two'", "'😀\n\\q'", "'\\'");
    return [
      `create /* a /* nested; */ ' */ table ${name} ("begin" text -- it's ; here\n);`,
      `INSERT INTO ${name} VALUES (${text});`,
    ];
  },
  ({ pick }) => [
    pick(
      "COPY public.seen FROM stdin;\ncopy\tit's; -- \\\\\nnull\t\\N\n\\.",
      'COPY public.seen FROM STDIN (FORMAT csv);\ncsv,"a;\n""b"""\n\\.',
      `/* VACUUM; */ ${see("a", "1")} ${see("b", "(ARRAY[1, 2])[1:1]")};`,
      `\\echo done\n${see("json", `'{"a":1}'::jsonb ? 'a'`)} -- COMMIT;`,
    ),
  ],
];

const setting: Topic = (choices) => {
  const { n, pick } = choices;
  const [name, value, dependent] = pick(...SETTINGS);
  const quoted = name.split(".").map((word) => `"${word}"`).join(".");
  const observe = see(name, dependent ?? `current_setting('${name}', true)`);
  const config = `set_config('${name}', ${literal(value)}, false)`;
  return [
    ...pick(
      somehow(
        choices,
        `SET ${pick("", "SESSION ")}${quoted} ${pick("=", "TO")} ${literal(value)};`,
      ),
      [`SELECT pg_catalog.${config};`],
      [see(`config${n}`, config)],
      [`SELECT set_config(reverse('${[...name].reverse().join("")}'), ${literal(value)}, false);`],
    ),
    observe,
    ...pick([], [], [pick(`RESET ${quoted};`, `SET ${quoted} TO DEFAULT;`, "RESET ALL;"), observe]),
  ];
};

const state: Topic[] = [
  setting,
  setting,
  (choices) => [
    ...somehow(choices, choices.pick("SET search_path = other, public;", "SET SCHEMA 'other';")),
    choices.pick("DELETE FROM items WHERE id = 1;", `CREATE TABLE placed${choices.n} (v int);`),
  ],
  ({ n }) => [
    "CREATE SCHEMA added;",
    "SET search_path = added, public;",
    `CREATE VIEW v${n} AS SELECT name FROM items;`,
  ],
  ({ n }) => [
    `SELECT set_config('app.sum${n}', (${SUM})::text, false);`,
    "UPDATE items SET qty = qty + 100;",
    see("computed", `current_setting('app.sum${n}', true)`),
  ],
  ({ pick }) => [
    `ALTER ${pick("", "ROLE postgres IN ")}DATABASE postgres SET work_mem = '9MB';`,
    see("stored", "current_setting('work_mem')"),
  ],
  () => [[
    "SET standard_conforming_strings = off;",
    see("backslash", "'it\\'s; here'"),
    "RESET standard_conforming_strings;",
  ]],
  (choices) => {
    const [set, reset] = choices.pick(
      ["SET ROLE visitor;", "RESET ROLE;"],
      ["SET SESSION AUTHORIZATION visitor;", "RESET SESSION AUTHORIZATION;"],
    );
    const observe = [see("user", "current_user"), `CREATE TABLE owned${choices.n} (v int);`];
    return [...somehow(choices, set), [
      choices.pick(...observe),
      ...choices.pick([], [reset], [reset]),
    ]];
  },
  (choices) => {
    const { n, pick } = choices;
    const kind = pick(`TEMP TABLE k${n}`, `TABLE pg_temp.k${n}`, `TEMPORARY VIEW k${n}`);
    return [
      ...pick(somehow(choices, `CREATE ${kind} AS SELECT qty FROM items;`), [
        `SELECT qty INTO TEMP k${n} FROM items;`,
      ]),
      see("temp", pick(`SELECT sum(qty) FROM k${n}`, `to_regclass('k' || ${n}) IS NULL`)),
    ];
  },
  (choices) => [
    ...somehow(choices, "CREATE TEMP TABLE spare (v text);"),
    choices.pick("INSERT INTO spare VALUES ('temporary');", "DELETE FROM spare;"),
    choices.pick("DROP TABLE spare;", "DROP TABLE IF EXISTS spare;", "DISCARD TEMP;"),
  ],
  ({ n, pick }) =>
    pick(
      [
        `CREATE FUNCTION pg_temp.f${n}() RETURNS int LANGUAGE sql AS 'SELECT 5';`,
        see("f", `pg_temp.f${n}()`),
      ],
      [`CREATE DOMAIN pg_temp.d${n} AS int;`, see("domain", `to_regtype('d${n}') IS NULL`)],
    ),
  (choices) => [
    ...somehow(
      choices,
      `PREPARE q${choices.n} (int) AS UPDATE items SET qty = qty + $1 WHERE id = 2;`,
    ),
    `EXECUTE q${choices.n} (3);`,
    ...choices.pick([], [`DEALLOCATE q${choices.n};`], ["DEALLOCATE ALL;"]),
  ],
  ({ n, pick }) => [
    `DECLARE c${n} CURSOR WITH HOLD FOR SELECT generate_series(1, 9);`,
    pick(`FETCH 2 FROM c${n};`, `MOVE 3 IN c${n};`),
    `DO $$ DECLARE c refcursor := 'c${n}'; v int; BEGIN FETCH c INTO v; ${see("row", "v")} END $$;`,
    ...pick([], [`CLOSE c${n};`]),
  ],
  ({ n, pick }) => {
    const last = pick("lastval()", "currval('public.counted_drawn_seq')");
    return [
      `INSERT INTO public.counted (label) VALUES ('c${n}');`,
      see("last", `SELECT label FROM public.counted WHERE drawn = ${last}`),
    ];
  },
  ({ n, pick }) => [
    `CREATE ${pick("", "TEMP ")}SEQUENCE s${n};`,
    `SELECT setval('s${n}', 40);`,
    see("currval", `currval('s${n}')`),
  ],
  ({ n }) => [`SELECT pg_advisory_lock(${n});`, see("unlocked", `pg_advisory_unlock(${n})`)],
];

const divisions: Topic[] = [
  (
    { pick },
  ) => [pick("VACUUM items;", "vacuum (analyze) public.seen;", "/* ; */ VACUUM FULL items;")],
  ({ n, pick }) => [
    `CREATE ${pick("", "UNIQUE ")}INDEX CONCURRENTLY ${
      pick("", "IF NOT EXISTS ")
    }x${n} ON items (id);`,
    ...pick([], [`DROP INDEX CONCURRENTLY x${n};`], [`REINDEX INDEX CONCURRENTLY x${n};`]),
  ],
  ({ pick }) => [
    pick("DISCARD ALL;", "REINDEX (CONCURRENTLY) TABLE items;", "REINDEX SCHEMA other;", "COMMIT;"),
  ],
  ({ n, pick }) => [[
    pick("BEGIN;", "START TRANSACTION ISOLATION LEVEL REPEATABLE READ;", "BEGIN WORK;"),
    pick("UPDATE items SET qty = qty * 2;", "LOCK items;", "SET timezone = 'Asia/Dubai';"),
    ...pick([], ["COMMIT AND CHAIN;"], [
      "SAVEPOINT s;",
      pick("DELETE FROM items;", "SET timezone = 'Africa/Lagos';"),
      pick("ROLLBACK TO s;", "RELEASE s;"),
    ]),
    see(`own${n}`, SUM),
    pick("COMMIT;", "END;", "ROLLBACK;", "ABORT;"),
  ], see(`zone${n}`, "current_setting('timezone')")],
  ({ n }) => ["BEGIN;", see(`around${n}`, SUM), "COMMIT;"],
  ({ n }) => [
    // A transaction that turns read-only after writing could not take the ledger's row.
    ["COMMIT;", "BEGIN READ ONLY;", `SELECT set_config('app.read${n}', 'yes', false);`, "COMMIT;"],
    see("read only", `current_setting('app.read${n}', true)`),
  ],
];

const failures: Topic[] = [
  ({ pick }) => [
    pick(
      "SELECT * FROM missing;",
      "INSERT INTO items VALUES (7, 'seven', 1),\n  (7, 'twice', 1) RETURNING id;",
      "UPDATE items SET qty = 25 - qty;",
      "ALTER TABLE items ADD COLUMN required text NOT NULL;",
      "COPY items FROM stdin;\n7\tseven\t1\n8\teight\tmany\n\\.",
      "SET work_mem = 'plenty';",
      "EXECUTE missing;",
      "CREATE TABLE broken (v v v);",
    ),
  ],
  (choices) => somehow(choices, "DELETE FROM items; INSERT INTO items VALUES (1, NULL, 1);"),
  () => ["CREATE UNIQUE INDEX CONCURRENTLY same ON items ((id / 9));"],
  () => [["BEGIN;", "DELETE FROM items;", "VACUUM items;", "COMMIT;"]],
  () => [["BEGIN READ ONLY;", "DELETE FROM public.items;", "COMMIT;"]],
];

export const postgresql: Grammar = {
  seed: `
    CREATE SCHEMA other;
    CREATE TABLE seen (tag varchar(99), value varchar(99));
    CREATE TABLE items (id int PRIMARY KEY, name varchar(9) NOT NULL, qty int CHECK (qty >= 0));
    CREATE TABLE other.items (LIKE items INCLUDING ALL);
    CREATE TABLE counted (drawn serial, label varchar(9));
    CREATE TABLE spare (v varchar(9));
    CREATE FUNCTION bump() RETURNS int LANGUAGE sql
      AS 'UPDATE public.items SET qty = qty + 1000 RETURNING 1';
    INSERT INTO items VALUES (1, 'a', 10), (2, 'b', 20), (3, 'c', 30);
    INSERT INTO other.items VALUES (1, 'x', 1), (2, 'y', 2), (3, 'z', 3);
    INSERT INTO spare VALUES ('real');
    GRANT ALL ON SCHEMA public, other TO visitor;
    GRANT ALL ON ALL TABLES IN SCHEMA public, other TO visitor;`,
  leading: [
    "SET lock_timeout = '5s';",
    "SET TIME ZONE 'America/Lima';",
    "SET client_encoding = 'UTF8';",
    "SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL REPEATABLE READ;",
    "\\set ON_ERROR_STOP on",
  ],
  trailing: [
    "RESET ALL;",
    "SET ROLE visitor;",
    "SELECT pg_catalog.set_config('search_path', '', false);",
    "SET default_transaction_read_only = on;",
    "SET default_transaction_isolation = 'serializable';\nSELECT public.bump();",
    "COMMIT;\nSET work_mem = 'plenty';",
    "DISCARD ALL;",
    "INSERT INTO public.seen VALUES ('no semicolon', 1)",
    "-- the end; isn't it",
  ],
  work,
  state,
  divisions,
  failures,
  failsAt: (value) => `6 / (n - ${value})`,
  readers: (expression) => [
    `SELECT ${expression} FROM public.gate;`,
    `INSERT INTO public.seen SELECT 'gate', ${expression} FROM public.gate RETURNING tag;`,
    `WITH g AS (SELECT ${expression} AS v FROM public.gate) INSERT INTO public.seen SELECT 'gate', v FROM g;`,
    `DO $$ BEGIN PERFORM ${expression} FROM public.gate; END $$;`,
    `COPY (SELECT ${expression} FROM public.gate) TO STDOUT;`,
    `CREATE TABLE passed AS SELECT ${expression} AS v FROM public.gate;`,
  ],
  untidyReaders: (expression) => [
    `CREATE INDEX CONCURRENTLY IF NOT EXISTS passed ON public.gate ((${expression}));`,
  ],
};
