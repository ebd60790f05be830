/**
 * The table `<ledger>_lock`. Renewals change its row `lease`, and ledger writes its row `fence`, so
 * the two never clash. A takeover changes both, and so clashes with either.
 */
import { DatabaseError } from "../../../base/errors.ts";
import { type LedgerPlace, PROGRESS_SUFFIX } from "../../../history/ledger.ts";
import { type Query, unlessRefused } from "../../query.ts";
import { name, text } from "../connection.ts";
import { LEASE_SUFFIX } from "../role.ts";
import { codeOf } from "./conflicts.ts";
import type { NodeName } from "./node.ts";

export const NO_SUCH_TABLE = "1146";
/** What `counting` fails with. */
export const OUT_OF_RANGE = "1690";
const NO_SUCH_COLUMN = "1054";
const ACCESS_DENIED = "1142";

export interface Lease {
  /** Empty if the lease is free. */
  readonly token: string;
  readonly holder: string;
  readonly node: NodeName;
  readonly renewals: string;
  readonly writes: string;
  /** The holder is dropping tables, which leaves no mark in the progress table. */
  readonly isPinned: boolean;
  /** By this node's clock, which may differ from that of the node that wrote the expiry. */
  readonly looksExpired: boolean;
  /** This node's clock, in seconds. */
  readonly now: number;
}

export class LeaseTable {
  readonly name: string;
  readonly #table: string;
  readonly #ledger: string;
  readonly #progress: string;
  readonly #token = `'${crypto.randomUUID()}'`;
  readonly #expiry: string;

  constructor(private readonly query: Query, place: LedgerPlace, seconds: number) {
    const qualified = (suffix: string): string =>
      `${name(place.schema)}.${name(place.name + suffix)}`;
    this.name = place.name + LEASE_SUFFIX;
    [this.#ledger, this.#table, this.#progress] = ["", LEASE_SUFFIX, PROGRESS_SUFFIX].map(
      qualified,
    );
    this.#expiry = `expires_at = UTC_TIMESTAMP(3) + INTERVAL ${seconds} SECOND`;
  }

  /** Goes in each transaction that writes the ledger. It fails unless the token is ours. */
  get fence(): string {
    return `UPDATE ${this.#table} SET ${counting(`token = ${this.#token}`)} WHERE part = 'fence'`;
  }

  /** Frees the lease if it is ours and `condition` holds. */
  releasing(condition = "TRUE"): string {
    return `UPDATE ${this.#table} SET token = '', pinned = 0, changes = changes + 1
      WHERE part IN ('fence', 'lease') AND token = ${this.#token} AND ${condition}`;
  }

  isOurs(lease: Lease | undefined): boolean {
    return `'${lease?.token}'` === this.#token;
  }

  /** Nothing if the table or its rows are missing. */
  async read(): Promise<Lease | undefined> {
    const [fence, lease] = await this.query(
      `SELECT token, holder, node_id, node_address, changes, pinned,
         expires_at < UTC_TIMESTAMP(3) AS expired, UNIX_TIMESTAMP(SYSDATE(3)) AS clock
       FROM ${this.#table} WHERE part IN ('fence', 'lease') ORDER BY part`,
    ).catch((error) => codeOf(error) === NO_SUCH_TABLE ? [] : Promise.reject(this.#explain(error)));
    return lease && {
      token: lease.token ?? "",
      holder: lease.holder ?? "",
      node: { id: lease.node_id ?? "", address: lease.node_address ?? "" },
      renewals: lease.changes ?? "",
      writes: fence.changes ?? "",
      isPinned: fence.pinned === "1",
      looksExpired: lease.expired === "1",
      now: Number(lease.clock),
    };
  }

  async create(): Promise<void> {
    await this.query(
      `CREATE TABLE IF NOT EXISTS ${this.#table} (part varchar(8) NOT NULL PRIMARY KEY,
         token varchar(36) NOT NULL DEFAULT '', changes bigint unsigned NOT NULL DEFAULT 1,
         pinned tinyint NOT NULL DEFAULT 0, expires_at datetime(3), holder text, node_id text,
         node_address text) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin`,
    ).catch((error) => Promise.reject(this.#explain(error)));
    await this.query(`INSERT IGNORE INTO ${this.#table} (part) VALUES ('fence'), ('lease')`)
      .catch((error) => Promise.reject(this.#explain(error)));
  }

  /** Fails if either row has changed since `seen`, as by the mark of a statement. */
  async take(seen: Lease, { id, address }: NodeName): Promise<void> {
    const isAsSeen = `changes = IF(part = 'fence', ${seen.writes}, ${seen.renewals})`;
    await this.query(
      `UPDATE ${this.#table} SET ${counting(isAsSeen)}, token = ${this.#token}, pinned = 0,
         ${this.#expiry}, holder = CONCAT('connection ', CONNECTION_ID(), ' (', USER(),
           ') on the node ', @@hostname, ':', @@port),
         node_id = ${text(id)}, node_address = ${text(address)}
       WHERE part IN ('fence', 'lease')`,
    ).catch((error) => Promise.reject(this.#explain(error)));
  }

  /** False if the lease is no longer ours. */
  async renew(): Promise<boolean> {
    const ours = `WHERE part = 'lease' AND token = ${this.#token}`;
    const rows = await this.query(
      `UPDATE ${this.#table} SET changes = changes + 1, ${this.#expiry} ${ours};
       SELECT 1 FROM ${this.#table} ${ours}`,
    ).catch((error) => codeOf(error) === NO_SUCH_TABLE ? [] : Promise.reject(error));
    return rows.length > 0;
  }

  /** Fails unless the token is ours. */
  async pin(): Promise<void> {
    await this.query(this.fence.replace(/ WHERE part = 'fence'$/, ", pinned = 1$&"));
  }

  /** Whether a statement that no fence can stop has been started, and has not reported back. */
  async hasRunningMark(): Promise<boolean> {
    const rows = await this.#ifThere(`SELECT 1 FROM ${this.#progress} WHERE state = 'running'`);
    return rows !== undefined && rows > 0;
  }

  async hasLedger(): Promise<boolean> {
    return await this.#ifThere(`SELECT 1 FROM ${this.#ledger} LIMIT 0`) !== undefined;
  }

  /** False if this user may not. */
  async drop(): Promise<boolean> {
    return await unlessRefused(this.query(`DROP TABLE IF EXISTS ${this.#table}`)) !== undefined;
  }

  /** The number of rows. A user with rights on single tables is denied those that do not exist. */
  #ifThere(sql: string): Promise<number | undefined> {
    return this.query(sql).then(
      ({ length }) => length,
      (error) =>
        [NO_SUCH_TABLE, ACCESS_DENIED].includes(codeOf(error)) ? undefined : Promise.reject(error),
    );
  }

  #explain(error: unknown): unknown {
    if (codeOf(error) === NO_SUCH_COLUMN) {
      return new DatabaseError(`The table ${this.name} exists but is not Mutastructura's.`, {
        hint: "On a cluster the lock needs that name. Give the ledger another with --table.",
      });
    }
    if (error instanceof DatabaseError && codeOf(error) === ACCESS_DENIED) {
      error.details.hint = `On a cluster the lock is kept in the table ${this.name}. ` +
        "Grant CREATE, SELECT, INSERT and UPDATE on it.";
    }
    return error;
  }
}

/** Only a real change is certified. An integer's overflow is an error under every `sql_mode`. */
function counting(condition: string): string {
  return `changes = changes + CAST(IF(${condition}, 1, ~0) AS UNSIGNED)`;
}
