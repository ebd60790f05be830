import { connect } from "../clients.ts";
import type { Server } from "../servers.ts";

/** Servers that all take writes to the same databases. */
export interface Nodes extends AsyncDisposable {
  readonly servers: readonly Server[];
  /** SQL that returns once the node has applied all that the others have committed. */
  readonly catchUp: string;
  /** Starts a killed node, and waits until it is a member again. */
  revive(server: Server): Promise<void>;
}

export function urlsOn({ servers }: Nodes, database: string): string[] {
  return servers.map(({ url }) => Object.assign(new URL(url), { pathname: database }).href);
}

export async function catchUp(nodes: Nodes, servers = nodes.servers): Promise<void> {
  for (const { url } of servers) {
    await using client = await connect("mysql", url);
    await client.exec(nodes.catchUp);
  }
}
