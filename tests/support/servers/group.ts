/** A throwaway Group Replication group on loopback, in multi-primary mode. */
import { connect } from "../clients.ts";
import { until } from "../gate.ts";
import { canStartServer, freePort, type Server, startServer } from "../servers.ts";
import { chosenName } from "./named.ts";
import type { Nodes } from "./nodes.ts";

export function canStartGroup(): boolean {
  return /^mysql-[89]/.test(chosenName() ?? "") && canStartServer("mysql");
}

export async function startGroup(size = 3): Promise<Nodes> {
  await using resources = new AsyncDisposableStack();
  const addresses = Array.from({ length: size }, () => `127.0.0.1:${freePort()}`);
  const name = crypto.randomUUID();
  const servers = await Promise.all(addresses.map(async (address, index) => {
    const settings = {
      server_id: String(index + 1),
      report_host: "127.0.0.1",
      gtid_mode: "ON",
      enforce_gtid_consistency: "ON",
      plugin_load_add: "group_replication.so",
      group_replication_group_name: name,
      group_replication_local_address: address,
      group_replication_group_seeds: addresses.join(","),
      group_replication_start_on_boot: "OFF",
      group_replication_single_primary_mode: "OFF",
      group_replication_enforce_update_everywhere_checks: "ON",
      // A group takes no writes to a table without a key.
      sql_generate_invisible_primary_key: "ON",
    };
    return resources.use(await startServer("mysql", { settings }));
  }));
  for (const server of servers) await join(server, server === servers[0]);
  const owned = resources.move();
  return {
    servers,
    catchUp: "SET group_replication_consistency = 'BEFORE'; START TRANSACTION; COMMIT",
    async revive(server): Promise<void> {
      await server.restart();
      await join(server, false);
    },
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

async function join({ url }: Server, isFirst: boolean): Promise<void> {
  await using client = await connect("mysql", url);
  await client.exec(`SET GLOBAL group_replication_bootstrap_group = ${isFirst};
    START GROUP_REPLICATION USER = 'root'; SET GLOBAL group_replication_bootstrap_group = OFF`);
  await until(async () =>
    (await client.rows(
      `SELECT 1 FROM performance_schema.replication_group_members
       WHERE member_id = @@server_uuid AND member_state = 'ONLINE' AND NOT @@super_read_only`,
    )).length > 0
  );
}
