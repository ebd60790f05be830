import { deepEqual, doesNotMatch, equal, throws } from "node:assert/strict";
import fc from "fast-check";
import { engineOf, parseAddress } from "../../../lib/engines/net/address.ts";
import { settingsOf } from "../../../lib/engines/sqlite/settings.ts";
import { tryConnection } from "../../support/network.ts";

const parsed = (connection: string) =>
  Object.fromEntries(parseAddress(connection).pairs.filter(([, value]) => value));
const pathOf = async (connection: string) => (await settingsOf(connection)).path;

Deno.test("the connection shows the engine", () => {
  const shown = {
    sqlite3: [
      ...["app.db", "./app", "/a@b/12:00.db", "C:\\app.db", ":memory:"],
      ...["sqlite:app", "sqlite3:///app", "file:app", "app.db?mode=ro", "./a@/b", "data/a?_fk=1"],
    ],
    postgresql: [
      "postgres://h/d",
      " POSTGRESQL://h/d\n",
      "jdbc:postgresql://h/d",
      "dbname=d",
      "ecto://h/d",
      "postgis://h/d",
      "jdbc:postgresql:d",
      "postgres://u@/d",
      "dbname=d password=a;b=c",
    ],
    mysql: [
      "mysql://h/d",
      "mariadb://h/d",
      "trilogy://h/d",
      "u:p@/d",
      "tcp(h)/d",
      "jdbc:mysql:aurora://h/d",
    ],
  };
  for (const [engine, connections] of Object.entries(shown)) {
    for (const connection of connections) equal(engineOf(connection, undefined), engine);
  }
});

Deno.test("every name of an engine, in any letter case", () => {
  for (const name of ["postgresql", "Postgres", "PG", "psql", "pgsql"]) {
    equal(engineOf("postgres::d:tcp:h:1", name), "postgresql");
  }
  for (const name of ["MySQL", "mariadb"]) equal(engineOf("postgres::d:tcp:h:1", name), "mysql");
  for (const name of ["sqlite", "SQLite3"]) equal(engineOf("app", name), "sqlite3");
});

Deno.test("a contradiction is a usage error", () => {
  const pairs = [["mysql://h/d", "pg"], ["dbname=d", "mysql"], ["postgres://h/d", "sqlite"]];
  for (const [connection, name] of [...pairs, ["sqlite:a", "pg"], ["u:p:d:tcp:h:1", "sqlite"]]) {
    throws(() => engineOf(connection, name), { code: "usage" });
  }
});

Deno.test("the original's colon forms", () => {
  const tcp = { user: "postgres", dbname: "d", host: "h", port: "5432" };
  deepEqual(parsed("postgres::d:tcp:h:5432"), tcp);
  deepEqual(parsed("postgres:a:b@/:d:tcp:h:5432:3\n"), { ...tcp, password: "a:b@/" });
  deepEqual(parsed("postgres::d:tcp:[::1]:5432"), { ...tcp, host: "::1" });
  const socket = { user: "u", password: "p", dbname: "d", host: "/run/db" };
  deepEqual(parsed("u:p:d:socket:/run/db"), socket);
  deepEqual(parsed("u:p:d:socket:/run/db:3"), socket);
});

Deno.test("URLs and keywords", () => {
  deepEqual(parsed("postgres://[::1]:1,b/d"), { host: "::1,b", port: "1,", dbname: "d" });
  deepEqual(parsed("postgres://%2Frun%2Fdb/a%20b"), { host: "/run/db", dbname: "a b" });
  deepEqual(parsed("postgres:///d?host=/run&user=a@b"), { dbname: "d", host: "/run", user: "a@b" });
  equal(parsed("postgres://h:1/d?sslcert=/home/a@b/c").sslcert, "/home/a@b/c");
  equal(parsed("postgres://a@b:c@d#+@h/d").password, "c@d#+");
  equal(parsed("postgres://u:,@h/d").password, ",");
  deepEqual(parsed("host = h password='a \\'b' user=''"), { host: "h", password: "a 'b" });
  equal(parsed("dbname=d password=a:b:c:socket:d").password, "a:b:c:socket:d");
});

Deno.test("Go's form, and those with semicolons", () => {
  deepEqual(parsed("u:p@/:%?@tcp([::1]:1)/d?loc=Asia/Tokyo"), {
    ...{ user: "u", password: "p@/:%?", host: "::1", port: "1", dbname: "d" },
    loc: "Asia/Tokyo",
  });
  deepEqual(parsed("u@unix(/run/a.sock)/d"), { user: "u", host: "/run/a.sock", dbname: "d" });
  equal(parsed("mysql://u:a%40b@tcp(h)/d").password, "a@b");
  deepEqual(parsed(`Server=h; User Id = a b;Pwd="x;""y";`), {
    Server: "h",
    "User Id": "a b",
    Pwd: 'x;"y',
  });
  deepEqual(parsed("u@(h:1)/d"), { user: "u", host: "h", port: "1", dbname: "d" });
  deepEqual(parsed("Host = h:1; Database=d"), { host: "h", port: "1", Database: "d" });
  deepEqual(parsed("pgsql:host=h dbname=d"), { host: "h", dbname: "d" });
  deepEqual(parsed("password=a;b=c dbname=d"), { password: "a;b=c", dbname: "d" });
  deepEqual(parsed("jdbc:mysql://address=(protocol=tcp)(host=h)(port=1)/d"), {
    ...{ protocol: "tcp", host: "h", port: "1", dbname: "d" },
  });
  equal(parsed("postgres://h/d?application_name=a@tcp(x)/y").host, "h");
  equal(parsed("pgx5://h/d?search_path=a,+b").search_path, "a, b");
  equal(parsed("postgres://h/d?application_name=a+b").application_name, "a+b");
  equal(engineOf("ecto://h/d", "mysql"), "mysql");
});

