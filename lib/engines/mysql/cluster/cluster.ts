/** The way into this folder, which is loaded only for a node of a cluster. */
import type { Query } from "../../query.ts";
import type { Role } from "../role.ts";
import { explainHoldUp } from "./conflicts.ts";
import { LeaseLock, type LeaseParts } from "./lease.ts";
import { type ClusterNode, GaleraNode, GroupMember } from "./node.ts";

export interface Cluster {
  readonly node: ClusterNode;
  /** The control connection's, with a hint where the wait for other nodes runs out. */
  readonly query: Query;
  /** Nothing where only one node takes writes. */
  lease(parts: Omit<LeaseParts, "node">): LeaseLock | undefined;
}

export async function joinCluster(control: Query, role: Role): Promise<Cluster> {
  const node = role.cluster === "galera" ? new GaleraNode(control) : new GroupMember(control);
  await node.catchUp();
  return {
    node,
    query: (sql) => control(sql).catch((error) => Promise.reject(explainHoldUp(error))),
    lease: (parts) => role.sharesWrites ? new LeaseLock({ ...parts, node }) : undefined,
  };
}
