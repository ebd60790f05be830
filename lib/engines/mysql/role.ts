/** What a server's variables say of its role: a node of a cluster, or one that takes no writes. */
import { DatabaseError } from "../../base/errors.ts";
import type { Row } from "../../history/ledger.ts";

export const LEASE_SUFFIX = "_lock";

/** Together, these tell a server from the others behind its address. */
const NAMING = ["hostname", "port", "server_id", "server_uuid", "server_uid", "wsrep_node_address"];

/** No server has all of these, and only `SHOW` passes over those that it lacks. */
export const SHOW_ROLE = `SHOW SESSION VARIABLES WHERE Variable_name IN ('wsrep_on',
  'wsrep_provider', 'group_replication_group_name', 'group_replication_single_primary_mode',
  'read_only', 'super_read_only', 'innodb_read_only', 'log_bin', 'sql_log_bin',
  'transaction_read_only', 'tx_read_only', '${NAMING.join("', '")}')`;

export interface Role {
  readonly server: string;
  readonly cluster?: "galera" | "group";
  /** Other nodes take writes too, and know nothing of this one's named locks. */
  readonly sharesWrites: boolean;
  /** The session variables by which a file can keep its changes from other servers. */
  readonly replicatesBy: readonly string[];
  /** The variable that makes the whole server read-only. */
  readonly readOnlyBy?: string;
  /** The variable that makes this connection's transactions read-only. */
  readonly transactionsReadOnlyBy?: string;
}

export function roleOf(rows: readonly Row[]): Role {
  const values = new Map(rows.map(({ Variable_name, Value }) => [Variable_name, Value]));
  const isOn = (name: string): boolean => !/^(OFF|0|none|)$/i.test(values.get(name) ?? "");
  const cluster = isOn("wsrep_on") && isOn("wsrep_provider")
    ? "galera"
    : isOn("group_replication_group_name")
    ? "group"
    : undefined;
  return {
    server: NAMING.map((name) => values.get(name)).join(),
    cluster,
    sharesWrites: cluster === "galera" ||
      (cluster === "group" && !isOn("group_replication_single_primary_mode")),
    replicatesBy: [
      ...cluster === "galera" ? ["wsrep_on"] : [],
      ...cluster || isOn("log_bin") ? ["sql_log_bin"] : [],
    ].filter(isOn),
    readOnlyBy: ["innodb_read_only", "super_read_only", "read_only"].find(isOn),
    transactionsReadOnlyBy: ["transaction_read_only", "tx_read_only"].find(isOn),
  };
}

/** `read_only` lets a user with SUPER through, whose writes would set a replica apart for good. */
export function refuseReadOnly(role: Role, label: string): void {
  const { cluster, readOnlyBy, transactionsReadOnlyBy } = role;
  const state = "Nothing was changed.";
  if (readOnlyBy) {
    const like = cluster === "group" ? "a secondary, or a member outside its group" : "a replica";
    throw new DatabaseError(`${label} is read-only, like ${like}: ${readOnlyBy} is on.`, {
      state,
      hint: `Connect to the primary. If this is the primary, turn ${readOnlyBy} off first.`,
    });
  }
  if (!transactionsReadOnlyBy) return;
  throw new DatabaseError(
    `Transactions on ${label} are read-only: ${transactionsReadOnlyBy} is on.`,
    {
      state,
      hint: "If this server is meant to take writes, put " +
        `sessionVariables=${transactionsReadOnlyBy}=0 in the connection string.`,
    },
  );
}
