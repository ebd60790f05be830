import { doesNotMatch, equal, match } from "node:assert/strict";
import { redact, redactEcho } from "../../lib/base/redact.ts";
import { placeIn } from "../../lib/files/excerpt.ts";
import { SqlFile } from "../../lib/files/file.ts";
import { folder, project, run } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { lacks } from "../support/features.ts";
import { freePort } from "../support/servers.ts";

const SERVERS = ["postgresql", "mysql"] as const;
const AWKWARD = "hunter2 '\"@:/%$$ hunter3";
const LEAK = /hunter/;

Deno.test("passwords are hidden, however they are written", () => {
  const texts = [
    "postgres://u:hunter2@x@h/d",
    "u:hunter2:d:tcp:h:1",
    "host=h password=hunter2\\ hunter3 sslpassword='hunter2 hunter3'",
    "CREATE USER u PASSWORD'hunter2''hunter3'",
    "CREATE USER u PASSWORD /* new */\n E'hunter2\\'hunter3'",
    "CREATE USER u PASSWORD $x$hunter2'$$hunter3$x$",
    "CREATE USER u PASSWORD U&'hunter2'",
    "CREATE USER u PASSWORD #hunter2 hunter3",
    "CREATE USER u PASSWORD 'hunter2",
    "CREATE USER u PASSWORD 'hunter2\\'; CREATE USER v PASSWORD 'hunter3'",
    "EXECUTE 'CREATE USER u PASSWORD ''hunter2''''hunter3'''",
    "EXECUTE format('CREATE USER %I PASSWORD %L', 'u', 'hunter2');",
    "EXECUTE 'ALTER USER u PASSWORD ' || quote_literal('hunter2');",
    "CREATE USER MAPPING FOR u SERVER s OPTIONS (user 'u', password 'hunter2')",
    "CREATE SUBSCRIPTION s CONNECTION 'host=h password=hunter2' PUBLICATION p",
    'CREATE USER u IDENTIFIED BY "hunter2", v IDENTIFIED BY hunter3',
    "ALTER USER u IDENTIFIED WITH caching_sha2_password BY 'hunter2' REPLACE 'hunter3'",
    "CREATE USER u IDENTIFIED VIA ed25519 USING PASSWORD('hunter2')",
    "SET PASSWORD FOR 'a b'@'%'='hunter2'",
    "CHANGE MASTER TO MASTER_PASSWORD = 'hunter2'",
    "PREPARE s FROM 'CREATE USER u IDENTIFIED BY \\'hunter2\\''",
  ];
  for (const text of texts) {
    doesNotMatch(redact(text), LEAK);
    equal(redact(redact(text)), redact(text));
  }
  equal(redact("USER u PASSWORD 'a\nb' VALID UNTIL 'x'"), "USER u PASSWORD ***\n VALID UNTIL 'x'");
  equal(redact("PASSWORD '' VALID UNTIL 'x'"), "PASSWORD *** VALID UNTIL 'x'");
});

Deno.test("what only mentions a password stays as it is", () => {
  const texts = [
    'column "password" of relation "users" does not exist',
    'CREATE TABLE users ("password" text, "name" text)',
    "INSERT INTO settings VALUES ('password', 'required')",
    "CREATE TABLE users (password text DEFAULT 'x')",
    "ALTER USER u PASSWORD EXPIRE",
    "Access denied for user 'u'@'h' (using password: YES)",
    'password authentication failed for user "u"',
    'syntax error at or near "TABEL"',
  ];
  for (const text of texts) equal(redact(text), text);
});

Deno.test("what an engine quotes of a password is hidden", () => {
  const bare = "CREATE USER u PASSWORD Hunter2-x";
  equal(redactEcho('unrecognized role option "hunter2"', bare), 'unrecognized role option "***"');
  equal(redactEcho("near 'TABEL' at line 1", "CREATE TABEL"), "near 'TABEL' at line 1");
});

Deno.test("a connection's password is in no output", async () => {
  const [encoded, port] = [encodeURIComponent(AWKWARD), freePort()];
  const url = `postgres://u:${encoded}@127.0.0.1:${port}/d`;
  const calls = [
    ["-c", url, "--wait", "30ms"],
    ["-d", "mysql", "-c", `u:${AWKWARD}:d:tcp:127.0.0.1:${port}`],
    ["-c", `postgres://u:${AWKWARD}@127.0.0.1:${port}/d`],
    ["-d", url, "-c", url],
    [url],
  ];
  const { path } = project({ connection: url }, { "1.sql": "SELECT 1;" });
  await Promise.all(calls.map(async (args) => {
    const { stdout, stderr } = await run([...args, "-m", path, "--verbose", "--json"]);
    match(stderr, /error: /);
    doesNotMatch(stdout + stderr, LEAK);
  }));
});

