import { DatabaseError, type Finding, UsageError } from "../base/errors.ts";
import type { Database, Ledger } from "../engines/database.ts";
import { forgetRows } from "../history/ledger.ts";
import { connect, lock } from "../project/connect.ts";
import { warnIfMissing } from "../project/likely_mistakes.ts";
import type { DatabaseOptions } from "../project/options.ts";
import { warn } from "../project/project.ts";
import { labelOf } from "../schema/objects.ts";

/** The options of {@linkcode clean}. */
export interface CleanOptions extends DatabaseOptions {
  /** Given the database's name and a fuller description, it must return that name. */
  readonly confirm?: (name: string, description: string) => string | Promise<string>;
  /** Drops nothing, needs no `confirm`, and returns what there is to drop. */
  readonly dryRun?: boolean;
}

/** What {@linkcode clean} did, or in a dry run would do. */
export interface CleanResult {
  /** The name of the database. */
  readonly cleaned: string;
  /** In a dry run, the objects that this user can see, such as `table users`. */
  readonly planned: readonly string[];
  /** What stays, or may stay unseen. With none, and outside a dry run, the database is empty. */
  readonly warnings: readonly Finding[];
}

/** Drops everything in the database, the ledger included. */
export async function clean(options: CleanOptions): Promise<CleanResult> {
  await using database = await connect(options, { writes: !options.dryRun });
  const { name, label, ledger } = database;
  warnIfMissing(database, options);
  if (options.dryRun) return { cleaned: name, planned: await contentsOf(database), warnings: [] };
  if (await options.confirm?.(name, label) !== name) {
    throw new UsageError(`clean was not confirmed with the database's name, ${name}.`, {
      state: "Nothing was dropped.",
      hint: "Type the name when asked, or pass --yes.",
    });
  }
  await lock(database, options);
  const hint = "If it must go too, drop it as a user who has the right.";
  const left = await database.dropEverything();
  const warnings = warn(
    left.map((message) => ({ kind: "not-dropped", name, message, hint })),
    options,
  );
  await emptyLedger(ledger);
  return { cleaned: name, planned: [], warnings };
}

/** With --table, the ledger may be in another database, where it would outlive what it records. */
async function emptyLedger(ledger: Ledger): Promise<void> {
  try {
    const { rows, steps } = await ledger.read();
    await ledger.write([
      ...forgetRows(rows),
      ...steps.map(({ name }) => ({ kind: "forget-steps", name, from: 0 } as const)),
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
