/** The config file, environments and env files, through the real command. */
import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { existsSync } from "node:fs";
import { folder, run } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { exits } from "../support/outcome.ts";

const CONFIG = "mutastructura.toml";
const SQL = { "migrations/1.sql": "CREATE TABLE t (n text); INSERT INTO t VALUES ('${a}${b}');" };
const ENVIRONMENTS = `connection = "top.db"
[env.dev]
connection = "dev.db"
[env.prod]
connection = "\${PROD_URL}"
protected = true
[env.bare]
`;

function setUp(files) {
  const { path } = folder({ ...SQL, "sub/x": "", ...files });
  const call = (args: string, env = {}, cwd = "") =>
    run(args.split(" "), { cwd: `${path}/${cwd}`, env });
  const database = async (args = "", env = {}, cwd = "") =>
    JSON.parse((await exits(call(`status --json ${args}`.trim(), env, cwd), 0)).stdout).database;
  return { path, call, database };
}

Deno.test("a flag beats a variable, and a variable the file, but not an environment", async () => {
  const { database } = setUp({ [CONFIG]: ENVIRONMENTS });
  const left = { DATABASE_URL: "left.db" };
  equal(await database(), "top.db");
  equal(await database("", left), "left.db");
  equal(await database("--env dev", { ...left, MUTASTRUCTURA_CONNECTION: "x.db" }), "dev.db");
  equal(await database("", { ...left, MUTASTRUCTURA_ENV: "dev" }), "dev.db");
  equal(await database("--env bare", { ...left, MUTASTRUCTURA_DATABASE: "mysql" }), "top.db");
  equal(await database("--env dev -c flag.db", { MUTASTRUCTURA_ENV: "prod" }), "flag.db");
});

testEachEngine("libpq's variables do not lead an environment elsewhere", async (db) => {
  const { database } = setUp({ [CONFIG]: `[env.dev]\nconnection = "${db.connection}"` });
  match(await database("--env dev", { PGHOSTADDR: "not an address" }), RegExp(`^${db.name} at`));
}, ["postgresql"]);

Deno.test("a protected environment refuses, whatever the variables say", async () => {
  const { call } = setUp({ [CONFIG]: ENVIRONMENTS });
  const env = { PROD_URL: "prod.db", MUTASTRUCTURA_PROTECTED: "false" };
  for (const command of ["clean --yes", "reset --yes", "redo"]) {
    await exits(call(`${command} --env prod`, env), 2, /protected, so \w+ is refused/);
  }
  await exits(
    call("reset --yes", { ...env, MUTASTRUCTURA_PROTECTED: "", DATABASE_URL: "prod.db" }),
    2,
    /protected/,
  );
});

Deno.test("the file is found upwards, and its paths start at its folder", async () => {
  const { path, call, database } = setUp({
    [CONFIG]: `connection = "file:top.db?_fk=1"\n[env.dev]\nconnection = "\${DEV}"`,
    ".env": "DEV=dev.db",
    "sub/.env": "DEV=other.db",
  });
  await exits(call("migrate", {}, "sub"), 0);
  ok(existsSync(`${path}/top.db`));
  equal(await database("--env dev", {}, "sub"), "../dev.db");
  equal(await database("-c here.db", {}, "sub"), "here.db");
  equal(await database(`--config ${path}/${CONFIG}`, {}, ".."), `${path}/top.db`);
});

