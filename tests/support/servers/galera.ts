/** A throwaway Galera cluster of MariaDB nodes on loopback. */
import { existsSync } from "node:fs";
import { connect } from "../clients.ts";
import { until } from "../gate.ts";
import { canStartServer, freePort, type Server, startServer } from "../servers.ts";
import { chosenServer } from "./named.ts";
import type { Nodes } from "./nodes.ts";
import { findProgram, PATH } from "./programs.ts";

const PROVIDER = "/usr/lib/galera/libgalera_smm.so";
/** The defaults take 128 MB for each node, and longer to drop a dead one. */
const OPTIONS = "gcache.size=16M;evs.suspect_timeout=PT4S;evs.inactive_timeout=PT8S";

export function canStartGalera(): boolean {
  return !chosenServer() && canStartServer("mysql") && existsSync(PROVIDER) &&
    ["rsync", "lsof"].every((program) => findProgram(program, PATH));
}

export async function startGalera(size = 3): Promise<Nodes> {
  await using resources = new AsyncDisposableStack();
  const ports = Array.from({ length: size }, freePort);
  const address = `gcomm://${ports.map((port) => `127.0.0.1:${port}`).join(",")}`;
  const servers: Server[] = [];
  for (const [index, port] of ports.entries()) {
    const settings = {
      wsrep_on: "ON",
      wsrep_provider: PROVIDER,
      wsrep_cluster_name: `test-${ports[0]}`,
      wsrep_cluster_address: address,
      wsrep_node_name: `node${index + 1}`,
      wsrep_node_address: `127.0.0.1:${port}`,
      // Only a name here. On loopback, every node would go by AUTO.
      wsrep_node_incoming_address: `127.0.0.1:${port}`,
      wsrep_sst_method: "rsync",
      wsrep_sst_receive_address: `127.0.0.1:${freePort()}`,
      wsrep_provider_options: `${OPTIONS};gmcast.listen_addr=tcp://127.0.0.1:${port};` +
        `ist.recv_addr=127.0.0.1:${freePort()}`,
      binlog_format: "ROW",
      innodb_autoinc_lock_mode: "2",
    };
    const atFirst = index === 0 ? { wsrep_cluster_address: "gcomm://" } : undefined;
    servers.push(
      resources.use(await startServer("mysql", { settings, atFirst, unprivileged: true })),
    );
    await synced(servers[index]);
  }
  const owned = resources.move();
  return {
    servers,
    catchUp: "SET wsrep_sync_wait = 1; SELECT 1",
    async revive(server): Promise<void> {
      // Killed in DDL, a node can undo that as it recovers, and yet count it as applied. Without
      // this file it takes a full copy from another.
      await Deno.remove(`${server.directory}/data/grastate.dat`);
      await server.restart();
      await synced(server);
    },
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

async function synced({ url }: Server): Promise<void> {
  await using client = await connect("mysql", url);
  await until(async () =>
    (await client.rows("SHOW STATUS LIKE 'wsrep_local_state_comment'"))[0][1] === "Synced"
  );
}
