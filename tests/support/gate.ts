import { DatabaseSync } from "node:sqlite";
import { connect } from "./clients.ts";
import type { TestDatabase } from "./databases.ts";

const POLL_MS = 20;
const POLL_LIMIT = 3000;

/** Holds a runner in the middle of a statement, for as long as a test needs. */
export interface Gate extends AsyncDisposable {
  /** Blocks until the gate opens. On a server it adds 1 to `gate.n`. */
  sql: string;
  /** Waits until a statement is blocked, and returns its connection's id. Servers only. */
  reached(): Promise<string>;
  /** Whether a statement is blocked. Servers only. */
  isReached(): Promise<boolean>;
  open(): Promise<void>;
  /** Closes it again. */
  close(): Promise<void>;
}

/** Polls for something that gives no other notice. */
export async function until<T>(look: () => T | Promise<T>): Promise<NonNullable<T>> {
  for (let polls = 0; polls < POLL_LIMIT; polls++) {
    const found = await look();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  throw new Error(`This never came true: ${look}`);
}

/** On a server, a transaction that has changed the one row of a table named `gate`. */
export async function closedGate(db: TestDatabase): Promise<Gate> {
  if (db.engine === "sqlite3") return closedFile(`${db.connection}.gate`);
  await db.exec("CREATE TABLE gate (n integer); INSERT INTO gate VALUES (0)");
  const keeper = await connect(db.engine, db.connection);
  const close = (): Promise<void> => keeper.exec("BEGIN; UPDATE gate SET n = -1");
  await close();
  const blocked = (): Promise<string | null> =>
    db.value(
      db.engine === "postgresql"
        ? `SELECT pid FROM pg_stat_activity
           WHERE datname = current_database() AND wait_event_type = 'Lock'`
        : `SELECT id FROM information_schema.processlist
           WHERE db = DATABASE() AND info RLIKE '^(UPDATE|ALTER TABLE|LOCK TABLES) gate'`,
    );
  return {
    sql: "UPDATE gate SET n = n + 1;",
    reached: () => until(blocked),
    isReached: async () => await blocked() !== null,
    open: () => keeper.exec("ROLLBACK"),
    close,
    [Symbol.asyncDispose]: () => keeper[Symbol.asyncDispose](),
  };
}

/** SQLite locks whole files, so the gate is a second one. */
function closedFile(path: string): Gate {
  const keeper = new DatabaseSync(path);
  keeper.exec("CREATE TABLE gate (n integer); BEGIN IMMEDIATE");
  const unknowable = (): Promise<never> => Promise.reject(new Error("SQLite does not tell."));
  return {
    sql: `ATTACH '${path}' AS other; UPDATE other.gate SET n = n + 1;`,
    reached: unknowable,
    isReached: unknowable,
    open: () => Promise.resolve(keeper.exec("ROLLBACK")),
    close: () => Promise.resolve(keeper.exec("BEGIN IMMEDIATE")),
    [Symbol.asyncDispose]: () => Promise.resolve(keeper.close()),
  };
}