testEachEngine("a password in SQL is in no output", async (db) => {
  const set = db.engine === "mysql" ? "IDENTIFIED BY" : "PASSWORD";
  const user = `USER ${db.name}`;
  const files = project(db);
  async function output(sql: string, ...args: string[]) {
    files.write("1.sql", sql);
    const { stdout, stderr } = await files.run("--placeholder", `secret=${AWKWARD}`, ...args);
    doesNotMatch(stdout + stderr, LEAK);
    return stdout + stderr;
  }
  const both = `CREATE ${user} ${set} 'hunter2';\nALTER ${user} ${set}\n'\${secret}';\n` +
    `DROP ${user};\nSELECT nothing;`;
  match(await output(both, "--dry-run", "--verbose"), /\*\*\*/);
  // The engine quotes the password, since the fault lies just before it.
  const mistaken = `CREATE ${user} ${set} = '\${secret}';`.replace("PASSWORD =", "IN PASSWORD");
  match(await output(mistaken, "--verbose", "--json"), /syntax/);
  match(await output(`CREATE ${user} ${set} 'hunter2' x;`), /syntax|option/);
  match(await output(`CREATE ${user} ${set} hunter2;`), /syntax/);
  match(await output(both, "--verbose", "--json"), /nothing/);
}, SERVERS);

const CLAUSES = [
  "CREATE USER u IDENTIFIED VIA ed25519 USING 'hunter2' OR unix_socket OR pam AS 'hunter3'",
  "CREATE USER u IDENTIFIED WITH sha256_password AS 0xfacade",
  "SET PASSWORD FOR u = OLD_PASSWORD ( 'hunter2' )",
  "CHANGE REPLICATION SOURCE TO SOURCE_PASSWORD = 'hunter2'",
  "CHANGE MASTER TO MASTER_PASSWORD = hunter2",
  "CREATE SERVER s FOREIGN DATA WRAPPER w OPTIONS ( sas 'hunter2' , pwd 'hunter3' )",
  'ALTER USER MAPPING FOR u SERVER s OPTIONS ( SET "secret" $a$hunter2;hunter3$a$ )',
  "ALTER SUBSCRIPTION s CONNECTION 'host=h password = ''hunter2 ; hunter3'''",
  "INSERT INTO t SELECT * FROM dblink ( 'h' , concat ( 'hunter2' ) , 'hunter3' ) AS r ( a int )",
  "CREATE TABLE t ( a int ) ENGINE = FEDERATED CONNECTION = 'mysql://u:hunter2 hunter3@h/d/t'",
  "CREATE TABLE t ( a int ) OPTION_LIST = 'user=u,pwd=hunter2'",
  'PRAGMA main.rekey = "hunter2"',
  "PRAGMA key = hunter2",
  "ATTACH 'a.db' AS a KEY 'hunter2'",
  "CREATE SECRET s ( KEY_ID 'hunter2' , never_listed 'hunter3' )",
  "SELECT set_config ( 'app.api_key' , 'hunter2' , false )",
  "SET @s = CONCAT ( 'CREATE USER u IDENTIFIED BY ' , QUOTE ( 'hunter2' ) )",
  "DO $$ DECLARE pw text := 'hunter2' ; BEGIN END $$",
  "UPDATE users SET password_hash = SHA2 ( 'hunter2' , 256 )",
  "INSERT INTO users ( name , `pw` ) VALUES ( 'a' , 'hunter2' ) , ( 'b' , md5 ( 'hunter3' ) )",
  "INSERT INTO users ( name , passwordHash ) SELECT 'a' , 'hunter2'",
  "UPDATE users SET `password` = md5 ( 'hunter2' || 'hunter3' )",
  "INSERT INTO users VALUES ( crypt ( 'hunter2' , 'x' ) , '{\"password\": \"hunter3\"}' )",
];

async function excerptsOf(sql, places) {
  const [file] = await SqlFile.openAll([`${folder({ "1.sql": sql }).path}/1.sql`]);
  return places.map(([line, column = 1]) => placeIn({ file }, { line, column }).excerpt);
}

Deno.test("a secret is hidden in any clause, wherever an excerpt starts", async () => {
  const before = "-- It's\nSELECT 'a\\'', '';\nCOPY t FROM stdin;\nO'Hara\n\\.\n";
  for (const clause of CLAUSES) {
    doesNotMatch(redact(clause), /hunter|facade/);
    equal(redact(redact(clause)), redact(clause));
    doesNotMatch(redact(`SQL statement "${clause}"`), /hunter|facade/);
    const spread = `${before}${clause.replaceAll(" ", "\n\n\n")};\nSELECT 'shown';`;
    const excerpts = await excerptsOf(spread, spread.split("\n").map((_, at) => [at + 1]));
    doesNotMatch(JSON.stringify(excerpts), /hunter|facade/, clause);
    match(excerpts.at(-1).lines.at(-1), /shown/, clause);
  }
  for (const echo of ["near \"'hunter2'\": syntax error", 'unrecognized token: "\'hunter2"']) {
    doesNotMatch(redact(echo), LEAK);
  }
});