Deno.test("a fault in the file is named with its line and the nearest name", async () => {
  const cases = [
    [
      '# a\n\nmigrations = [\n"a",\n]\n\nconection = "a.db"',
      /:7:1: Unknown key[^]*mean connection\?/,
    ],
    ['[env.a]\nstrict = true\n[env.b]\nurl = "a.db"', /:4:1: Unknown key "url"[^]*mean connection/],
    ['env.a = { lock_timeout = "1s" }', /:1:1: [^]*mean lock-timeout\?/],
    ["\nyes = true", /:2:1: [^]*--yes is a flag only/],
    ['[environments.dev]\nconnection = "a.db"', /:1:1: [^]*\[env\.dev\]/],
    ['connection = "a.db"\nwait = "soon"', /:2:1: wait in \S+ takes a time/],
    ['connection = ["a.db"]', /:1:1: connection takes one value/],
    ['\nconnection = "data\\new.db"', /:2:1: connection holds a control character/],
    ["connection = “mysql://a:hunter2@b/c”", /:1:\d+: [^]*curly quotes/],
    ['connection = "${EMPTY}"', /:1:1: connection is empty/],
    ['connection = "mysql://a:hunter2${x}@b/c"', /:1:1: connection needs a variable, which/],
  ];
  for (const [text, says] of cases) {
    const { stderr } = await exits(
      setUp({ [CONFIG]: text }).call("status", { EMPTY: "" }),
      2,
      says,
    );
    doesNotMatch(stderr, /hunter2/);
  }
  await exits(setUp({ [CONFIG]: ENVIRONMENTS }).call("--env prd"), 2, /:4:1: [^]*mean prod\?/);
  await exits(setUp({}).call("--env dev -c a.db"), 2, /there is no mutastructura\.toml/);
  await exits(setUp({ [CONFIG]: "[env.a]\n[env.b]" }).call("status"), 2, /--env.*: a, b\./);
  await exits(setUp({ [CONFIG]: "not toml" }).call("--help"), 0);
});

Deno.test("an unset variable is an error only in a value that is used", async () => {
  const { call, database } = setUp({
    [CONFIG]: `scratch = "\${NONE}"\n${ENVIRONMENTS}`,
    ".env": "MAIL=${NONE}\nPROD_URL=${PROD_HOST}",
  });
  equal(await database("--env dev"), "dev.db");
  await exits(call("new more --env prod"), 0);
  await exits(call("status --env prod"), 2, /\.env:2:1: PROD_URL needs the variable PROD_HOST/);
  const server = setUp({ ".env": "PGPASSWORD=${SECRET}" });
  const args = "status --env-file .env -c postgresql://a@127.0.0.1:1/b";
  await exits(server.call(args), 2, /PGPASSWORD needs the variable SECRET/);
});

Deno.test(".env is read only with a config file, or for lack of a connection", async () => {
  const dotEnv = { ".env": "MUTASTRUCTURA_CONNECTION=env.db\nMUTASTRUCTURA_TABLE=${NONE:-log}" };
  const { call, database } = setUp({ ...dotEnv, "other.env": "A=1" });
  equal(await database(), "env.db");
  equal(await database("", { DATABASE_URL: "shell.db" }), "shell.db");
  await exits(call("status --env-file other.env"), 2, /No database is given/);
  await exits(call("migrate -c flag.db"), 0);
  match((await call("status -c flag.db --table migrations_history")).stdout, /1 applied/);
  equal((await exits(call("validate"), 0)).stderr, "");

  const configured = setUp({ ...dotEnv, [CONFIG]: "" });
  equal(await configured.database("", {}, "sub"), "../env.db");
  equal(await configured.database("", { DATABASE_URL: "shell.db" }), "shell.db");
  equal(await setUp({ ".env/bin/python": "", [CONFIG]: ENVIRONMENTS }).database(), "top.db");
});

Deno.test("an environment's own env file beats a leftover variable", async () => {
  const { database } = setUp({
    [CONFIG]: 'connection = "top.db"\n[env.dev]\nenv-file = "dev.env"',
    ".env": "MUTASTRUCTURA_ENV=dev",
    "dev.env": "DATABASE_URL=dev.db",
  });
  equal(await database("", { DATABASE_URL: "a.db", MUTASTRUCTURA_CONNECTION: "b.db" }), "dev.db");
});

Deno.test("an env file's lines are read one by one", async () => {
  const cases = {
    "A= \nN=b": "b",
    "export\tN = 'b c' # d": "b c",
    "N=a\nN=${N:-x}b#c": "ab",
    'A="1\nN=no\n"\nB="c:\\"\nN="b#"': "b#",
    "# N=no\nA='open\nN=b": "b",
  };
  for (const [text, value] of Object.entries(cases)) {
    const files = { [CONFIG]: 'connection = "./${N:-none}"', ".env": text };
    equal(await setUp(files).database(), `./${value}`);
  }
});

