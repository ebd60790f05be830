/** The lock on a cluster: the named locks of this node, and on top of them a lease in a table. */
import { DatabaseError } from "../../../base/errors.ts";
import type { LedgerPlace } from "../../../history/ledger.ts";
import type { Held } from "../../database.ts";
import { ConnectionLock, type ServerLock } from "../../lock.ts";
import { LockLost, unlessRefused } from "../../query.ts";
import type { Connection } from "../connection.ts";
import type { NamedLocks } from "../locks.ts";
import { codeOf, isConflict, isPassing, retrying } from "./conflicts.ts";
import { type Lease, LeaseTable, NO_SUCH_TABLE, OUT_OF_RANGE } from "./lease_table.ts";
import type { ClusterNode } from "./node.ts";
import { postWitness } from "./witness.ts";

const LEASE_SECONDS = 5;
const RENEWAL_SECONDS = 1;
/** Long DDL holds up the holder and the waiter alike, so a gap between two looks counts little. */
const LONGEST_GAP_SECONDS = 1;
const WITNESS_RETRY_SECONDS = 10;
/** Two nodes have created a table at once, or its definition changed under a statement. */
const CREATED_MEANWHILE = ["1050", "1412"];
const UNKNOWN: Held = { holder: "another runner, or is held up by the cluster" };

export interface LeaseParts {
  readonly control: Connection;
  readonly node: ClusterNode;
  readonly locks: NamedLocks;
  readonly place: LedgerPlace;
  connect(): Promise<Connection>;
}

export class LeaseLock implements ServerLock {
  readonly #local: ConnectionLock;
  readonly #table: LeaseTable;
  #timer: ReturnType<typeof setInterval> | undefined;
  #renewal: Promise<void> | undefined;
  #renewedAt = 0;
  /** What a waiter saw last, and for how long it has seen no change. */
  #watched: { lease: Lease; quietSeconds: number } | undefined;
  /** No look has shown a sign of life. */
  #isUnchanged = true;
  #witness: Connection | undefined;
  #witnessDueAt = Infinity;

  constructor(private readonly parts: LeaseParts) {
    this.#local = new ConnectionLock(parts.locks);
    this.#table = new LeaseTable(parts.control.query, parts.place, LEASE_SECONDS);
  }

  get fence(): string {
    return this.#table.fence;
  }

