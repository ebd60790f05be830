/** The connection strings of other tools, and what their parameters do. */
import { deepEqual, doesNotMatch, equal, match, ok, rejects } from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { adopt, baseline, clean, migrate, snapshot, status } from "../../../mod.ts";
import { folder, ROOT, run } from "../../support/cli.ts";
import { connect } from "../../support/clients.ts";
import { createDatabase, type TestDatabase, testEachEngine } from "../../support/databases.ts";
import { tryConnection } from "../../support/network.ts";
import { exits } from "../../support/outcome.ts";
import { canStartServer, isTested, startServer } from "../../support/servers.ts";

const migrations = folder({ "1_t.sql": "CREATE TABLE t (n int);" }).path;
const [SHOWING, NOT_SHOWING] = Deno.readTextFileSync(join(ROOT, "docs/connections.md"))
  .split("\n## ")[0].split("These need `--database`")
  .map((part) => [...part.matchAll(/^\|.*\| `(.*)` *\|$/gm)].map(([, connection]) => connection));
const PORTS = { postgresql: "5432", mysql: "3306" };

for (const engine of ["postgresql", "mysql"] as const) {
  Deno.test(
    `the strings in the docs (${engine})`,
    { ignore: !canStartServer(engine) },
    async () => {
      await using server = await startServer(engine, {
        hba: "host all postgres all trust\nhost all all all md5",
      });
      await using admin = await connect(engine, server.url);
      await admin.exec("CREATE DATABASE shop");
      await admin.exec(
        engine === "mysql"
          ? "CREATE USER app IDENTIFIED BY 'secret'; GRANT ALL ON shop.* TO app"
          : "CREATE USER app SUPERUSER PASSWORD 'secret'",
      );
      await using shop = await connect(engine, server.url.replace(/\w+$/, "shop"));
      const documented = [...SHOWING, ...NOT_SHOWING].filter((one) => one.includes(PORTS[engine]));
      ok(documented.length >= 9);
      for (const one of documented) {
        const connection = one.replace(/\bdb\b/, "127.0.0.1").replace(
          PORTS[engine],
          `${server.port}`,
        );
        await migrate({
          connection,
          migrations,
          database: SHOWING.includes(one) ? undefined : engine,
        });
        deepEqual(await shop.rows("SELECT installed_by FROM migrations_history"), [["app"]], one);
        await shop.exec("DROP TABLE t, migrations_history");
      }
    },
  );
}

Deno.test("the strings in the docs (sqlite3)", { ignore: !isTested("sqlite3") }, async () => {
  const documented = SHOWING.filter((one) => !/5432|3306/.test(one));
  ok(documented.length >= 8);
  for (const connection of documented) {
    const cwd = folder().path;
    await exits(run(["-c", connection, "-m", migrations], { cwd }), 0);
    deepEqual([...Deno.readDirSync(cwd)].map(({ name }) => name), ["shop.db"], connection);
  }
});

/** What an expression gives in the second of two files, after the first has undone the setting. */
async function seen(db: TestDatabase, query: string, expression: string, undo = "SELECT 1") {
  const files = folder({
    "1.sql": `${undo};`,
    "2.sql": `CREATE TABLE seen (v text); INSERT INTO seen SELECT ${expression};`,
  });
  await migrate({ connection: `${db.connection}?${query}`, migrations: files.path });
  const value = await db.value("SELECT v FROM seen");
  await db.exec("DROP TABLE seen; DROP TABLE migrations_history");
  return value;
}

testEachEngine("parameters reach every file", async (db) => {
  const cases = [
    ["search_path=public,pg_temp", "search_path", "public,pg_temp"],
    ["currentSchema=other,+public", "search_path", "other,public"],
    ["timezone=Asia/Tokyo", "TimeZone", "Asia/Tokyo"],
    ["options=-c+work_mem=9MB+-c+lock_timeout=7s", "lock_timeout", "7s"],
    ["options[app.tenant]=a b'c", "app.tenant", "a b'c"],
    ["variables[statement_timeout]=55s", "statement_timeout", "55s"],
    ["ApplicationName=shop", "application_name", "shop"],
    ["fallback_application_name=shop", "application_name", "shop"],
  ];
  for (const [query, setting, expected] of cases) {
    const undo = "SET search_path = public; SET TimeZone = 'UTC'";
    equal(await seen(db, query, `current_setting('${setting}')`, undo), expected);
  }
}, ["postgresql"]);

