/** The race on a cluster of three nodes, each of which takes writes. */
import { createDatabase, type TestDatabase } from "../../tests/support/databases.ts";
import type { Server } from "../../tests/support/servers.ts";
import { canStartGalera, startGalera } from "../../tests/support/servers/galera.ts";
import { canStartGroup, startGroup } from "../../tests/support/servers/group.ts";
import { catchUp, type Nodes, urlsOn } from "../../tests/support/servers/nodes.ts";
import { type Disturbance, pause, runRace } from "./race.ts";
import type { Report } from "./report.ts";
import { workloadFor } from "./workload.ts";

/** Longer than the lease. */
const PAUSE_MS = 8000;

export function canStartCluster(): boolean {
  return canStartGalera() || canStartGroup();
}

/** Galera, or with `--server` a group of that server. */
export function startCluster(): Promise<Nodes> {
  return canStartGroup() ? startGroup() : startGalera();
}

export async function raceOnCluster(
  nodes: Nodes,
  seed: number,
  quota: Record<"kill" | "pause" | "node kill", number>,
): Promise<Report> {
  return await runRace(
    {
      workload: workloadFor("mysql"),
      createDatabase: async () => {
        const db = await createDatabase("mysql", nodes.servers[0]);
        await catchUp(nodes);
        return db;
      },
      urlsOf: ({ name }) => urlsOn(nodes, name),
      copiesOf: (db): TestDatabase[] =>
        urlsOn(nodes, db.name).map((connection) => ({ ...db, connection })),
      afterRound: () => catchUp(nodes),
      disturbances: { "pause": pause(PAUSE_MS, /lost the lock/), "node kill": nodeKill(nodes) },
    },
    seed,
    quota,
  );
}

/** One node at a time, so that the other two keep their majority. */
function nodeKill(nodes: Nodes): Disturbance {
  let dead: Server | undefined;
  return {
    async deal(_, url): Promise<void> {
      if (dead) return;
      dead = nodes.servers.find(({ port }) => String(port) === new URL(url).port)!;
      await dead.kill();
    },
    landed: ({ stderr }) => /connection .*was lost/.test(stderr),
    excuses: /connection .*was lost|Cannot (reach|connect)/i,
    async mend(): Promise<void> {
      if (dead) await nodes.revive(dead);
      dead = undefined;
    },
  };
}