Deno.test("any password survives a URL, keywords and Go's form", () => {
  const passwords = fc.string({ unit: "grapheme", minLength: 1 });
  fc.assert(
    fc.property(fc.oneof(passwords, fc.string({ minLength: 1 })), (password) => {
      equal(parsed(`mysql://u:${encodeURIComponent(password)}@h/d`).password, password);
      equal(parsed(`password='${password.replace(/['\\]/g, "\\$&")}' dbname=d`).password, password);
      equal(parsed(`u:${password}@tcp(h)/d`).password, password);
    }),
    { seed: 14, numRuns: 2000 },
  );
});

Deno.test("SQLite's paths", async () => {
  for (const start of ["", "sqlite:", "sqlite3://", "file://", "file://localhost"]) {
    equal(await pathOf(`${start}/data/app.db`), "/data/app.db");
  }
  equal(await pathOf("sqlite://data/a%20b.db"), "data/a b.db");
  equal(await pathOf("sqlite+pysqlite:////data/app.db"), "/data/app.db");
  equal(await pathOf("jdbc:sqlite:file:app.db?cache=shared"), "app.db");
  for (const memory of ["sqlite::memory:", "sqlite:///:memory:", "file::memory:?cache=shared"]) {
    equal(await pathOf(memory), ":memory:");
  }
  for (
    const nested of [
      "sqlite+pysqlite:///file:app.db?uri=true",
      "sqlite3://file:app.db",
      "file:app.db#x",
    ]
  ) equal(await pathOf(nested), "app.db");
  for (const net of ["Data Source=app.db", "Cache=Shared; Filename='app.db';Foreign Keys=True"]) {
    deepEqual([engineOf(net, undefined), await pathOf(net)], ["sqlite3", "app.db"]);
  }
  equal(await pathOf("100%.db\n"), "100%.db");
});

Deno.test("a bad connection is a usage error that does not repeat the password", async () => {
  const at = "u:hunter2@127.0.0.1:1";
  const cases = {
    [`${at}/d`]: "not in a known form",
    "Server=db.example;Password=hunter2": "Add --database",
    [`oracle://${at}/d`]: "Unknown kind",
    "u:hunter2:d:tcp:127.0.0.1:1": "Add --database",
    "postgres://u:hunter2/x@127.0.0.1:1/d": "malformed",
    "postgres://u:1?hunter2=x@127.0.0.1:1/d": "malformed",
    "postgres://u:hunter2%@127.0.0.1:1/d": "malformed",
    "postgres://127.0.0.1:1/d?password=a&hunter2=b": "after the password",
    "host=127.0.0.1 password=a hunter=b": "after the password",
    "postgres://u:a@127.0.0.1:1?hunter2@127.0.0.1:1/d": "malformed",
    "postgres://u:a@127.0.0.1:1?hunter2=a@127.0.0.1:1/d": "malformed",
    "jdbc:postgresql://127.0.0.1:1/d?password=a&hunter2": "after the password",
    "postgres://127.0.0.1:1/d?dbname=": "names no database",
    "password='hunter2": "cannot be read",
    [`postgres://${at}/d%00options`]: "zero byte",
    [`mysql://${at}`]: "names no database",
    [`mysql://${at}99999/d`]: "port in the connection must be",
    [`mysql://${at},127.0.0.1:2/d`]: "one host",
    "host=127.0.0.1 port=1,2 dbname=d": "differ in length",
    [`postgres://${at}/d?sslmod=require`]: "Did you mean sslmode?",
    [`postgres://${at}/d?sslmode=verify`]: "Use one of",
    [`postgres://${at}/d?require_auth=scram`]: "List some of",
    "sqlite:": "names no file",
  };
  for (const [connection, expected] of Object.entries(cases)) {
    const outcome = await tryConnection(connection);
    equal(outcome.startsWith("usage: ") && outcome.includes(expected), true, outcome);
    doesNotMatch(outcome, /hunter/);
  }
});

Deno.test("a driver's name in the scheme is passed over", () => {
  const engines = ["mysql2://h/d", "postgresql+psycopg2://h/d"].map((url) =>
    engineOf(url, undefined)
  );
  deepEqual(engines, ["mysql", "postgresql"]);
});
