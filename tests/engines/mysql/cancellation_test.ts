/** A kill can land anywhere in a packet of several statements, and so can an error. */
import { equal, rejects } from "node:assert/strict";
import { migrate, type RunEvent } from "../../../mod.ts";
import { folder } from "../../support/cli.ts";
import { testEachEngine } from "../../support/databases.ts";
import { holds } from "../../support/outcome.ts";

const NO_TRANSACTION = "-- mutastructura: no-transaction";
const CASES = [
  { packets: "marked statements", header: NO_TRANSACTION, length: 300, aborts: 25, delay: 0 },
  { packets: "batches", header: "", length: 30_000, aborts: 6, delay: 10 },
];

for (const { packets, header, length, aborts, delay } of CASES) {
  testEachEngine(`an abort among ${packets} ends the run, and leaves no doubt`, async (db) => {
    const inserts = Array.from({ length }, (_, n) => `INSERT INTO t VALUES (${n});`);
    const { path } = folder({ "1.sql": [header, ...inserts].join("\n") });
    const options = { connection: db.connection, migrations: path };
    await db.exec("CREATE TABLE t (n int PRIMARY KEY)");
    for (let round = 0; round < aborts; round++) {
      const abort = new AbortController();
      const onEvent = (event: RunEvent): void => {
        const isDue = event.type === "progress" && (header || event.statement > 1);
        if (isDue) setTimeout(() => abort.abort(), delay + round % 3);
      };
      await rejects(migrate({ ...options, onEvent, signal: abort.signal }), /Interrupted/);
    }
    await migrate(options);
    equal(await db.value("SELECT count(*) FROM t"), String(length));
  }, ["mysql"]);
}

testEachEngine(
  "a marked statement that fails after announcing its columns has failed",
  async (db) => {
    await db.exec("CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1)");
    const { path } = folder({
      "1.sql": `${NO_TRANSACTION}\nINSERT INTO t VALUES (2), (1) RETURNING n;`,
    });
    // Oracle's MySQL has no RETURNING.
    await rejects(migrate({ connection: db.connection, migrations: path }), /Duplicate|syntax/);
    await holds(db, [1]);
  },
  ["mysql"],
);
