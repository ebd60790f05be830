/** What one node of a cluster knows of itself and of the others. */
import { DatabaseError } from "../../../base/errors.ts";
import { type Query, unlessRefused } from "../../query.ts";

export interface NodeName {
  /** No two nodes share it. In Galera it changes when the node restarts. */
  readonly id: string;
  /** Galera lists its members by this, to any user. */
  readonly address: string;
}

export interface ClusterNode {
  /** From here on, the connection reads all that any node has committed, if the node can know. */
  catchUp(): Promise<void>;
  /** Ends that waiting, which long DDL anywhere would turn into errors. */
  stopCatchingUp(): Promise<unknown>;
  /** The same on every node of this cluster. */
  clusterId(): Promise<string>;
  /** Throws if this node is cut off from the others. */
  refuseIfApart(label: string): Promise<void>;
  name(): Promise<NodeName>;
  /** `gone` if it has left or restarted. `elsewhere` also stands for not knowing. */
  locate(node: NodeName): Promise<"here" | "gone" | "elsewhere">;
}

export class GaleraNode implements ClusterNode {
  #wasApart = false;

  constructor(private readonly query: Query) {}

  async catchUp(): Promise<void> {
    // A node that is apart answers nothing unless stale answers will do.
    const isApart = (await this.#status()).get("wsrep_ready") !== "ON";
    await this.query(
      isApart ? "SET wsrep_sync_wait = 0, wsrep_dirty_reads = ON" : "SET wsrep_sync_wait = 15",
    );
    this.#wasApart = isApart;
  }

  stopCatchingUp(): Promise<unknown> {
    return this.query("SET wsrep_sync_wait = 0");
  }

  async clusterId(): Promise<string> {
    return (await this.#status()).get("wsrep_cluster_state_uuid") ?? "";
  }

  refuseIfApart(label: string): Promise<void> {
    if (!this.#wasApart) return Promise.resolve();
    return Promise.reject(
      new DatabaseError(`${label} is not a ready node of its cluster's primary component.`, {
        state: "Nothing was changed.",
        hint: "Connect to a node whose wsrep_ready is ON, or run again when this one has joined.",
      }),
    );
  }

  async name(): Promise<NodeName> {
    return (await this.#view()).own;
  }

  async locate({ id, address }: NodeName): Promise<"here" | "gone" | "elsewhere"> {
    const { own, addresses } = await this.#view();
    if (id === own.id) return "here";
    // Outside the primary component, the list is only of those that are cut off with this node.
    if (!addresses) return "elsewhere";
    // Nodes can share an address, such as AUTO, but one that no other node has is proof.
    const count = addresses.filter((other) => other === address).length;
    if (address !== "" && count === (address === own.address ? 1 : 0)) return "gone";
    const members = await unlessRefused(
      this.query("SELECT node_uuid AS id FROM mysql.wsrep_cluster_members"),
    );
    const ids = members?.map((member) => member.id) ?? [];
    return ids.includes(own.id) && !ids.includes(id) ? "gone" : "elsewhere";
  }

  async #view(): Promise<{ own: NodeName; addresses?: string[] }> {
    const status = await this.#status();
    const addresses = (status.get("wsrep_incoming_addresses") ?? "").split(",");
    return {
      own: {
        id: status.get("wsrep_gcomm_uuid") ?? crypto.randomUUID(),
        address: addresses[Number(status.get("wsrep_local_index"))] ?? "",
      },
      addresses: status.get("wsrep_cluster_status") === "Primary" ? addresses : undefined,
    };
  }

  async #status(): Promise<Map<string | null, string | null>> {
    const rows = await this.query("SHOW GLOBAL STATUS LIKE 'wsrep%'");
    return new Map(rows.map(({ Variable_name, Value }) => [Variable_name, Value]));
  }
}

export class GroupMember implements ClusterNode {
  constructor(private readonly query: Query) {}

  async catchUp(): Promise<void> {
    const { query } = this;
    // `SHOW` does not wait, so a transaction does that first. MySQL 5.7 lacks the setting.
    if (!await unlessRefused(query("SET group_replication_consistency = 'BEFORE'"))) return;
    // A member that is not online refuses to wait.
    if (await unlessRefused(query("START TRANSACTION; COMMIT"))) return;
    await this.stopCatchingUp();
  }

  stopCatchingUp(): Promise<unknown> {
    return unlessRefused(this.query("SET group_replication_consistency = 'EVENTUAL'"));
  }

  async clusterId(): Promise<string> {
    const [{ id }] = await this.query("SELECT @@group_replication_group_name AS id");
    return id ?? "";
  }

  /** Such a member turns `super_read_only` on, and is refused for that. */
  refuseIfApart(): Promise<void> {
    return Promise.resolve();
  }

  async name(): Promise<NodeName> {
    const [{ id }] = await this.query("SELECT @@server_uuid AS id");
    return { id: id ?? "", address: "" };
  }

  async locate({ id }: NodeName): Promise<"here" | "gone" | "elsewhere"> {
    const own = await this.name();
    if (id === own.id) return "here";
    const members = await unlessRefused(this.query(
      "SELECT member_id AS id, member_state AS state FROM performance_schema.replication_group_members",
    )) ?? [];
    const isOnline = members.some((member) => member.id === own.id && member.state === "ONLINE");
    const isGone = !members.some((member) => member.id === id && member.state !== "RECOVERING");
    return isOnline && isGone ? "gone" : "elsewhere";
  }
}
