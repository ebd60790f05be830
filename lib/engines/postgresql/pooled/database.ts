/** A database behind a pooler, which is taken to pool transactions until it proves otherwise. */
import { DatabaseError } from "../../../base/errors.ts";
import type { Database, Held, OpenOptions, Pooler } from "../../database.ts";
import type { ServerConnection, ServerSession } from "../../server.ts";
import type { SessionOptions } from "../../session.ts";
import type { SqlLedger } from "../../sql_ledger.ts";
import { Connection } from "../connection.ts";
import { PostgresqlDatabase } from "../direct.ts";
import { type Facts, factsOf, findLedger } from "../ledger.ts";
import { unlessPoolIsFull, within } from "../pooler.ts";
import type { Settings } from "../settings.ts";
import { LIFTING_ALL } from "../timeouts.ts";
import { PooledControl } from "./control.ts";
import { AS_OURSELVES, askedFor, forOurQueries, setting } from "./local.ts";
import { TransactionLocks } from "./locks.ts";
import { whyNeedsSession } from "./needs.ts";

const LONGEST_TRY_MS = 2000;
const QUEUED: Held = { holder: "another runner, or the pooler has no server connection to spare" };

export async function openPooled(
  connection: Connection,
  settings: Settings,
  options: OpenOptions,
): Promise<Database> {
  connection.notePooler();
  await unlessPoolIsFull(refuseStatementPooling(connection, settings), settings);
  const control = new PooledControl(connection, settings);
  const facts = await unlessPoolIsFull(factsOf(control, options.table?.name), settings) as Facts;
  connection.noteServer(facts.server);
  control.isReadOnly = facts.readOnly === "connection";
  const ledger = await findLedger(control, facts, settings.database, options);
  return new PooledDatabase(control, settings, ledger, facts);
}

async function refuseStatementPooling({ query }: Connection, { label }: Settings): Promise<void> {
  await query("BEGIN").catch((error: DatabaseError) => {
    const said = error.details.detail ?? error.message;
    if (!/statement pooling|transaction blocks/i.test(said)) throw error;
    throw new DatabaseError(`The pooler of ${label} pools statements, and allows no transaction.`, {
      hint: "Use the server's direct address, or a pool with pool_mode = transaction or session.",
    });
  });
  await query("ROLLBACK");
}

class PooledDatabase extends PostgresqlDatabase {
  readonly pooler: Pooler = {
    whyNeedsSession: (statement) => whyNeedsSession(statement, this.facts.readOnly),
    keepsSessions: async () => this.#keepsSessions ||= await this.#provesSessions(),
  };
  #keepsSessions = false;
  #trying: Promise<Held | undefined> | undefined;

  constructor(
    protected override readonly control: PooledControl,
    settings: Settings,
    ledger: SqlLedger,
    facts: Facts,
    protected override readonly locks: TransactionLocks = new TransactionLocks(
      control,
      ledger.place,
    ),
  ) {
    super(control, settings, ledger, facts, locks);
  }

  /** A try that waits in the pooler's queue keeps its place, so that `--lock-timeout` holds. */
  override async tryLock(): Promise<Held | undefined> {
    const held = await within(LONGEST_TRY_MS, this.#trying ??= super.tryLock(), QUEUED);
    if (held !== QUEUED) this.#trying = undefined;
    // The holder has the work lock only during its transactions.
    return held && { holder: held.holder };
  }

  /** In the transaction that has the lock, so nothing is dropped once that is lost. */
  override async dropEverything(): Promise<string[]> {
    return await (await this.catalog()).dropEverything(this.control.write);
  }

  protected override async newSession(options: SessionOptions): Promise<ServerSession> {
    const { locks, outlast, quoting, facts: { encoding, readOnly } } = this;
    const parts = this.partsFor(options);
    const cancel = (processId: number): Promise<unknown> =>
      within(LONGEST_TRY_MS, this.#cancel(processId), undefined);
    if (this.#keepsSessions) {
      const { PostgresqlSession } = await import("../session.ts");
      return await PostgresqlSession.open(parts, outlast, { setup: this.#sessionSetup(), cancel });
    }
    const { PooledSession } = await import("./session.ts");
    return await PooledSession.open({
      ...parts,
      locks,
      outlast,
      cancel,
      quoting,
      encoding,
      readOnly,
    });
  }

  protected override async runAlone(sql: string): Promise<unknown> {
    if (!await this.pooler.keepsSessions()) {
      throw new DatabaseError(
        `An interrupted step needs \`${sql}\`, which needs a session, and the pooler does not keep one.`,
        { state: "Nothing was run.", hint: "Run again on the server's direct address." },
      );
    }
    await using connection = await Connection.openAgain(this.settings);
    for (const setup of this.#sessionSetup()) await connection.query(setup);
    await connection.query(
      `SELECT ${LIFTING_ALL}, pg_catalog.pg_advisory_lock(${this.locks.keys.work})`,
    );
    await connection.query(sql);
    return await connection.query(`SELECT pg_catalog.pg_advisory_unlock_all()`);
  }

  #sessionSetup(): string[] {
    return askedFor(this.settings).map((pair) => setting(pair, false));
  }

  /** It only reads. A transaction that it is told to begin gets our settings. */
  protected override async connect(): Promise<ServerConnection> {
    const { settings } = this;
    const connection = await Connection.openAgain(settings);
    return {
      query: (sql) =>
        sql.startsWith("BEGIN")
          ? unlessPoolIsFull(connection.query(`${sql}; ${forOurQueries(settings)}`), settings)
          : connection.query(sql),
      lost: connection.lost,
      destroy: () => connection.destroy(),
      [Symbol.asyncDispose]: () => connection[Symbol.asyncDispose](),
    };
  }

  /** The driver closes its end of a cancel request at once, and PgBouncer 1.18 crashes on that. */
  async #cancel(processId: number): Promise<unknown> {
    const sql = `${AS_OURSELVES.join("; ")};
      SELECT pg_catalog.pg_cancel_backend(pid) FROM pg_catalog.pg_locks
      WHERE locktype = 'advisory' AND pid = ${processId} AND (classid, objid) = (${this.locks.keys.work})`;
    if (!this.lost.aborted) return await this.control.query(sql);
    await using other = await Connection.open(this.settings);
    return await within(LONGEST_TRY_MS, other.query(sql), undefined);
  }

  /** A dry run may be on a standby or a pool of one, and risks nothing by doing without the proof. */
  async #provesSessions(): Promise<boolean> {
    const { hearsWhileIdle, isLeftAlone } = await import("./proof.ts");
    const { control, settings } = this;
    const connect = (): Promise<Connection> => Connection.open(settings);
    if (!control.isPinned) return await control.lend((client) => isLeftAlone(client, connect));
    await using client = await Connection.openAgain(settings);
    return await isLeftAlone(client, connect) && await hearsWhileIdle(client, control.write);
  }
}
