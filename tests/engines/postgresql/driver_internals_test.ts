/** These fail when the driver changes what we use beyond its public interface. */
import assert from "node:assert/strict";
import {
  announcedProcessId,
  finishedStatements,
  singleAttemptPool,
} from "../../../lib/engines/postgresql/driver_internals.ts";
import { folder, run } from "../../support/cli.ts";
import { testEachEngine } from "../../support/databases.ts";
import { exits } from "../../support/outcome.ts";
import { freePort } from "../../support/servers.ts";

function poolFor(connection, options = {}) {
  const { hostname, port, pathname, username, password } = new URL(connection);
  const place = { host: hostname, port, database: pathname.slice(1), username, password };
  const pool = singleAttemptPool({ ...place, max: 1, ...options });
  return { pool, [Symbol.asyncDispose]: () => pool.end({ timeout: 0 }) };
}

testEachEngine("the driver shows how far a message got", async (db) => {
  await using opened = poolFor(db.connection);
  const query = opened.pool.unsafe("SELECT 1; SET work_mem = '5MB'; SELECT 1 / 0; SELECT 2");
  await assert.rejects(query, /division by zero/);
  assert.equal(finishedStatements(query), 2);
}, ["postgresql"]);

testEachEngine(
  "the driver shows the announced process id before a query is answered",
  async (db) => {
    await using opened = poolFor(db.connection);
    const query = (await opened.pool.reserve()).unsafe("SELECT pg_backend_pid()").values();
    const answer = query.then((rows) => rows[0][0]);
    const announced = announcedProcessId(query);
    assert.equal(await Promise.race([answer.then(() => "answered"), announced]), await answer);
  },
  ["postgresql"],
);

testEachEngine("the pool takes a read-only server, whatever the environment says", async (db) => {
  const env = { PGTARGETSESSIONATTRS: "any" };
  await exits(
    run(["status", "-c", db.connection, "-m", folder({ "1.sql": "SELECT 1;" }).path], { env }),
    0,
  );
  await using opened = poolFor(db.connection, {
    connection: { default_transaction_read_only: "on" },
  });
  assert.deepEqual([...await opened.pool`SHOW transaction_read_only`.values()], [["on"]]);
  assert.equal(opened.pool.options.target_session_attrs, undefined);
}, ["postgresql"]);

Deno.test("the pool does not try again after a server hangs up", async () => {
  const port = freePort();
  using listener = Deno.listen({ hostname: "127.0.0.1", port });
  let attempts = 0;
  (async () => {
    for await (const client of listener) {
      attempts++;
      client.close();
    }
  })();
  await using opened = poolFor(`postgresql://u@127.0.0.1:${port}/d`, { connect_timeout: 2 });
  await assert.rejects(opened.pool.reserve());
  assert.equal(attempts, 1);
});
