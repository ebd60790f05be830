import assert from "node:assert/strict";
import { project } from "../support/cli.ts";
import { connect } from "../support/clients.ts";
import { type TestDatabase, testEachEngine } from "../support/databases.ts";
import { exits, holds } from "../support/outcome.ts";
import type { ServerEngine } from "../support/servers.ts";

const FILES = { "1.sql": "CREATE TABLE t (n int);", "2.sql": "INSERT INTO t VALUES (1);" };
const COMMANDS = [["migrate"], ["snapshot"], ["clean", "--yes"]];
const WAIT = ["--wait", "2m"];

interface LimitedUser {
  readonly connection: string;
  limitTo(connections: number): Promise<void>;
}

function test(name: string, body: (user: LimitedUser, db: TestDatabase) => Promise<void>): void {
  testEachEngine(name, async (db) => {
    const [user, isMysql] = [db.name, db.engine === "mysql"];
    await using cleanup = new AsyncDisposableStack();
    await db.exec(
      isMysql
        ? `CREATE USER ${user} IDENTIFIED BY 'pw'; GRANT ALL ON ${db.name}.* TO ${user}`
        : `CREATE USER ${user} PASSWORD 'pw'; GRANT ALL ON SCHEMA public TO ${user}`,
    );
    cleanup.defer(() => db.exec(`${isMysql ? "" : `DROP OWNED BY ${user};`} DROP USER ${user}`));
    const limit = isMysql ? "WITH MAX_USER_CONNECTIONS" : "CONNECTION LIMIT";
    // MySQL 5.7 keeps to the old limit until it is told to forget what it has counted.
    const flush = isMysql ? "; FLUSH PRIVILEGES; FLUSH USER_RESOURCES" : "";
    await body({
      connection: Object.assign(new URL(db.connection), { username: user, password: "pw" }).href,
      limitTo: (connections) => db.exec(`ALTER USER ${user} ${limit} ${connections}${flush}`),
    }, db);
  }, ["postgresql", "mysql"]);
}

test("with room for one connection, the error says that two are needed", async (user, db) => {
  await user.limitTo(1);
  const app = project(user, FILES);
  for (const command of COMMANDS) {
    const { stderr } = await exits(app.run(...command), 1, /hint: .*two connections/);
    assert.doesNotMatch(stderr, /is running/);
  }
  await exits(app.run("status", ...WAIT), 0);
  await using other = await connect(db.engine as ServerEngine, user.connection);
  await other.exec("SELECT 1");
  await exits(app.run(), 1, /hint: .*two connections/);
});

test("--wait waits for the second connection", async (user) => {
  const app = project(user, FILES);
  for (const command of COMMANDS) {
    await user.limitTo(1);
    const runner = app.start(...command, ...WAIT);
    await runner.waitFor(/Waiting for a second connection/);
    await user.limitTo(2);
    await exits(runner, 0);
  }
});

for (const command of COMMANDS) {
  test(`several that wait to ${command[0]} do not starve each other`, async (user, db) => {
    await user.limitTo(1);
    const app = project(user, FILES);
    const runners = [1, 2, 3].map(() => app.start(...command, ...WAIT));
    await Promise.all(runners.map((runner) => runner.waitFor(/Waiting for/)));
    await user.limitTo(2);
    await Promise.all(runners.map((runner) => exits(runner, 0)));
    if (command[0] === "migrate") await holds(db, [1]);
  });
}

testEachEngine("--wait also covers a new connection between two files", async (db) => {
  const user = db.name;
  await using cleanup = new AsyncDisposableStack();
  await db.exec(`CREATE USER ${user} PASSWORD 'pw'; GRANT ALL ON SCHEMA public TO ${user};
    CREATE PROCEDURE crowd() SECURITY DEFINER LANGUAGE sql AS 'ALTER USER ${user} CONNECTION LIMIT 1'`);
  cleanup.defer(() => db.exec(`DROP OWNED BY ${user}; DROP USER ${user}`));
  const connection = Object.assign(new URL(db.connection), { username: user, password: "pw" }).href;
  const runner = project({ connection }, { "0.sql": "CALL crowd();", ...FILES }).start(...WAIT);
  await runner.waitFor(/Waiting for a second connection/);
  await db.exec(`ALTER USER ${user} CONNECTION LIMIT 2`);
  await exits(runner, 0);
  await holds(db, [1]);
}, ["postgresql"]);
