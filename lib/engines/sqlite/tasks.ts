/** The blocking half of a session. It runs in a worker, so that signals are still heard. */
import type { DatabaseSync } from "node:sqlite";
import type { Row } from "../../history/ledger.ts";
import { unpack } from "../../platform/worker.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import { connect, rowsOf, type Setup } from "./connection.ts";
import { drain } from "./drain.ts";
import { canRollBack, readState, restoreState, setCounters, valueOf } from "./state.ts";

export type Task =
  /** A statement that has done all its work, or failed, before any row. */
  | string
  /** The same, packed. */
  | ArrayBuffer
  | {
    readonly do: "open";
    readonly path: string;
    readonly timeout: number;
    readonly setup: Setup;
    /** Shared memory. Once it is not zero, nothing more may run, least of all a `COMMIT`. */
    readonly abandoned: Int32Array;
    /** Shared memory, for the index of the task that is running. */
    readonly current: Int32Array;
  }
  /** The first drops the rows, and the second returns them. */
  | { readonly do: "drain" | "query"; readonly sql: string }
  | { readonly do: "read-state"; readonly savesChanges: boolean }
  | { readonly do: "restore-state"; readonly held: readonly StateItem[] }
  | {
    readonly do: "record";
    readonly sql: string;
    /** For a later `restore-changes`. */
    readonly savesChanges: boolean;
    readonly mayBeReadOnly: boolean;
  }
  | { readonly do: "restore-changes" | "reset" | "roll-back" }
  /** Lets a pragma that only works on an empty file take effect although the ledger is there. */
  | { readonly do: "rebuild-if-new"; readonly ledger: readonly string[] };

/** What the last task that has an answer gave. */
export interface Answer {
  readonly rowCount?: number;
  readonly rows?: Row[];
  readonly held?: StateItem[];
  readonly isWhole?: boolean;
}

export interface Outcome extends Answer {
  readonly completed: number;
  readonly error?: string;
}

export class TaskRunner {
  #database: DatabaseSync | undefined;
  #open!: () => DatabaseSync;
  #abandoned: Int32Array = new Int32Array(1);
  #current: Int32Array = new Int32Array(1);
  #changes = 0;
  #timeout = "";

  run(tasks: readonly Task[]): Outcome {
    let completed = 0;
    let answer: Answer | undefined;
    try {
      for (; completed < tasks.length; completed++) {
        this.#current[0] = completed;
        answer = this.#perform(tasks[completed]) ?? answer;
        if (Atomics.load(this.#abandoned, 0) === 0) continue;
        this.#close();
        break;
      }
      return { completed, ...answer };
    } catch (error) {
      return { completed, error: (error as Error).message };
    }
  }

  #perform(task: Task): Answer | void {
    if (typeof task === "string") return this.#connected.exec(task);
    if (task instanceof ArrayBuffer) return this.#connected.exec(unpack(task));
    switch (task.do) {
      case "open":
        this.#open = () => connect(task.path, task.timeout, task.setup);
        this.#timeout = String(task.timeout);
        this.#abandoned = task.abandoned;
        this.#current = task.current;
        return;
      case "drain":
        return { rowCount: drain(this.#connected, task.sql) };
      case "query":
        return { rows: rowsOf(this.#connected, task.sql) };
      case "read-state": {
        if (task.savesChanges) this.#saveChanges();
        const changes = { kind: "counter", name: "changes", value: String(this.#changes) };
        // A later run has its own limit on waiting.
        const held = readState(this.#connected)
          .filter(({ name, value }) => name !== "busy_timeout" || value !== this.#timeout);
        return { held: [...held, changes] };
      }
      case "restore-state":
        this.#changes = Number(task.held.find(({ name }) => name === "changes")?.value) || 0;
        return restoreState(this.#connected, task.held);
      case "record":
        return this.#record(task);
      case "restore-changes":
        return this.#connected.exec(
          `CREATE TEMP TABLE mutastructura_changes (n PRIMARY KEY) WITHOUT ROWID;
           INSERT INTO temp.mutastructura_changes
           WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up)
           SELECT n FROM up LIMIT ${this.#changes};
           DROP TABLE temp.mutastructura_changes`,
        );
      case "rebuild-if-new":
        return this.#rebuildIfNew(task.ledger);
      case "reset":
        return this.#database?.isTransaction ? setCounters(this.#database, 0n) : this.#close();
      case "roll-back": {
        const isWhole = !this.#database || canRollBack(this.#database);
        this.#close();
        return { isWhole };
      }
    }
  }

  get #connected(): DatabaseSync {
    return this.#database ??= this.#open();
  }

  #close(): void {
    this.#database?.close();
    this.#database = undefined;
  }

  #saveChanges(): void {
    this.#changes = Number(valueOf(this.#connected, "SELECT changes()"));
  }

  #record({ sql, savesChanges, mayBeReadOnly }: Extract<Task, { do: "record" }>): void {
    const database = this.#connected;
    if (savesChanges) this.#saveChanges();
    const isReadOnly = mayBeReadOnly && valueOf(database, "PRAGMA query_only") === "1";
    database.exec(isReadOnly ? `PRAGMA query_only = 0; ${sql}; PRAGMA query_only = 1` : sql);
  }

  #rebuildIfNew(ledger: readonly string[]): void {
    const database = this.#connected;
    const tables = rowsOf(database, "SELECT tbl_name FROM main.sqlite_schema");
    const isNew = tables.every(({ tbl_name }) => ledger.includes(tbl_name ?? ""));
    if (isNew && !database.isTransaction) database.exec("VACUUM");
  }
}