Deno.test("a secret is hidden far from its keyword, and in a long line", async () => {
  const comments = `ALTER USER u IDENTIFIED BY\n${"-- Why; it's so.\n".repeat(500)}'hunter2';`;
  doesNotMatch(JSON.stringify(await excerptsOf(comments, [[502]])), LEAK);
  for (const times of [1000, 1_500_000]) {
    const long = `SELECT 1;\nALTER USER u PASSWORD '${"hunter2 ".repeat(times)}' oops;\nSELECT 2;`;
    const places = [[1], [2], [2, 4 * times], [2, 8 * times + 26], [3]];
    doesNotMatch(JSON.stringify(await excerptsOf(long, places)), LEAK);
  }
  const [{ lines, caret }] = await excerptsOf("ALTER USER u PASSWORD 'a\nbcd' oops;", [[2, 6]]);
  equal(lines[1].slice(caret), "oops;");
});

Deno.test("statements about columns and rows stay readable", async () => {
  const texts = [
    "INSERT INTO users (name, password) VALUES ('ann', NULL) ON DUPLICATE KEY UPDATE name = 'b'",
    "INSERT INTO texts VALUES ('Forgot your password? It''s at https://example.com:8080/a')",
    'CREATE TABLE "token" ("key" text PRIMARY KEY, password text, role text DEFAULT \'user\')',
    "ALTER TABLE users ADD password_hint text DEFAULT 'none'",
    "UPDATE users SET password = NULL, note = 'reset' WHERE key = 'a'",
    "CREATE FUNCTION check_password() RETURNS text AS $$ SELECT 'weak' $$ LANGUAGE sql",
    "-- The password's hash\nSELECT 'a'",
  ];
  for (const text of texts) {
    equal(redact(text), text);
    equal((await excerptsOf(text, [[1]]))[0].lines.join("\n"), text);
  }
});

testEachEngine("a secret in an unlisted clause is in no output", async (db) => {
  const files = project(db, { "1.sql": "CREATE VAULT v CREDENTIAL\n\n\n\n  FROM 'hunter2' oops;" });
  for (const args of [["--dry-run"], ["--dry-run", "--json"], ["--json"]]) {
    const { stdout, stderr } = await files.run("--verbose", ...args);
    match(stdout + stderr, /\*\*\*/);
    doesNotMatch(stdout + stderr, LEAK);
  }
});

Deno.test("of a seed, only the values of secret columns are hidden", async () => {
  const shown = {
    "INSERT INTO u (a, \"password\", b) VALUES (f('a', 'b'), 'hunter2', 'c'), ('d', 'x', 'e')":
      "INSERT INTO u (a, \"password\", b) VALUES (f('a', 'b'), ***, 'c'), ('d', ***, 'e')",
    "INSERT INTO u (tags, api_key) VALUES (ARRAY['a', 'b'], 'hunter2') RETURNING 'c'":
      "INSERT INTO u (tags, api_key) VALUES (ARRAY['a', 'b'], ***) RETURNING 'c'",
    "INSERT INTO tokens (passenger) VALUES ('a'); INSERT INTO u VALUES (password, 'b')":
      "INSERT INTO tokens (passenger) VALUES ('a'); INSERT INTO u VALUES (password, 'b')",
    "\\set app_password hunter2\n\\set app_user ann": "\\set app_password ***\n\\set app_user ***",
    "\\setenv PGPASSWORD hunter2 hunter3": "\\setenv PGPASSWORD ***",
  };
  for (const [sql, safe] of Object.entries(shown)) {
    equal((await excerptsOf(sql, [[1]]))[0].lines.join("\n"), safe);
  }
});

testEachEngine("an engine's echo of a seeded password is hidden", async (db) => {
  const table = "CREATE TABLE IF NOT EXISTS u (name text, password varchar(200) UNIQUE, " +
    "n int CHECK (n > 0));\n";
  for (const password of ["hunter2", "q!hunter2!z", "hunter2".repeat(20)]) {
    const row = (n) => `('ann', '${password}', ${n})`;
    const checked = lacks(db.engine, "CHECK constraints") ? [] : [row(0)];
    for (const rows of [...checked, `${row(1)}, ${row(2)}`]) {
      const sql = `INSERT INTO u (name, password, n) VALUES ${rows};`;
      const { stderr } = await project(db, { "0.sql": table, "1.sql": sql }).run();
      match(stderr, /'ann', \*\*\*/);
      doesNotMatch(stderr, /hunter|q!|!z/);
    }
  }
}, SERVERS);

Deno.test("a name that begins with password hides nothing after it", () => {
  const message = 'column "password_hash" of relation "settings" does not exist';
  equal(redact(message), message);
});
