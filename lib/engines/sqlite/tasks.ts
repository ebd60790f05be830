/** The blocking half of a session. It runs in a worker, so that signals are still heard. */
import type { DatabaseSync } from "node:sqlite";
import { connect, rowsOf } from "./connection.ts";

export type Task =
  /** A statement that returns no rows. */
  | string
  | { readonly do: "open"; readonly path: string; readonly timeout: number }
  | { readonly do: "query"; readonly sql: string }
  | { readonly do: "record"; readonly sql: readonly string[] }
  | { readonly do: "restore-changes" | "reopen" | "rollback" | "close" }
  /** Lets a pragma that only works on an empty file take effect although the ledger is there. */
  | { readonly do: "rebuild-if-new"; readonly ledger: readonly string[] };

export interface Outcome {
  readonly completed: number;
  readonly error?: string;
  /** The rows of the last query. */
  readonly rowCount: number;
}

export class TaskRunner {
  #database!: DatabaseSync;
  #open!: () => DatabaseSync;
  #changes = 0;
  #rowCount = 0;

  run(tasks: readonly Task[]): Outcome {
    let completed = 0;
    try {
      for (; completed < tasks.length; completed++) this.#perform(tasks[completed]);
      return { completed, rowCount: this.#rowCount };
    } catch (error) {
      return { completed, rowCount: 0, error: (error as Error).message };
    }
  }

  #perform(task: Task): void {
    const database = this.#database;
    if (typeof task === "string") return database.exec(task);
    switch (task.do) {
      case "open":
        this.#open = () => connect(task.path, task.timeout);
        this.#database = this.#open();
        return;
      case "query": {
        // `exec` would stop at the first row.
        const statement = database.prepare(task.sql);
        statement.setReadBigInts(true);
        this.#rowCount = 0;
        for (const _ of statement.iterate()) this.#rowCount++;
        return;
      }
      case "record":
        return this.#record(task.sql);
      case "restore-changes":
        return database.exec(
          `CREATE TEMP TABLE mutastructura_changes (n PRIMARY KEY) WITHOUT ROWID;
           INSERT INTO temp.mutastructura_changes
           WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up)
           SELECT n FROM up LIMIT ${this.#changes};
           DROP TABLE temp.mutastructura_changes`,
        );
      case "rebuild-if-new": {
        const tables = rowsOf(database, "SELECT tbl_name FROM main.sqlite_schema");
        const isNew = tables.every(({ tbl_name }) => task.ledger.includes(tbl_name ?? ""));
        return isNew && !database.isTransaction ? database.exec("VACUUM") : undefined;
      }
      case "reopen":
        if (database.isTransaction) return;
        database.close();
        this.#database = this.#open();
        return;
      case "rollback":
        return database.isTransaction ? database.exec("ROLLBACK") : undefined;
      case "close":
        return database?.close();
    }
  }

  #record(statements: readonly string[]): void {
    const database = this.#database;
    const [{ changes }] = rowsOf(database, "SELECT changes() AS changes");
    const [{ query_only }] = rowsOf(database, "PRAGMA query_only");
    this.#changes = Number(changes);
    if (query_only === "1") database.exec("PRAGMA query_only = 0");
    // A savepoint is a transaction of its own, or part of the one that is open.
    database.exec(["SAVEPOINT mutastructura", ...statements, "RELEASE mutastructura"].join(";"));
    if (query_only === "1") database.exec("PRAGMA query_only = 1");
  }
}
