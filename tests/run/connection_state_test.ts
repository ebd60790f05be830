/** A resumed or retried file has the connection state of an undisturbed run, or it stops. */
import assert from "node:assert/strict";
import { migrate, repair } from "../../mod.ts";
import { connect } from "../support/clients.ts";
import { createDatabase, testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";
import { holds } from "../support/outcome.ts";

const STEP_BREAK = { sqlite3: "VACUUM;", postgresql: "VACUUM t;", mysql: "ANALYZE TABLE t;" };
const BROKEN = "INSERT INTO nowhere VALUES (1);";

/** Runs `before`, ends its step and fails. Returns a function that runs the rest, on line 3. */
async function interrupted(db, before, after) {
  await db.exec("CREATE TABLE t (n integer); CREATE TABLE seen (v text)");
  const head = `${before.replaceAll("\n", " ")}\n${STEP_BREAK[db.engine]}\n`;
  const app = folder({ "1.sql": `${head}${BROKEN} ${after}` });
  const notices = [];
  const onEvent = (event) => event.type === "notice" && notices.push(event.message);
  const options = { connection: db.connection, migrations: app.path, onEvent };
  await assert.rejects(migrate(options), ({ details }) => details.location.line === 3);
  async function resume(rest = after) {
    app.write("1.sql", head + rest);
    await migrate(options);
  }
  return Object.assign(resume, { notices, options });
}

const RESTORED = {
  sqlite3: {
    "a pragma": ["PRAGMA cache_size = 42;", "SELECT cache_size FROM pragma_cache_size", "42"],
    "a pragma that reads otherwise than it is set": [
      "PRAGMA secure_delete = FAST;",
      "SELECT * FROM pragma_secure_delete",
      "2",
    ],
    "a pragma that cannot be read": ["PRAGMA case_sensitive_like = 1;", "SELECT 'a' LIKE 'A'", "0"],
    "a pragma that had no effect": [
      "BEGIN; PRAGMA foreign_keys = ON; INSERT INTO t VALUES (1); COMMIT;",
      "SELECT foreign_keys FROM pragma_foreign_keys",
      "0",
    ],
    "the counters": [
      "INSERT INTO t (rowid) VALUES (40), (41);",
      "SELECT last_insert_rowid() || ' ' || changes()",
      "41 2",
    ],
  },
  postgresql: {
    "a setting from dynamic SQL": [
      "DO $$ BEGIN EXECUTE format('SET %I TO %L', 'TimeZone', 'Asia/Tokyo'); END $$;",
      "SELECT current_setting('TimeZone')",
      "Asia/Tokyo",
    ],
    "a custom setting that a function computed": [
      `CREATE FUNCTION f() RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.n', (6 * 7)::text, false) $$;
       CREATE FUNCTION g() RETURNS text LANGUAGE sql AS $$ SELECT current_setting('app.n', true) $$; SELECT f();`,
      "SELECT g()",
      "42",
    ],
    "no local setting": [
      "SET work_mem = '5MB'; SET LOCAL work_mem = '6MB'; INSERT INTO t VALUES (1);",
      "SELECT current_setting('work_mem')",
      "5MB",
    ],
    "a default that the file has changed since": [
      "DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET cursor_tuple_fraction = 0.7', current_database()); END $$;",
      "SELECT current_setting('cursor_tuple_fraction')",
      "0.1",
    ],
    "a setting with a secret's name": [
      "DO $$ BEGIN SET password_encryption = md5; END $$;",
      "SELECT current_setting('password_encryption')",
      "md5",
    ],
    "its locks": [
      "SELECT pg_advisory_lock(-5), pg_advisory_lock_shared(-1, 2);",
      "SELECT pg_advisory_unlock(-5) AND pg_advisory_unlock_shared(-1, 2)",
      "true",
    ],
    "a role": [
      "GRANT ALL ON t, seen TO pg_monitor; DO $$ BEGIN SET ROLE pg_monitor; END $$;",
      "SELECT current_user",
      "pg_monitor",
    ],
    "quoting that a block changed": [
      "DO $$ BEGIN SET standard_conforming_strings = off; END $$;",
      String.raw`SELECT 'a\';b'`,
      "a';b",
    ],
  },
  mysql: {
    "variables of each type": [
      `SELECT 7, 1.50, 1e0 / 3, 'é😀' COLLATE utf8mb4_bin, X'FF00', NULL INTO @i, @d, @f, @s, @b, @z;
       INSERT INTO t VALUES (1);`,
      "SELECT CONCAT_WS(' ', HEX(@i + 3), @d, @f, @s, COLLATION(@s), HEX(@b), @z IS NULL)",
      "A 1.50 0.3333333333333333 é😀 utf8mb4_bin FF00 1",
    ],
    "a variable that a trigger set": [
      "CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW SET @sum = IFNULL(@sum, 0) + NEW.n; INSERT INTO t VALUES (40), (2);",
      "SELECT @sum",
      "42",
    ],
    "a setting that a routine made": [
      "CREATE PROCEDURE p() SET time_zone = '+09:00', div_precision_increment = 1; CALL p();",
      "SELECT CONCAT(@@time_zone, ' ', 1 / 3)",
      "+09:00 0.3",
    ],
    "a variable from a file with no transactions": [
      "/* mutastructura: no-transaction */ SET @n = (SELECT 42);",
      "SELECT @n",
      "42",
    ],
    "a whole decimal, and a count with a secret's name": [
      "SET @token = (SELECT sum(7)); INSERT INTO t VALUES (1);",
      // An integer would overflow, and a float would be rounded.
      "SELECT @token * 9000000000000000001",
      "63000000000000000007",
    ],
    "a lock": ["DO GET_LOCK('ours', 0);", "SELECT RELEASE_LOCK('ours')", "1"],
    "the last generated key": [
      "CREATE TABLE k (id int AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 42; INSERT INTO k VALUES ();",
      "SELECT LAST_INSERT_ID()",
      "42",
    ],
    "a frozen clock": [
      "SET timestamp = 86400, time_zone = '+00:00';",
      "SELECT CURDATE()",
      "1970-01-02",
    ],
    "a small sql_select_limit": [
      "SET sql_select_limit = 1; SELECT 1, 2 INTO @a, @b; INSERT INTO t VALUES (1);",
      "SELECT CONCAT(@a, @b, @@sql_select_limit)",
      "121",
    ],
  },
};

for (const [engine, cases] of Object.entries(RESTORED)) {
  for (const [what, [before, query, expected]] of Object.entries(cases)) {
    testEachEngine(`a resumed file gets back ${what}`, async (db) => {
      const resume = await interrupted(db, before, "");
      await resume(`INSERT INTO seen ${query};`);
      assert.deepEqual(await db.rows("SELECT v FROM seen"), [[expected]]);
      assert.deepEqual(resume.notices.filter((notice) => /on record/.test(notice)), []);
    }, [engine]);
  }
}

testEachEngine("a prepared statement is there again, with the text that it had", async (db) => {
  const preparation = db.engine === "mysql"
    ? "SET @s = 'INSERT INTO t VALUES (5)'; PREPARE p FROM @s; SET @s = 'DO 0';"
    : "PREPARE p AS INSERT INTO t VALUES (5);";
  const resume = await interrupted(db, preparation, "EXECUTE p; DEALLOCATE PREPARE p;");
  await resume();
  await holds(db, [5]);
}, ["postgresql", "mysql"]);

testEachEngine("conditional DDL resumes unedited once the rows are mended", async (db) => {
  await db.exec("CREATE TABLE t (n int); INSERT INTO t VALUES (1), (1)");
  const migrations = folder({
    "1.sql": `ALTER TABLE t ADD m int; UPDATE t SET m = n;
      SET @n = (SELECT count(*) FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = 't');
      SET @s = IF(@n = 0, 'ALTER TABLE t ADD UNIQUE (n)', 'DO 0');
      PREPARE st FROM @s; EXECUTE st; DEALLOCATE PREPARE st;`,
  }).path;
  await assert.rejects(migrate({ connection: db.connection, migrations }), /Duplicate entry/);
  await db.exec("DELETE FROM t LIMIT 1");
  await migrate({ connection: db.connection, migrations });
  assert.equal((await db.rows("SHOW INDEX FROM t")).length, 1);
}, ["mysql"]);

testEachEngine("a file resumes in the database that it had switched to", async (db) => {
  await using other = await createDatabase("mysql");
  await other.exec("CREATE TABLE t (n int)");
  await (await interrupted(db, `USE ${other.name};`, "INSERT INTO t VALUES (1);"))();
  await holds(other, [1]);
}, ["mysql"]);

testEachEngine("an attached file is attached again, and one in memory is named", async (db) => {
  const resume = await interrupted(
    db,
    `ATTACH '${db.connection}.2' AS disk; CREATE TABLE disk.d AS SELECT 5 AS n;
     ATTACH ':memory:' AS ram; CREATE TABLE ram.r (n);`,
    "",
  );
  await assert.rejects(resume("DROP TABLE IF EXISTS r;"), /depends on r, which line/);
  await resume("INSERT INTO t SELECT n FROM d;");
  await holds(db, [5]);
}, ["sqlite3"]);

const TEMPORARY = "CREATE TEMPORARY TABLE kept AS SELECT 5 AS n;";

testEachEngine("a temporary table that is needed is named, and can be made again", async (db) => {
  const use = "INSERT INTO t SELECT n FROM kept;";
  const resume = await interrupted(db, `${TEMPORARY} INSERT INTO t VALUES (1);`, use);
  await assert.rejects(
    resume(`INSERT INTO t VALUES (2); ${use}`),
    /depends on kept, which line 1 set/,
  );
  await assert.rejects(
    resume(`CREATE TEMPORARY TABLE IF NOT EXISTS kept (n int); ${use}`),
    /on kept/,
  );
  await holds(db, [1]);
  await resume(TEMPORARY + use);
  await holds(db, [1, 5]);
});

testEachEngine("a lost temporary table stops nothing that does not need it", async (db) => {
  await (await interrupted(
    db,
    TEMPORARY,
    "INSERT INTO t VALUES (2); SELECT abs(1); DROP TABLE kept;",
  ))();
  await holds(db, [2]);
});

testEachEngine(
  "a drop that is meant for a lost temporary table spares the real one",
  async (db) => {
    await db.exec("CREATE TABLE kept (n integer)");
    const resume = await interrupted(db, TEMPORARY, "");
    // The first resumption gets one step further, and must not forget what is lost.
    const firstBreak = `${STEP_BREAK[db.engine]}\n`;
    await assert.rejects(
      resume(`${firstBreak}CREATE INDEX i ON t (oops); DROP TABLE kept;`),
      /oops/,
    );
    await resume(`${firstBreak}DROP TABLE IF EXISTS kept; INSERT INTO kept VALUES (1);`);
    assert.equal(await db.value("SELECT count(*) FROM kept"), "1");
  },
);

testEachEngine("a temporary table that was dropped in time is not missed", async (db) => {
  await db.exec("CREATE TABLE kept (n integer)");
  await (await interrupted(db, `${TEMPORARY} DROP TABLE kept;`, "DROP TABLE kept;"))();
  assert.equal((await db.tables()).includes("kept"), false);
});

testEachEngine("a temporary table that a routine made is known too", async (db) => {
  await db.exec("CREATE TABLE kept (n integer); INSERT INTO kept VALUES (1)");
  await db.exec(
    db.engine === "mysql"
      ? `CREATE PROCEDURE p() ${TEMPORARY}`
      : `CREATE PROCEDURE p() LANGUAGE plpgsql AS 'BEGIN ${TEMPORARY} END'`,
  );
  const resume = await interrupted(db, "CALL p();", "DELETE FROM kept;");
  await assert.rejects(resume(), /depends on kept, which line 1 set/);
  const hidden = db.engine === "mysql"
    ? "SET @s = CONCAT('DELETE FROM ke', 'pt'); PREPARE s FROM @s; EXECUTE s;"
    : "DO $$ BEGIN EXECUTE 'DELETE FROM ke' || 'pt'; END $$;";
  await assert.rejects(resume(hidden), /may depend on kept/);
  assert.equal(await db.value("SELECT count(*) FROM kept"), "1");
}, ["postgresql", "mysql"]);

testEachEngine(
  "a temporary table whose name is nowhere to be read stops the rest",
  async (db) => {
    const creation = "EXECUTE IMMEDIATE CONCAT('CREATE TEMPORARY', ' TABLE t', ' (n int)');";
    const resume = await interrupted(
      db,
      creation.replace("t', ' (", "se', 'en ("),
      "DROP TABLE seen;",
    );
    await assert.rejects(resume(), /may depend on a table whose name/);
  },
  ["mysql"],
  "EXECUTE IMMEDIATE",
);

testEachEngine("a temporary table whose name a routine computed stops the rest", async (db) => {
  await db.exec(
    `CREATE PROCEDURE p() BEGIN SET @s = CONCAT('CREATE TEMPORARY', ' TABLE se', 'en (n int)');
    PREPARE s FROM @s; SET @s = NULL; EXECUTE s; END`,
  );
  const resume = await interrupted(db, "CALL p();", "DROP TABLE seen;");
  await assert.rejects(resume(), /may depend on a table whose name/);
}, ["mysql"]);

testEachEngine("a temporary table that a prepared statement made is known", async (db) => {
  const creation =
    "SET @s = CONCAT('CREATE TEMP', 'ORARY TABLE se', 'en (n int)'); PREPARE s FROM @s;";
  const resume = await interrupted(
    db,
    `${creation} SET @s = NULL; EXECUTE s;`,
    "DELETE FROM seen;",
  );
  await assert.rejects(resume(), /depends on seen/);
}, ["mysql"]);

testEachEngine("a real table that a routine or dynamic SQL made stops nothing", async (db) => {
  await db.exec("CREATE PROCEDURE p() CREATE TABLE a (n int)");
  const before = "CALL p(); PREPARE s FROM 'CREATE TABLE b (n int)'; EXECUTE s;";
  await (await interrupted(db, before, "INSERT INTO t VALUES (1);"))();
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("a setting whose name was computed stops a statement that reads one", async (db) => {
  const resume = await interrupted(db, "SELECT set_config(reverse('b.a'), '1', false);", "");
  await assert.rejects(
    resume("SELECT current_setting('a.b', true);"),
    /depends on current_setting/,
  );
}, ["postgresql"]);

testEachEngine("a lost temporary trigger stops any change of rows", async (db) => {
  const trigger = "CREATE TEMP TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO seen VALUES (1); END;";
  const resume = await interrupted(db, trigger, "");
  await assert.rejects(resume("INSERT INTO t VALUES (1);"), /may depend on g, which line 1/);
  await resume("CREATE INDEX i ON t (n);");
}, ["sqlite3"]);

const SECRET = {
  mysql: { constant: "SET @token = 'hunter2';", computed: "SELECT 'hunter2' INTO @token;" },
  postgresql: {
    constant: "SET app.token = 'hunter2';",
    computed: "SELECT set_config('app.token', 'hunter' || 2, false);",
  },
};

testEachEngine("a secret is taken from the file, and not stored", async (db) => {
  const resume = await interrupted(db, SECRET[db.engine].constant, "");
  const stored = await db.value("SELECT max(connection_state) FROM migrations_history_progress");
  assert.match(stored, /token/);
  assert.doesNotMatch(stored, /hunter2|68756E74657232/);
  const value = db.engine === "mysql" ? "@token" : "current_setting('app.token')";
  await resume(`INSERT INTO seen SELECT ${value};`);
  assert.equal(await db.value("SELECT v FROM seen"), "hunter2");
}, ["postgresql", "mysql"]);

testEachEngine(
  "a computed secret stops whatever may read it, until it is set again",
  async (db) => {
    const { computed, constant } = SECRET[db.engine];
    const resume = await interrupted(db, computed, "");
    const use = db.engine === "mysql" ? "CALL p();" : "ALTER TABLE t ADD m int;";
    if (db.engine === "mysql") await db.exec("CREATE PROCEDURE p() DO @token");
    await assert.rejects(resume(use), /depends? on \S*token/);
    await resume(constant + use);
  },
  ["postgresql", "mysql"],
);

testEachEngine(
  "a prepared statement still works in the database that it was prepared in",
  async (db) => {
    await using other = await createDatabase("mysql");
    await other.exec("CREATE TABLE t (n int)");
    await (await interrupted(
      db,
      `PREPARE p FROM 'INSERT INTO t VALUES (1)'; USE ${other.name};`,
      "EXECUTE p;",
    ))();
    await holds(db, [1]);
    await holds(other, []);
  },
  ["mysql"],
);

testEachEngine("a routine that cleans up its temporary tables stops nothing", async (db) => {
  await db.exec(`CREATE PROCEDURE p() BEGIN CREATE TEMPORARY TABLE x (n int);
    CREATE TEMPORARY TABLE y (n int); DROP TEMPORARY TABLE x, y; END`);
  await (await interrupted(db, "CALL p();", "INSERT INTO t VALUES (1);"))();
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine("a reset after the file has changed the defaults is not guessed", async (db) => {
  const resume = await interrupted(db, `ALTER DATABASE ${db.name} SET work_mem = '9MB';`, "");
  await assert.rejects(resume("RESET ALL;"), /depends on RESET/);
}, ["postgresql"]);

testEachEngine(
  "a file that stopped after a chained commit goes on in a transaction",
  async (db) => {
    await db.exec("CREATE TABLE t (n integer)");
    const text = (table) =>
      `BEGIN; INSERT INTO t VALUES (1); COMMIT AND CHAIN; INSERT INTO ${table} VALUES (2); ROLLBACK;`;
    const app = folder({ "1.sql": text("nowhere") });
    const options = { connection: db.connection, migrations: app.path };
    await assert.rejects(migrate(options), { code: "migration" });
    app.write("1.sql", text("t"));
    await migrate(options);
    await holds(db, [1]);
  },
  ["postgresql", "mysql"],
);

testEachEngine(
  "a retry after a lock timeout works in the schema that a block chose",
  async (db) => {
    await db.exec(
      `CREATE SCHEMA a; CREATE TABLE a.t AS SELECT 1 AS n; CREATE TABLE t AS SELECT 1 AS n`,
    );
    await using other = await connect(db.engine, db.connection);
    await other.exec("BEGIN; LOCK a.t");
    await migrate({
      connection: db.connection,
      migrations: folder({
        "1.sql": `BEGIN; DO $$ BEGIN EXECUTE 'SET search' || '_path TO a'; END $$; COMMIT;
        BEGIN; DELETE FROM t; COMMIT;`,
      }).path,
      tableLockTimeout: 50,
      onEvent: ({ type }) => type === "waiting" && other.exec("ROLLBACK"),
    });
    await holds(db, [1]);
    assert.equal(await db.value("SELECT count(*) FROM a.t"), "0");
  },
  ["postgresql"],
);

/** As a release that kept no state left it. */
async function withoutStateOnRecord(db, before) {
  const resume = await interrupted(db, before, "");
  await db.exec("ALTER TABLE migrations_history_progress DROP COLUMN connection_state");
  return resume;
}

testEachEngine("with no state on record, the file's own settings are replayed", async (db) => {
  await db.exec("CREATE TABLE kept (n integer)");
  const [setting, value] = {
    sqlite3: ["PRAGMA cache_size = 42;", "(SELECT cache_size FROM pragma_cache_size)"],
    postgresql: ["SET app.n = 42;", "current_setting('app.n')::int"],
    mysql: ["SET @a = 40; SET @b = @a + 2;", "@b"],
  }[db.engine];
  const resume = await withoutStateOnRecord(db, setting + TEMPORARY);
  await assert.rejects(resume("DELETE FROM kept;"), /depends on kept, which line 1 set/);
  await resume(
    `DROP TABLE IF EXISTS kept; INSERT INTO t VALUES (${value}); ${STEP_BREAK[db.engine]}`,
  );
  await holds(db, [42]);
  assert.equal((await db.tables()).includes("kept"), true);
  assert.deepEqual(await db.rows("SELECT connection_state FROM migrations_history_progress"), []);
});

testEachEngine("with no state on record, a value from a query is named", async (db) => {
  const resume = await withoutStateOnRecord(db, "SELECT count(*) INTO @a FROM t; SET @b = @a + 1;");
  await assert.rejects(resume("INSERT INTO t VALUES (@b);"), /depends on @b/);
  await assert.rejects(resume("SET @a = @a + 1;"), /depends on @a/);
  await resume("SET @b = 1; INSERT INTO t VALUES (@b);");
  await holds(db, [1]);
}, ["mysql"]);

testEachEngine(
  "with no state on record, a block that sets something stops the rest",
  async (db) => {
    const block = "DO $$ BEGIN EXECUTE format('SET search_path TO %I', 'public'); END $$;";
    const resume = await withoutStateOnRecord(db, block);
    await assert.rejects(resume("DELETE FROM t;"), /may depend on search_path, which line 1 set/);
    await resume("SET search_path = public; DELETE FROM t;");
  },
  ["postgresql"],
);

testEachEngine("with no state on record, any other routine is pointed out", async (db) => {
  await db.exec(
    `CREATE PROCEDURE p() ${db.engine === "mysql" ? "DO 0" : "LANGUAGE sql AS 'SELECT'"}`,
  );
  const resume = await withoutStateOnRecord(db, "CALL p();");
  await resume("INSERT INTO t VALUES (1);");
  assert.match(resume.notices.join(), /line 1: it is not on record whether this CALL left/);
}, ["postgresql", "mysql"]);

testEachEngine("a file that is settled as done keeps the state from before", async (db) => {
  await db.exec(
    "CREATE TABLE t (n int); CREATE PROCEDURE p() BEGIN INSERT INTO t VALUES (1); CALL q(); END",
  );
  const migrations = folder({
    "1.sql": "SELECT count(*) + 42 INTO @n FROM t; CALL p(); INSERT INTO t VALUES (@n);",
  }).path;
  const options = { connection: db.connection, migrations };
  await assert.rejects(migrate(options), ({ details }) => /in doubt/.test(details.state));
  await repair({ ...options, statement: "done" });
  await migrate(options);
  await holds(db, [1, 42]);
}, ["mysql"]);

testEachEngine("every pragma is either restored or known to need no restoring", async (db) => {
  const { SETTINGS } = await import("../../lib/engines/sqlite/state.ts");
  const others = (await db.rows("PRAGMA pragma_list")).flat().filter((name) =>
    !SETTINGS.includes(name) && !/_(list|x?info|check|version|count|options)$/.test(name)
  );
  assert.deepEqual(others, [
    ...["application_id", "auto_vacuum", "default_cache_size", "defer_foreign_keys"],
    ...["encoding", "hard_heap_limit", "incremental_vacuum", "optimize", "page_size"],
    ...["shrink_memory", "soft_heap_limit", "temp_store_directory", "wal_checkpoint"],
  ]);
}, ["sqlite3"]);

testEachEngine("a resume has the file's busy_timeout, but not an earlier run's", async (db) => {
  for (
    const [setting, expected] of [["busy_timeout = 1234", "1234"], ["cache_size = 9", "30000"]]
  ) {
    await db.exec("DROP TABLE IF EXISTS gate; DROP TABLE IF EXISTS seen");
    const migrations = folder({
      [`${expected}.sql`]:
        `-- mutastructura: no-transaction\nPRAGMA ${setting}; CREATE TABLE seen (n);
        DELETE FROM gate; INSERT INTO seen SELECT * FROM pragma_busy_timeout;`,
    }).path;
    const options = { connection: db.connection, migrations, table: `ledger_${expected}` };
    await assert.rejects(migrate({ ...options, tableLockTimeout: 77 }), /no such table: gate/);
    await db.exec("CREATE TABLE gate (n)");
    await migrate(options);
    assert.equal(await db.value("SELECT n FROM seen"), expected);
  }
}, ["sqlite3"]);

testEachEngine("an edit that asks for FOUND_ROWS() of an earlier run stops", async (db) => {
  await db.exec("CREATE TABLE t (n int); INSERT INTO t VALUES (1), (2)");
  const start = "DELETE FROM t WHERE n = 0; SELECT SQL_CALC_FOUND_ROWS n FROM t LIMIT 1; COMMIT;\n";
  const files = folder({ "1.sql": `${start}DROP TABLE absent;` });
  const options = { connection: db.connection, migrations: files.path };
  await assert.rejects(migrate(options), /absent/);
  files.write("1.sql", `${start}INSERT INTO t VALUES (FOUND_ROWS());`);
  await assert.rejects(migrate(options), /depends on found_rows/);
  await holds(db, [1, 2]);
}, ["mysql"]);

testEachEngine("a user who cannot list variables gets back those of stored code", async (db) => {
  const user = `${db.name}@'127.0.0.1'`;
  await db.exec(`CREATE USER ${user}; GRANT ALL ON ${db.name}.* TO ${user}`);
  await using _ = { [Symbol.asyncDispose]: () => db.exec(`DROP USER ${user}`) };
  const connection = Object.assign(new URL(db.connection), { username: db.name }).href;
  await using own = await connect("mysql", connection);
  await own.exec(`CREATE TABLE u (n int); CREATE PROCEDURE p() SET @by_routine = 2;
    CREATE TRIGGER g AFTER INSERT ON u FOR EACH ROW SET @\`by trigger\` = NEW.n;
    CREATE PROCEDURE q() INSERT INTO t VALUES (@by_routine), (@\`by trigger\`)`);
  await (await interrupted(
    { ...db, connection },
    "SET time_zone = '+09:00'; CALL p(); INSERT INTO u VALUES (40);",
    "CALL q();",
  ))();
  await holds(db, [2, 40]);
}, ["mysql"]);
