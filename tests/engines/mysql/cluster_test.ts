/** On Galera, or with `--server mysql-8.4` on Group Replication. One cluster serves all steps. */
import assert from "node:assert/strict";
import { canStartCluster, startCluster } from "../../../scripts/crash/cluster.ts";
import { startBalancer } from "../../support/balancer.ts";
import { folder, run, type Running, start } from "../../support/cli.ts";
import { connect } from "../../support/clients.ts";
import { createDatabase, type TestDatabase } from "../../support/databases.ts";
import { closedGate, until } from "../../support/gate.ts";
import { exits, holds } from "../../support/outcome.ts";
import { canStartGalera } from "../../support/servers/galera.ts";
import { catchUp, type Nodes, urlsOn } from "../../support/servers/nodes.ts";

const TABLE = "CREATE TABLE t (n integer)";
const INSERT = "INSERT INTO t VALUES (1);";
const WAITING = /Waiting for the lock, which is held by connection \d+ .* on the node/;
const SILENT = /is silent but may still be running a statement/;

interface Scene {
  readonly nodes: Nodes;
  /** On the first node. */
  readonly db: TestDatabase;
  readonly urls: readonly string[];
  /** Makes a folder, and returns the way to run the command with it on a node. */
  app(files: Record<string, string>): (node: number, ...args: string[]) => Running;
  holds(expected: number[]): Promise<void>;
}

