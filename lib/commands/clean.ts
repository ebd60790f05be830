import { UsageError } from "../core/errors.ts";
import { forgetRows } from "../core/ledger.ts";
import { connect, lock } from "./connect.ts";
import type { DatabaseOptions } from "./options.ts";

/** The options of {@linkcode clean}. */
export interface CleanOptions extends DatabaseOptions {
  /** Given the database's name and a fuller description, it must return that name. */
  readonly confirm: (name: string, description: string) => string | Promise<string>;
}

/** What {@linkcode clean} did. */
export interface CleanResult {
  /** The name of the database, which is now empty. */
  readonly cleaned: string;
}

/** Drops everything in the database, the ledger included. */
export async function clean(options: CleanOptions): Promise<CleanResult> {
  await using database = await connect(options);
  const { name, label, ledger } = database;
  if (await options.confirm?.(name, label) !== name) {
    throw new UsageError(`clean was not confirmed with the database's name, ${name}.`, {
      state: "Nothing was dropped.",
      hint: "Type the name when asked, or pass --yes.",
    });
  }
  await lock(database, options);
  await database.dropEverything();

  // With --table, the ledger may be in another database, where it would outlive what it records.
  const { rows, steps } = await ledger.read();
  await ledger.write([
    ...forgetRows(rows),
    ...steps.map(({ name }) => ({ kind: "forget-steps", name, from: 0 } as const)),
  ]);
  return { cleaned: name };
}
