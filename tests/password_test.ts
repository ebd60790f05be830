import { doesNotMatch, equal, match } from "node:assert/strict";
import { redact, redactEcho } from "../lib/core/redact.ts";
import { project, run } from "./support/cli.ts";
import { testEachEngine } from "./support/databases.ts";
import { freePort } from "./support/servers.ts";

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