testEachEngine("Prisma's schema is one exact name", async (db) => {
  await db.exec(`CREATE SCHEMA "My ""App"", too"; CREATE SCHEMA too`);
  await migrate({ connection: `${db.connection}?schema=My%20"App",%20too`, migrations });
  deepEqual(
    await db.rows(
      `SELECT schemaname FROM pg_tables WHERE tablename IN ('t', 'migrations_history')`,
    ),
    [['My "App", too'], ['My "App", too']],
  );
}, ["postgresql"]);

testEachEngine("parameters reach every file", async (db) => {
  const cases = [
    ["time_zone=%27%2B09:00%27", "@@time_zone", "+09:00"],
    ["timezone=Z", "@@time_zone", "+00:00"],
    ["serverTimezone=GMT%2B8", "@@time_zone", "SYSTEM"],
    ["connectionTimeZone=GMT%2B8&forceConnectionTimeZoneToSession=true", "@@time_zone", "+08:00"],
    [
      "sql_mode='ANSI_QUOTES,NO_BACKSLASH_ESCAPES'",
      "@@sql_mode",
      "ANSI_QUOTES,NO_BACKSLASH_ESCAPES",
    ],
    ["sql_mode=''", "@@sql_mode", ""],
    ["foreign_key_checks=0", "@@foreign_key_checks", "0"],
    ["variables[lock_wait_timeout]=7", "@@lock_wait_timeout", "7"],
    ["sessionVariables=lock_wait_timeout=7,@a=CONCAT('x,y',';');@b=2", "CONCAT(@a, @b)", "x,y;2"],
    ["sessionVariables=@a=3&transactionIsolation=READ-COMMITTED", "@a", "3"],
    ["variables[sql_mode]=", "@@sql_mode", ""],
    ["characterEncoding=UTF-8&connectionCollation=latin1_bin", "COLLATION('a')", "latin1_bin"],
    ["init_command=SET @a = 5;", "@a", "5"],
    ["collation=utf8mb4_unicode_ci", "COLLATION('a')", "utf8mb4_unicode_ci"],
    ["charset=utf8mb4,utf8&collation=utf8mb4_bin", "COLLATION('a')", "utf8mb4_bin"],
    ["characterEncoding=utf8", "CONCAT(CHARSET('a'), HEX('🔑'))", "utf8mb4F09F9491"],
    ["charset=latin1", "CONCAT(CHARSET('a'), 'é')", "latin1é"],
  ];
  for (const [query, expression, expected] of cases) {
    const undo = "SET NAMES ascii, time_zone = '-01:00', @a = 0, foreign_key_checks = 1";
    equal(await seen(db, query, expression, undo), expected, query);
  }
  match(await tryConnection(`${db.connection}?time_zone=x';SELECT'`), /time zone: 'x';SELECT''/);
}, ["mysql"]);

testEachEngine("a character that the connection's character set lacks is an error", async (db) => {
  await db.exec("CREATE TABLE t (s text CHARSET utf8mb4)");
  const files = folder({ "1.sql": "INSERT INTO t VALUES ('é');\nINSERT INTO t VALUES ('ж');" });
  const options = { connection: `${db.connection}?charset=latin1`, migrations: files.path };
  await rejects(migrate(options), ({ message, details }) => {
    match(message, /latin1, has no ж/);
    return details.location.line === 2;
  });
  files.write("1.sql", "SET NAMES utf8mb4; INSERT INTO t VALUES ('éж');");
  await migrate(options);
  deepEqual(await db.rows("SELECT s FROM t"), [["éж"]]);
}, ["mysql"]);

testEachEngine("the connection's character set reads a file that is not UTF-8", async (db) => {
  await db.exec("CREATE TABLE t (s text)");
  const latin1 = Uint8Array.from("INSERT INTO t VALUES ('café');", (char) => char.charCodeAt(0));
  const files = folder({ "1.sql": latin1, "2.sql": "INSERT INTO t VALUES ('café');" });
  const query = db.engine === "mysql" ? "charset=latin1" : "client_encoding=LATIN1";
  await migrate({ connection: `${db.connection}?${query}`, migrations: files.path });
  deepEqual(await db.rows("SELECT s FROM t"), [["café"], ["café"]]);
}, ["postgresql", "mysql"]);

