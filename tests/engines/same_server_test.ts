/** One address that leads to two servers, each of which has a database of the same name. */
import { deepEqual } from "node:assert/strict";
import { startBalancer } from "../support/balancer.ts";
import { project } from "../support/cli.ts";
import { connect } from "../support/clients.ts";
import { createDatabase, isAvailable } from "../support/databases.ts";
import { exits, holds } from "../support/outcome.ts";
import { canStartServer, startServer } from "../support/servers.ts";

const WITHOUT_TLS = { postgresql: "sslmode=disable", mysql: "ssl-mode=disabled" };

for (const engine of ["postgresql", "mysql"] as const) {
  const ignore = !isAvailable(engine) || !canStartServer(engine);
  Deno.test(`a run stays on the server of its lock (${engine})`, { ignore }, async () => {
    await using db = await createDatabase(engine);
    await using server = await startServer(engine);
    await using admin = await connect(engine, server.url);
    await admin.exec(`CREATE DATABASE ${db.name}`);
    const twin = Object.assign(new URL(server.url), { pathname: db.name }).href;
    const urls = [`${db.connection}?${WITHOUT_TLS[engine]}`, twin];
    const files = { "1.sql": "CREATE TABLE t (n int);", "2.sql": "INSERT INTO t VALUES (1);" };

    using oneWay = startBalancer(urls, (turn) => Math.min(turn, 1));
    await exits(project({ connection: oneWay.url }, files).run(), 1, /leads to several servers/);

    using inTurn = startBalancer(urls);
    await exits(project({ connection: inTurn.url }, files).run(), 0);
    await holds(db, [1]);
    await using other = await connect(engine, twin);
    deepEqual(
      await other.rows("SELECT 1 FROM information_schema.tables WHERE table_name = 't'"),
      [],
    );
  });
}
