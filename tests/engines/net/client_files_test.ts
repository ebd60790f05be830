/** The files in which the engines' own clients keep their settings. */
import { doesNotMatch, equal, match } from "node:assert/strict";
import { join } from "node:path";
import { folder, run } from "../../support/cli.ts";
import { testEachEngine } from "../../support/databases.ts";
import { tryConnection } from "../../support/network.ts";
import { exits } from "../../support/outcome.ts";
import { freePort } from "../../support/servers.ts";

testEachEngine("a service stands between the connection and the variables", async (db) => {
  const { hostname, port, username } = new URL(db.connection);
  const place = `host=${hostname}\r\nport=${port}\r\nuser=${username}\r\ndbname=${db.name}\r\n`;
  const home = folder({
    ".pg_service.conf":
      `# mine\n[other]\nport=1\n[shop]\n${place}  application_name=home  \nport=1\n`,
    "chosen.conf": `[shop]\n${place}application_name=chosen\n[bad]\npassword hunter2\n` +
      "[unknown]\nssl_please=1\n[nested]\nservice=shop\n",
    "etc/pg_service.conf": `[shop]\nport=1\n[system]\n${place}application_name=system\n`,
    "m/1.sql": "DO $$ BEGIN RAISE '<%>', current_setting('application_name'); END $$;",
  }).path;
  const attempt = (args: string[], env = {}) =>
    run(["-m", "m", ...args], {
      cwd: home,
      env: { HOME: home, PGSYSCONFDIR: join(home, "etc"), PGAPPNAME: "env", PGPORT: "1", ...env },
    });
  const PGSERVICEFILE = join(home, "chosen.conf");
  await exits(attempt(["-c", "service=shop"]), 1, /<home>/);
  await exits(attempt([], { PGSERVICE: "shop" }), 1, /<home>/);
  await exits(attempt(["-c", "postgres://?service=shop"], { PGSERVICEFILE }), 1, /<chosen>/);
  await exits(attempt(["-c", "application_name=own"], { PGSERVICE: "system" }), 1, /<own>/);
  await exits(attempt(["-c", "service=system"], { PGSERVICE: "shop" }), 1, /<system>/);

  await exits(attempt(["-c", "service=absent"]), 2, /no service "absent" in .*pg_service.conf/);
  await exits(attempt(["-c", "service=shop"], { PGSERVICEFILE: "gone" }), 1, /Cannot read gone/);
  await exits(
    attempt(["-c", "service=unknown"], { PGSERVICEFILE }),
    2,
    /"ssl_please" in \[unknown\]/,
  );
  await exits(attempt(["-c", "service=nested"], { PGSERVICEFILE }), 2, /Line 12 of/);
  const { stderr } = await exits(attempt(["-c", "service=bad"], { PGSERVICEFILE }), 2, /Line 8 of/);
  doesNotMatch(stderr, /hunter2/);
}, ["postgresql"]);

testEachEngine("an option file fills in what the connection leaves out", async (db) => {
  const { hostname, port } = new URL(db.connection);
  const user = db.name;
  await db.exec(
    `CREATE USER ${user} IDENTIFIED BY 'a #b\\\\c"'; GRANT ALL ON ${db.name}.* TO ${user}`,
  );
  await using _ = { [Symbol.asyncDispose]: () => db.exec(`DROP USER ${user}`) };
  const files = folder({
    "more/login.cnf": `[Client]\r\npassword = 'a #b\\\\c"' # quoted\r\n`,
    "more/ignored.txt": "[client]\npassword=wrong\n",
    "m/1.sql": "CREATE TABLE seen (v text); INSERT INTO seen SELECT CONCAT(@a, COLLATION('a'));",
  });
  const file = join(files.path, "my.cnf");
  const write = (more: string) =>
    files.write(
      "my.cnf",
      `; mine\n[mysqld]\nport=1\nanything goes\n[client]\nhost=${hostname} # here\nport=${port}\n` +
        `user=nobody\nsocket=/nowhere\npassword\n!includedir ${files.path}/more\n!include ${file}\n` +
        `[mysql]\nuser=${user}\ndatabase=${db.name}\nno-auto-rehash\nprompt="\\u> "\nloose-novelty=1\n` +
        `init_command="SET @a = 'x'"\ndefault-character-set=latin1\n${more}`,
    );
  write("");
  await exits(run(["--defaults-file", file, "-m", "m"], { cwd: files.path }), 0);
  equal(await db.value("SELECT v FROM seen"), "xlatin1_swedish_ci");

  const attempt = (connection = "mysql://") => tryConnection(connection, { defaultsFile: file });
  match(await attempt(`mysql://:wrong@/${db.name}`), /Access denied.*port, user from .*my.cnf/);
  match(await attempt(`mysql://localhost/${db.name}`), /at \/nowhere .*no such socket/);
  match(await attempt("postgres://127.0.0.1:1/d"), /^usage: --defaults-file is for MySQL/);
  write(`!include ${files.path}/absent\nselect_limit=1\nenable-compress\ninit-command=SET @a="#"`);
  equal(await attempt(), "ok");
  const faults = {
    'password=""': /Access denied.*password: NO/,
    "ssl-novelty=1": /"ssl-novelty" in .*my.cnf/,
    "loose-ssl-novelty=1": /"ssl-novelty" in .*my.cnf/,
    "force": /"force" in .*my.cnf/,
    "password hunter2": /^file: Line 21 of .*my.cnf cannot be read(?!.*hunter)/,
    "ssl-verify-server-cert": /not offer TLS|certificate/,
  };
  for (const [line, expected] of Object.entries(faults)) {
    write(line);
    match(await attempt(), expected);
  }
  Deno.chmodSync(file, 0o666);
  match(await attempt(), /Anyone may write to/);
}, ["mysql"]);

Deno.test("a failure to connect says what was tried, and where that came from", async () => {
  const port = `${freePort()}`;
  const cwd = folder({ "migrations/1.sql": "SELECT 1;", ".env": "DATABASE_URL=dbname=shop" }).path;
  const env = { PGHOST: "127.0.0.1", PGPORT: port, PGUSER: "app", PGPASSWORD: "hunter2" };
  const failure = async (args: string[], more = {}) =>
    (await exits(run(["status", ...args], { cwd, env: { ...env, ...more } }), 1)).stderr;
  equal(
    await failure([], { DATABASE_URL: "postgres://127.0.0.1/shop" }),
    `error: Cannot connect to shop at 127.0.0.1:${port} (PostgreSQL, user app): ` +
      "the connection was refused.\n  hint: Check that the server is running at that address. " +
      "In a container, 127.0.0.1 is the container itself. --wait 60s waits for a server that is " +
      "starting. Tried with host, database from DATABASE_URL; port from PGPORT; user from PGUSER; " +
      "password from PGPASSWORD.\n",
  );
  match(await failure(["--env-file", ".env"]), /database from DATABASE_URL in \.env/);
  match(
    await failure(["-c", `u:hunter2@tcp(127.0.0.1:${port})/d`]),
    /\(MySQL, user u\).*\n.*host, port, database, user, password from --connection\.\n$/,
  );
});