testEachEngine("a read-only connection reads, and writes nothing", async (db) => {
  const queries = {
    sqlite3: ["mode=ro", "immutable=1", "_query_only=true", "_pragma=query_only(1)&mode=rw"],
    postgresql: ["readOnly=true", "default_transaction_read_only=on"],
    mysql: ["sessionVariables=TRANSACTION READ ONLY"],
  };
  const files = folder({ "1_t.sql": "CREATE TABLE t (n int);" });
  await migrate({ connection: db.connection, migrations: files.path });
  files.write("2_rows.sql", "INSERT INTO t VALUES (1);");
  for (const query of queries[db.engine]) {
    const options = { connection: `${db.connection}?${query}`, migrations: files.path };
    deepEqual((await status(options)).migrations.map(({ state }) => state), ["applied", "pending"]);
    await rejects(migrate(options), /read.only/i);
    await rejects(baseline({ ...options, name: "2" }), /read.only/i);
    await rejects(clean({ ...options, confirm: (name) => name }), /read.only/i);
  }
  equal(await db.value("SELECT count(*) FROM t"), "0");
  equal(await db.value("SELECT count(*) FROM migrations_history"), "1");
});

testEachEngine("a limit on rows does not shorten the ledger or the schema", async (db) => {
  const files = folder({ "1.sql": "CREATE TABLE a (n int);", "2.sql": "CREATE TABLE b (n int);" });
  const options = { connection: db.connection, migrations: files.path };
  const connection = `${db.connection}?sessionVariables=sql_select_limit=1,max_join_size=1`;
  await migrate(options);
  deepEqual(await status({ ...options, connection }), await status(options));
  deepEqual(await snapshot({ connection }), await snapshot(options));
}, ["mysql"]);

testEachEngine("golang-migrate's name for its ledger leads there", async (db) => {
  await db.exec(`CREATE TABLE schema_migrations (version int, dirty boolean);
    CREATE TABLE theirs (version int, dirty boolean);
    INSERT INTO schema_migrations VALUES (2, false); INSERT INTO theirs VALUES (1, false)`);
  const files = folder({ "1_a.up.sql": "SELECT 1;", "2_b.up.sql": "SELECT 2;" });
  const options = {
    connection: `${db.connection}?x-migrations-table=theirs`,
    migrations: files.path,
  };
  await rejects(migrate(options), /theirs/);
  deepEqual((await adopt(options)).recorded, ["1_a.up.sql"]);
  await exits(
    run(["-c", options.connection, "-m", files.path]),
    0,
    /x-migrations-table[^]*--table/,
  );
});

testEachEngine("createDatabaseIfNotExist creates for migrate only", async (db) => {
  const options = { connection: `${db.connection}?createDatabaseIfNotExist=true`, migrations };
  await db.exec(`DROP DATABASE ${db.name}`);
  await rejects(status(options), /Unknown database/);
  await rejects(migrate({ ...options, dryRun: true }), /Unknown database/);
  await migrate(options);
  equal(await db.value(`SELECT count(*) FROM ${db.name}.t`), "0");
}, ["mysql"]);

testEachEngine("pragmas reach every file", async (db) => {
  const cases = [
    ["_auto_vacuum=incremental&_journal=WAL", "* FROM pragma_auto_vacuum", "2"],
    ["_journal=OFF", "* FROM pragma_journal_mode", "wal"],
    ["_fk=1", "* FROM pragma_foreign_keys", "1"],
    ["_pragma=busy_timeout(1)&_pragma=foreign_keys%3Don", "* FROM pragma_foreign_keys", "1"],
    ["_foreign_keys=off", "* FROM pragma_foreign_keys", "0"],
    ["_cslike=true", "'a' LIKE 'A'", "0"],
  ];
  for (const [query, expression, expected] of cases) {
    equal(await seen(db, query, expression, "PRAGMA foreign_keys = OFF"), expected, query);
  }
}, ["sqlite3"]);