const STEPS: Record<string, (scene: Scene) => Promise<void>> = {
  async "a runner on another node waits, and finds the file applied"({ db, app, holds }) {
    await using gate = await closedGate(db);
    const on = app({ "1.sql": INSERT + gate.sql });
    const first = on(0);
    await gate.reached();
    const second = on(1);
    await second.waitFor(WAITING);
    // The lease is renewed beside the step's open transaction.
    await exits(on(2, "--lock-timeout", "7s"), 1, /the lock is still held/);
    await gate.open();
    await Promise.all([exits(first, 0), exits(second, 0)]);
    await holds([1]);
  },

  async "a paused runner that has lost the lease commits nothing"({ db, app, holds }) {
    await using gate = await closedGate(db);
    const paused = app({ "1.sql": `INSERT INTO t VALUES (9); ${gate.sql}` })(0);
    await gate.reached();
    paused.kill("SIGSTOP");
    await gate.open();
    await exits(app({ "2.sql": INSERT })(1, "--lock-timeout", "30s"), 0).finally(() =>
      paused.kill("SIGCONT")
    );
    await exits(paused, 1, /lost the lock in 1\.sql/);
    await holds([1]);
  },

  async "a step whose token is gone cannot commit, whatever the runner believes"(
    { db, app, holds },
  ) {
    await using gate = await closedGate(db);
    const runner = app({ "1.sql": `SET sql_mode = ''; ${INSERT} ${gate.sql}` })(0);
    await gate.reached();
    await db.exec("UPDATE migrations_history_lock SET token = 'other' WHERE part = 'fence'");
    await gate.open();
    await exits(runner, 1);
    await holds([]);
  },

  async "a paused runner goes on if nobody took the lease"({ db, app, holds }) {
    await using gate = await closedGate(db);
    const paused = app({ "1.sql": INSERT + gate.sql })(0);
    await gate.reached();
    paused.kill("SIGSTOP");
    await gate.open();
    await until(() =>
      db.value("SELECT max(expires_at) < UTC_TIMESTAMP(3) OR NULL FROM migrations_history_lock")
    );
    paused.kill("SIGCONT");
    await exits(paused, 0);
    await holds([1]);
  },

  async "a holder's clock that is behind does not cost it the lease"({ db, app, urls }) {
    await using gate = await closedGate(db);
    const { path } = folder({ "1.sql": gate.sql });
    const behind = `${urls[0]}?sessionVariables=timestamp=1000000000`;
    const first = start(["--connection", behind, "--migrations", path]);
    await gate.reached();
    await exits(app({ "2.sql": INSERT })(1, "--lock-timeout", "0s"), 1, /the lock is still held/);
    await gate.open();
    await exits(first, 0);
  },

  async "a killed runner's statement is waited for until its node sees it end"({ db, app }) {
    await using gate = await closedGate(db);
    await db.exec(`CREATE PROCEDURE p() BEGIN ${gate.sql} SIGNAL SQLSTATE '45000'; END`);
    const on = app({ "1.sql": "CALL p();" });
    const killed = on(0);
    await gate.reached();
    killed.kill("SIGKILL");
    const next = on(1);
    await next.waitFor(SILENT);
    await gate.open();
    await exits(next, 1, /in doubt/);
  },

  async "a paused runner keeps the lease while its statement is marked"({ nodes, db, app }) {
    await db.exec(INSERT);
    await using gate = await closedGate(db);
    await db.exec(`CREATE PROCEDURE p() BEGIN ${gate.sql} ALTER TABLE t ADD m integer; END`);
    const on = app({ "1.sql": "CALL p();" });
    const paused = on(0);
    await gate.reached();
    paused.kill("SIGSTOP");
    const next = on(1);
    await next.waitFor(SILENT).finally(() => paused.kill("SIGCONT"));
    await gate.open();
    await Promise.all([exits(paused, 0), exits(next, 0)]);
    await catchUp(nodes);
    assert.equal(await db.value("SELECT n FROM gate"), "1");
  },

  async "a user with rights on one database needs no more"({ nodes, db, urls, holds }) {
    await db.exec(`CREATE USER ${db.name}@'127.0.0.1', ${db.name}@localhost;
      GRANT ALL ON ${db.name}.* TO ${db.name}@'127.0.0.1', ${db.name}@localhost`);
    await using gate = await closedGate(db);
    await catchUp(nodes);
    const { path } = folder({ "1.sql": INSERT + gate.sql });
    const on = (node: number): Running =>
      start(["--connection", urls[node].replace("root", db.name), "--migrations", path]);
    const killed = on(0);
    await gate.reached();
    const next = on(1);
    await next.waitFor(WAITING);
    killed.kill("SIGKILL");
    await killed.result;
    await gate.open();
    await exits(next, 0);
    await holds([1]);
  },

  async "a step that loses a certification is run again"({ db, app, urls, holds }) {
    await using gate = await closedGate(db);
    await db.exec(INSERT);
    const runner = app({ "1.sql": `UPDATE t SET n = n + 10; ${gate.sql}` })(0);
    await gate.reached();
    await using other = await connect("mysql", urls[1]);
    await other.exec("UPDATE t SET n = n + 100");
    await gate.open();
    await exits(runner, 0, /clashed with another transaction/);
    await holds([111]);
  },

  async "a locked span that loses a certification is run again"({ db, app, urls, holds }) {
    // Group Replication does not take table locks into account.
    if (!canStartGalera()) return;
    await db.exec(INSERT);
    await using keeper = await connect("mysql", urls[0]);
    await keeper.exec("DO GET_LOCK('span', 0)");
    const runner = app({
      "1.sql": `LOCK TABLES t WRITE; UPDATE t SET n = n + 10; DO GET_LOCK('span', 60);
        UPDATE t SET n = n + 10; UNLOCK TABLES;`,
    })(0);
    await until(() =>
      db.value("SELECT 1 FROM information_schema.processlist WHERE state = 'User lock'")
    );
    await using other = await connect("mysql", urls[1]);
    await other.exec("UPDATE t SET n = n + 100");
    await keeper.exec("DO RELEASE_LOCK('span')");
    await exits(runner, 0, /clashed with another transaction/);
    await holds([121]);
  },

  async "a runner behind a balancer keeps to one node"({ urls, holds }) {
    using balancer = startBalancer(urls);
    const { path } = folder({ "1.sql": `ALTER TABLE t COMMENT 'new'; ${INSERT}` });
    await exits(run(["--connection", balancer.url, "--migrations", path]), 0);
    await holds([1]);
  },

  async "the ledger reaches every node, even if a file does not"({ nodes, app, urls }) {
    const off = `SET SESSION ${canStartGalera() ? "wsrep_on" : "sql_log_bin"} = OFF;`;
    const on = app({
      "1.sql": `${off} ALTER TABLE t COMMENT 'new'; ${INSERT}`,
      "2.sql": `${off} BEGIN; ${INSERT} COMMIT; BEGIN; ${INSERT} COMMIT;`,
      "3.sql": `SET sql_log_bin = 0; ${INSERT}`,
    });
    const { stderr } = await exits(on(0), 0);
    await catchUp(nodes);
    for (const url of urls) {
      await using node = await connect("mysql", url);
      const counts = ["migrations_history", "migrations_history_progress", "t"]
        .map((table) => `(SELECT count(*) FROM ${table})`);
      const [[recorded, steps, rows]] = await node.rows(`SELECT ${counts}`);
      assert.deepEqual([recorded, steps], ["3", "0"]);
      if (url === urls[0]) assert.equal(rows, "4");
    }
    assert.match(stderr, /1\.sql.*turned off/);
  },

  async "the lease is in no snapshot, and clean leaves nothing"({ nodes, db, app, urls }) {
    await db.exec("DROP TABLE t");
    const on = app({ "1.sql": `${TABLE};` });
    assert.doesNotMatch((await exits(on(0), 0)).stderr, /not empty/);
    assert.doesNotMatch((await exits(on(1, "status"), 0)).stdout, /pending +1/);
    const planned = await exits(run(["clean", "--dry-run", "--connection", urls[2]]), 0);
    assert.doesNotMatch(planned.stdout + planned.stderr, /_lock/);
    await using scratch = await createDatabase("mysql", nodes.servers[0]);
    await exits(on(1, "drift", "--scratch", urls[2]), 2, /is the live one/);
    await exits(on(1, "drift", "--scratch", scratch.connection, "--allow-same-server"), 0);
    await exits(run(["clean", "--yes", "--connection", urls[1]]), 0);
    await catchUp(nodes);
    assert.deepEqual([await db.tables(), await scratch.tables()], [[], []]);
  },

  async "a dead node's mark does not block"({ nodes, db, app, urls }) {
    await db.exec("CREATE PROCEDURE p() DO SLEEP(600)");
    const on = app({ "1.sql": "CALL p();" });
    const first = on(2);
    await using there = await connect("mysql", urls[2]);
    await until(async () =>
      (await there.rows(
        "SELECT 1 FROM information_schema.processlist WHERE info LIKE 'DO SLEEP%'",
      ))[0]
    );
    await nodes.servers[2].kill();
    await exits(first, 1, /connection was lost/);
    await exits(on(1, "--lock-timeout", "60s"), 1, /in doubt/);
    await nodes.revive(nodes.servers[2]);
  },

  async "a node that is apart is refused, but can be read"({ nodes, app }) {
    const on = app({ "1.sql": INSERT });
    await exits(on(2), 0);
    await using there = await connect("mysql", nodes.servers[2].url);
    if (canStartGalera()) {
      await there.exec("SET GLOBAL wsrep_provider_options = 'gmcast.isolate=1'");
      await until(async () => (await there.rows("SHOW STATUS LIKE 'wsrep_ready'"))[0][1] === "OFF");
    } else await there.exec("STOP GROUP_REPLICATION");
    const further = app({ "1.sql": INSERT, "2.sql": INSERT });
    await exits(further(2), 1, /(primary component|is read-only).*Nothing was changed/s);
    assert.match((await exits(on(2, "status"), 0)).stdout, /applied/);
    await exits(on(2, "--dry-run"), 0);
  },
};

Deno.test("on a cluster", { ignore: !canStartCluster() }, async (test) => {
  await using nodes = await startCluster();
  for (const [name, step] of Object.entries(STEPS)) {
    await test.step(name, async () => {
      await using db = await createDatabase("mysql", nodes.servers[0]);
      await db.exec(TABLE);
      await catchUp(nodes);
      const urls = urlsOn(nodes, db.name);
      await step({
        nodes,
        db,
        urls,
        app(files) {
          const { path } = folder(files);
          return (node, ...args) =>
            start([...args, "--connection", urls[node], "--migrations", path]);
        },
        holds: (expected) => catchUp(nodes).then(() => holds(db, expected)),
      });
    });
  }
});
