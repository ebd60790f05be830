/** Connections and runners that go silent. Each case takes half a minute, so all run at once. */
import { equal } from "node:assert/strict";
import { project } from "../support/cli.ts";
import { connect } from "../support/clients.ts";
import { createDatabase, isAvailable, type TestDatabase } from "../support/databases.ts";
import { closedGate, type Gate } from "../support/gate.ts";
import { exits, holds } from "../support/outcome.ts";
import { Proxy, type Victim } from "../support/proxy.ts";
import { isTested } from "../support/servers.ts";

const LOST = /connection .*was lost/;
const LONGER_THAN_SILENCE_MS = 42_000;

function filesFor(gate: Gate) {
  return { "1.sql": `INSERT INTO t VALUES (1); ${gate.sql}`, "2.sql": "INSERT INTO t VALUES (2);" };
}

async function silenced(db: TestDatabase, gate: Gate, victim: Victim) {
  using proxy = new Proxy(db.connection);
  const first = project({ connection: proxy.url }, filesFor(gate)).start();
  await gate.reached();
  proxy.silence(victim);
  // With its lock's connection alone silent, the runner has to notice in mid-statement.
  if (victim === "lock") await exits(first, 1, LOST);
  await gate.open();
  await Promise.all([exits(first, 1, LOST), exits(project(db, filesFor(gate)).run(), 0)]);
}

async function paused(db: TestDatabase, gate: Gate) {
  const app = project(db, filesFor(gate));
  const first = app.start();
  await gate.reached();
  first.kill("SIGSTOP");
  await gate.open();
  await exits(app.run(), 0).finally(() => first.kill("SIGCONT"));
  await exits(first, 1, LOST);
}

async function slowStatement(db: TestDatabase, gate: Gate) {
  const app = project(db, filesFor(gate));
  const first = app.start();
  await gate.reached();
  const second = app.start();
  await new Promise((resolve) => setTimeout(resolve, LONGER_THAN_SILENCE_MS));
  await gate.open();
  await Promise.all([exits(first, 0), exits(second, 0)]);
}

/** The control connection waits for a lock, and cannot send a beat. */
async function slowLedger(db: TestDatabase, gate: Gate) {
  await gate.open();
  const app = project(db, filesFor(gate));
  await exits(app.run("--target", "1"), 0);
  await using blocker = await connect(db.engine, db.connection);
  const table = "migrations_history";
  await blocker.exec(db.engine === "mysql" ? `LOCK TABLES ${table} WRITE` : `BEGIN; LOCK ${table}`);
  const first = app.start();
  await new Promise((resolve) => setTimeout(resolve, LONGER_THAN_SILENCE_MS));
  await blocker.exec(db.engine === "mysql" ? "UNLOCK TABLES" : "COMMIT");
  await exits(first, 0);
}

const CASES = [
  ...["lock", "session", "both"].map((victim) => (db, gate) => silenced(db, gate, victim)),
  ...[paused, slowStatement, slowLedger],
];
const engines = ["postgresql", "mysql"].filter((engine) => isTested(engine) && isAvailable(engine));

Deno.test("silence ends a run and frees its lock, and slowness does neither", {
  ignore: engines.length === 0,
}, async () => {
  await Promise.all(engines.flatMap((engine) =>
    CASES.map(async (disturb, index) => {
      await using db = await createDatabase(engine);
      await db.exec("CREATE TABLE t (n int)");
      await using gate = await closedGate(db);
      await disturb(db, gate);
      await holds(db, [1, 2]);
      equal(await db.value("SELECT n FROM gate"), "1", `${engine}, case ${index}`);
    })
  ));
});