Deno.test("a leftover variable cannot put an environment's ledger in another database", async () => {
  const { call } = setUp({ [CONFIG]: '[env.dev]\nconnection = "mysql://127.0.0.1:1/dev"' });
  await exits(call("reset --env dev", { MUTASTRUCTURA_TABLE: "prod.log" }), 2, /may lead out/);
});

Deno.test("only ${NAME} expands, and once", async () => {
  const cases = {
    "${A}-${NONE:-${A}x}-${EMPTY:-y}${EMPTY-z}": "1-1x-y",
    "pa$$w$A$&$1$": "pa$$w$A$&$1$",
    "'${A}'": "${A}",
    '"$${A}\\${A}${1}${"': "${A}${A}${1}${",
    "${RAW}": "${A}$&",
  };
  for (const [written, value] of Object.entries(cases)) {
    const files = { [CONFIG]: 'connection = "./${NAME}"', ".env": `NAME=${written}\nA=1` };
    equal(await setUp(files).database("", { EMPTY: "", RAW: "${A}$&" }), `./${value}`);
  }
});

Deno.test("placeholders are merged by key", async () => {
  const { call } = setUp({
    [CONFIG]:
      `connection = "a.db"\n[placeholder]\na = "\${NONE}"\nb = 2\n[env.x.placeholder]\na = "x"`,
  });
  const valueWith = async (args) => /'(.*)'/.exec((await call(`--dry-run -v ${args}`)).stdout)[1];
  deepEqual([await valueWith("--env x"), await valueWith("--placeholder a=f")], ["x2", "f2"]);
});

Deno.test("one file serves drift's snapshot and verify's scratch", async () => {
  const { call } = setUp({
    [CONFIG]: 'connection = "a.db"\nsnapshot = "s"\noutput = "s"\nscratch = "scratch.db"',
  });
  for (const command of ["migrate", "snapshot", "drift", "drift --scratch :memory:", "verify"]) {
    await exits(call(command), 0);
  }
});

Deno.test("the files read the same as Windows and editors save them", async () => {
  const texts = { [CONFIG]: '# é\n[env.dev]\nconnection = "${DB}"\n', ".env": "DB=é.db\nA=1\n" };
  const savers = [
    (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`,
    (text) => Buffer.from(`\ufeff${text.replaceAll("\n", " \r\n")}`, "utf16le"),
    (text) => text.replaceAll("\n", "\r").trim(),
  ];
  for (const save of savers) {
    const files = Object.entries(texts).map(([name, text]) => [name, save(text)]);
    equal(await setUp(Object.fromEntries(files)).database("--env dev"), "é.db");
  }
  const ansi = Object.entries(texts).map(([name, text]) => [name, Buffer.from(text, "latin1")]);
  const { call, database } = setUp(Object.fromEntries(ansi));
  equal(await database("--env dev", { DB: "a.db" }), "a.db");
  await exits(call("--env dev"), 2, /\.env:1:1: DB holds a character that is not UTF-8/);
});

Deno.test("another tool's word is answered with ours", async () => {
  const cases = {
    "--url x": "--connection",
    "-url=x": "--connection",
    "-dir x up": "--migrations",
    "--migrations-dir x": "--migrations",
    "-placeholders.a=b": "--placeholder",
    "--dryRun": "--dry-run",
    "clean --force": "--yes",
    "--to 3": "--target",
    "up": "migrate",
    "down": "rollback",
    "create x": "new",
    "info": "status",
    "migrate down": "`mutastructura rollback`",
  };
  await Promise.all(
    Object.entries(cases).map(([typed, meant]) =>
      exits(run(typed.split(" ")), 2, RegExp(`Did you mean ${meant}\\?`))
    ),
  );
});

testEachEngine("a password from a variable may hold any character", async (db) => {
  const [user, password] = [db.name, "a/b?c#d%$@$$"];
  await using cleanup = new AsyncDisposableStack();
  await db.exec(
    `CREATE USER ${user} IDENTIFIED BY '${password}'; GRANT ALL ON ${user}.* TO ${user}`,
  );
  cleanup.defer(() => db.exec(`DROP USER ${user}`));
  const url = `mysql://${user}:\${PW}@${new URL(db.connection).host}/${user}`;
  match(await setUp({ ".env": `PW='${password}'\nDATABASE_URL=${url}` }).database(), /^test_/);
}, ["mysql"]);
