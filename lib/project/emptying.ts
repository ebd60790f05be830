/** Drops everything in a database, once the user has agreed. */
import { DatabaseError, type Finding } from "../base/errors.ts";
import type { Database, Ledger } from "../engines/database.ts";
import { forgetRows } from "../history/ledger.ts";
import { labelOf } from "../schema/objects.ts";
import { lock } from "./connect.ts";
import type { DatabaseOptions } from "./options.ts";
import { warn } from "./project.ts";
import { askFirst, type Confirm } from "./protection.ts";

const SLOW_MS = 5000;

/** The options of {@linkcode clean}. */
export interface CleanOptions extends DatabaseOptions {
  /** It is told the schemas that are about to be emptied. */
  readonly confirm?: Confirm;
  /** Drops nothing, needs no `confirm`, and returns what there is to drop. */
  readonly dryRun?: boolean;
}

/** What {@linkcode clean} did, or in a dry run would do. */
export interface CleanResult {
  /** The name of the database. */
  readonly cleaned: string;
  /** The schemas that were emptied. */
  readonly schemas: readonly string[];
  /** In a dry run, the objects that this user can see, such as `table users`. */
  readonly planned: readonly string[];
  /** What stays, or may stay unseen. With none, and outside a dry run, the database is empty. */
  readonly warnings: readonly Finding[];
}

export async function empty(
  command: string,
  database: Database,
  options: CleanOptions,
): Promise<CleanResult> {
  const { name, ledger } = database;
  const facts = { cleaned: name, schemas: await database.schemas(), planned: [], warnings: [] };
  if (options.dryRun) return { ...facts, planned: await contentsOf(database) };
  await askFirst(command, database, facts.schemas, options.confirm);
  await lock(database, options);
  const hint = "If it must go too, drop it as a user who has the right.";
  const message = "Still dropping. An open transaction of another connection can hold that up.";
  const timer = setTimeout(() => options.onEvent?.({ type: "waiting", message }), SLOW_MS);
  const left = await database.dropEverything().finally(() => clearTimeout(timer));
  const warnings = warn(
    left.map((message) => ({ kind: "not-dropped", name, message, hint })),
    options,
  );
  await emptyLedger(ledger);
  return { ...facts, warnings };
}

/** With --table, the ledger may be in another database, where it would outlive what it records. */
async function emptyLedger(ledger: Ledger): Promise<void> {
  try {
    const { rows, steps } = await ledger.read();
    await ledger.write([
      ...forgetRows(rows),
      ...steps.map(({ name, step }) => ({ kind: "forget-steps", name, from: step } as const)),
    ]);
  } catch (error) {
    if (error instanceof DatabaseError) {
      error.details.state = "The objects were dropped, but a ledger may still list the migrations.";
    }
    throw error;
  }
}

async function contentsOf(database: Database): Promise<string[]> {
  const { ledger } = database;
  const objects = (await database.readSchema(false))
    .filter(({ kind, name, parent }) => !parent && !(kind === "schema" && name === "public"));
  // A ledger that `migrate` would refuse is no obstacle to `clean`.
  const hasLedger = await ledger.read().then(
    ({ rows, steps }) => rows.length + steps.length > 0,
    (error) => error instanceof DatabaseError ? false : Promise.reject(error),
  );
  return [...objects.map(labelOf).sort(), ...hasLedger ? [`ledger ${ledger.place.name}`] : []];
}