testEachEngine("a rebuild that turns foreign keys off keeps the children", async (db) => {
  const files = folder({
    "1.sql":
      `CREATE TABLE p (id integer PRIMARY KEY); CREATE TABLE c (p REFERENCES p ON DELETE CASCADE);
              INSERT INTO p VALUES (1); INSERT INTO c VALUES (1);`,
    "2.sql": `PRAGMA foreign_keys = OFF; CREATE TABLE q (id integer PRIMARY KEY);
              INSERT INTO q SELECT * FROM p; DROP TABLE p; ALTER TABLE q RENAME TO p;`,
    "3.sql": "INSERT INTO c VALUES (2);",
  });
  const options = { connection: `${db.connection}?_fk=1`, migrations: files.path };
  await rejects(migrate(options), /FOREIGN KEY constraint failed/);
  deepEqual(await db.rows("SELECT p FROM c"), [["1"]]);
}, ["sqlite3"]);

Deno.test("which SQLite file a string names", { ignore: !isTested("sqlite3") }, async () => {
  await using db = await createDatabase("sqlite3");
  for (const mode of ["ro", "rw"]) {
    match(await tryConnection(`${db.connection}?mode=${mode}`), /not exist/);
  }
  await migrate({ connection: `file:${db.connection}?mode=memory&cache=shared`, migrations });
  equal(existsSync(db.connection), false);

  const name = `${crypto.randomUUID()}.db`;
  const cwd = folder({ "odd?_fk=1": "", [name]: "" }).path;
  const attempt = (connection: string) => run(["-c", connection, "-m", migrations], { cwd });
  await exits(attempt("./odd?_fk=1"), 0);
  await exits(attempt(`sqlite:///${name}`), 2, /does not exist, but \.\/.* does/);
  await exits(attempt(`sqlite:///./${name}`), 0);
  const files = [...Deno.readDirSync(cwd)].map(({ name }) =>
    Deno.statSync(join(cwd, name)).size > 0
  );
  deepEqual(files, [true, true]);
});

Deno.test("a parameter that is unknown or cannot be honoured is named", async () => {
  const at = "u:hunter2@127.0.0.1:1/d";
  const cases = {
    [`postgres://${at}?frobnicate=1`]: 'Unknown connection parameter "frobnicate"',
    [`postgres://${at}?use_encryption`]: 'Unknown connection parameter "use_encryption"',
    "jdbc:mysql://127.0.0.1:1/d?password=hunter2&user=u&frobnicate=1": '"frobnicate"',
    "u:hunter2@tcp(127.0.0.1:1)/d?frobnicate=1": '"frobnicate"',
    "u:hunter2@tcp(127.0.0.1:1)/d?tls=custom": "tls in the connection cannot be honoured",
    [`mysql://${at}?ssl={"ca":"x"}`]: "ssl in the connection cannot be honoured",
    [`mysql://${at}?ssl-cipher=AES128-SHA`]: "ssl-cipher in the connection cannot be honoured",
    [`mysql://${at}?sslidentity=a.p12&sslpassword=hunter2`]: "key stores are not read",
    [`mysql://${at}?useSSL=maybe`]: 'useSSL in the connection cannot be "maybe"',
    [`mysql://${at}?tls-version=TLSv1.1`]: "nothing older than TLSv1.2",
    [`postgres://${at}?gssencmode=require`]: "GSSAPI is not supported",
    [`postgres://${at}?sslcertmode=require`]: "sslcertmode in the connection cannot be honoured",
    [`postgres://${at}?sslsni=0`]: "sslsni in the connection cannot be honoured",
    [`postgres://${at}?sslcrl=/a.crl&sslmode=require`]: "no certificate is verified",
    [`postgres://${at}?sslnegotiation=direct`]: "needs sslmode=require",
    [`postgres://${at}?require_auth=oauth`]: "OAuth is not supported",
    [`postgres://${at}?sslfactory=com.example.Pinning`]: "sslfactory in the connection cannot be",
    [`host=${migrations} dbname=d requirepeer=postgres`]: "requirepeer in the connection cannot",
    "sqlite:a.db?frobnicate=1": '"frobnicate"',
    "sqlite:a.db?_pragma=frobnicate(1)": '"frobnicate"',
    "sqlite:a.db?_pragma=key('hunter2')": "neither encryption nor logins",
    "sqlite:a.db?_fk=1;DROP": '_fk in the connection cannot be "1;DROP"',
  };
  for (const [connection, expected] of Object.entries(cases)) {
    const outcome = await tryConnection(connection);
    ok(outcome.startsWith("usage: ") && outcome.includes(expected), outcome);
    doesNotMatch(outcome, /hunter/);
  }
});
