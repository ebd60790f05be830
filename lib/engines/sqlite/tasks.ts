/** The blocking half of a session. It runs in a worker, so that signals are still heard. */
import type { DatabaseSync } from "node:sqlite";
import { connect, rowsOf } from "./connection.ts";
import { drain } from "./drain.ts";

export type Task =
  /** A statement that has done all its work, or failed, before any row. */
  | string
  | {
    readonly do: "open";
    readonly path: string;
    readonly timeout: number;
    /** Shared memory. Once it is not zero, nothing more may run, least of all a `COMMIT`. */
    readonly abandoned: Int32Array;
  }
  | { readonly do: "query"; readonly sql: string }
  | {
    readonly do: "record";
    readonly sql: string;
    /** For a later `restore-changes`. */
    readonly savesChanges: boolean;
    readonly mayBeReadOnly: boolean;
  }
  | { readonly do: "restore-changes" | "reset" | "close" }
  /** Lets a pragma that only works on an empty file take effect although the ledger is there. */
  | { readonly do: "rebuild-if-new"; readonly ledger: readonly string[] };

export interface Outcome {
  readonly completed: number;
  readonly error?: string;
  /** The rows of the last query. */
  readonly rowCount: number;
}

export class TaskRunner {
  #database: DatabaseSync | undefined;
  #open!: () => DatabaseSync;
  #abandoned: Int32Array = new Int32Array(1);
  #changes = 0;
  #rowCount = 0;

  run(tasks: readonly Task[]): Outcome {
    let completed = 0;
    try {
      for (; completed < tasks.length; completed++) {
        this.#perform(tasks[completed]);
        if (Atomics.load(this.#abandoned, 0) === 0) continue;
        this.#close();
        break;
      }
      return { completed, rowCount: this.#rowCount };
    } catch (error) {
      return { completed, rowCount: 0, error: (error as Error).message };
    }
  }

  #perform(task: Task): void {
    if (typeof task === "string") return this.#connected.exec(task);
    switch (task.do) {
      case "open":
        this.#open = () => connect(task.path, task.timeout);
        this.#abandoned = task.abandoned;
        return;
      case "query":
        this.#rowCount = drain(this.#connected, task.sql);
        return;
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
        return this.#database?.isTransaction ? undefined : this.#close();
      case "close":
        return this.#close();
    }
  }

  get #connected(): DatabaseSync {
    return this.#database ??= this.#open();
  }

  #close(): void {
    this.#database?.close();
    this.#database = undefined;
  }

  #record({ sql, savesChanges, mayBeReadOnly }: Extract<Task, { do: "record" }>): void {
    const database = this.#connected;
    if (savesChanges) this.#changes = Number(rowsOf(database, "SELECT changes() AS n")[0].n);
    const isReadOnly = mayBeReadOnly && rowsOf(database, "PRAGMA query_only")[0].query_only === "1";
    database.exec(isReadOnly ? `PRAGMA query_only = 0; ${sql}; PRAGMA query_only = 1` : sql);
  }

  #rebuildIfNew(ledger: readonly string[]): void {
    const database = this.#connected;
    const tables = rowsOf(database, "SELECT tbl_name FROM main.sqlite_schema");
    const isNew = tables.every(({ tbl_name }) => ledger.includes(tbl_name ?? ""));
    if (isNew && !database.isTransaction) database.exec("VACUUM");
  }
}