  get #isHeld(): boolean {
    return this.#timer !== undefined;
  }

  async tryTake(): Promise<Held | undefined> {
    if (this.#isHeld) return undefined;
    try {
      const local = await this.#local.tryTake();
      const held = local ? await this.#behind(local) : await this.#tryLease();
      if (held) return held;
    } catch (error) {
      const isRace = [OUT_OF_RANGE, NO_SUCH_TABLE, ...CREATED_MEANWHILE].includes(codeOf(error));
      if (!isRace && !isPassing(error)) throw error;
      return UNKNOWN;
    }
    this.#timer = setInterval(() => this.#tick(), RENEWAL_SECONDS * 1000);
    // Taking it has caught up with every earlier holder, and none can write after that.
    await this.parts.node.stopCatchingUp();
    await this.#postWitness();
  }

  beat(): Promise<void> {
    return this.#isHeld ? this.renew() : this.#local.beat();
  }

  idleSecondsOfSession(): Promise<number> {
    return this.#local.idleSecondsOfSession();
  }

  /** Asks only if this process has stood still. A lease that nobody took is still ours. */
  async confirm(): Promise<void> {
    const isStale = (): boolean => Date.now() - this.#renewedAt > LEASE_SECONDS * 1000 / 2;
    // The answer to a renewal from before the pause proves nothing.
    if (this.#isHeld && isStale()) await this.#renewal;
    if (this.#isHeld && isStale()) await this.renew();
  }

  /** Rejects, and aborts the control connection's `lost`, if another runner has the lease. */
  async renew(): Promise<void> {
    const { control } = this.parts;
    const sentAt = Date.now();
    if (!await retrying(() => this.#table.renew())) control.destroy(new LockLost());
    control.lost.throwIfAborted();
    this.#renewedAt = sentAt;
  }

  /** Runs a transaction of our own, which leaves nothing if it fails. */
  guard(transact: () => Promise<void>): Promise<void> {
    return retrying(async () => {
      try {
        await transact();
      } catch (error) {
        if (this.#isHeld) await this.renew();
        if (codeOf(error) !== CREATED_MEANWHILE[0]) throw error;
      }
    });
  }

  isConflict(engineCode: string): boolean {
    return isConflict(engineCode);
  }

  /** Keeps others from taking over until this runner ends, however long it stands still. */
  pin(): Promise<void> {
    return this.guard(() => this.#table.pin());
  }

  /** Whatever fails here, the witness or the expiry makes up for. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#isHeld) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#witness?.destroy();
    try {
      await retrying(() => this.#release());
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
    }
  }

  /** A database without a ledger, as after `clean`, keeps nothing of ours. */
  async #release(): Promise<void> {
    if (!await this.#table.hasLedger()) {
      await this.#table.pin();
      if (await this.#table.drop()) return;
    }
    await this.parts.control.query(this.#table.releasing());
  }

  /** Who has this node's named locks may itself be waiting for a runner on another node. */
  async #behind(local: Held): Promise<Held> {
    const lease = await this.#table.read();
    const isElsewhere = lease?.token && await this.parts.node.locate(lease.node) !== "here";
    return isElsewhere ? { holder: lease.holder } : local;
  }

  async #tryLease(): Promise<Held | undefined> {
    const table = this.#table;
    let lease = await table.read();
    if (!lease) {
      await table.create();
      lease = await table.read();
    }
    if (!lease) return UNKNOWN;
    const held = lease.token === "" || table.isOurs(lease) ? undefined : await this.#judge(lease);
    if (held) return held;
    this.#renewedAt = Date.now();
    await table.take(lease, await this.parts.node.name());
  }

  /** Nothing if the lease may be taken from its holder. */
  async #judge(lease: Lease): Promise<Held | undefined> {
    // We have this node's named locks, so a holder here has ended, and so has its statement.
    if (await this.parts.node.locate(lease.node) !== "elsewhere") return undefined;
    if (this.#quietSeconds(lease) < LEASE_SECONDS) {
      return { holder: lease.holder, isLapsing: lease.looksExpired && this.#isUnchanged };
    }
    if (!lease.isPinned && !await this.#table.hasRunningMark()) return undefined;
    return {
      holder: `${lease.holder}, which is silent but may still be running a statement`,
      hint: "Run against that node, which can tell whether the statement has ended.",
    };
  }

  /** Clocks differ between nodes, so the lease is timed by this node's alone. */
  #quietSeconds(lease: Lease): number {
    const { lease: last, quietSeconds: before = 0 } = this.#watched ?? {};
    const isSame = last?.token === lease.token && last.renewals === lease.renewals &&
      last.writes === lease.writes;
    this.#isUnchanged &&= !last || isSame;
    const gap = isSame ? Math.min(Math.max(lease.now - last.now, 0), LONGEST_GAP_SECONDS) : 0;
    this.#watched = { lease, quietSeconds: isSame ? before + gap : 0 };
    return this.#watched.quietSeconds;
  }

  #tick(): void {
    // A loss is reported through the control connection.
    this.#renewal ??= this.renew().catch(() => {}).finally(() => this.#renewal = undefined);
    if (Date.now() >= this.#witnessDueAt) this.#postWitness().catch(() => {});
  }

  /** A run goes on without one, as on a server that has no connection to spare. */
  async #postWitness(): Promise<void> {
    const { control, locks } = this.parts;
    const again = (): void => void (this.#witnessDueAt = Date.now() + WITNESS_RETRY_SECONDS * 1000);
    this.#witnessDueAt = Infinity;
    this.#witness?.destroy();
    const connection = this.#witness = await unlessRefused(this.parts.connect());
    if (!connection) return again();
    if (!this.#isHeld) return connection.destroy();
    await postWitness(connection, { table: this.#table, locks, controlId: control.id }, again)
      .catch(again);
  }
}
