/** What stands between a command and the loss of data. */
import { UsageError } from "../base/errors.ts";
import type { Database } from "../engines/database.ts";
import type { ChangeOptions } from "./options.ts";

/**
 * Given the database's name, a fuller description and what is about to go, it must return that
 * name.
 */
export type Confirm = (
  name: string,
  description: string,
  items: readonly string[],
) => string | Promise<string>;

export function refuseIfProtected(command: string, options: ChangeOptions): void {
  if (!options.protected || options.dryRun) return;
  throw new UsageError(`The database is protected, so ${command} is refused.`, {
    state: "Nothing was changed.",
    hint:
      "Check which environment and connection are chosen. To change this database, add a migration.",
  });
}

export async function askFirst(
  command: string,
  { name, label }: Database,
  items: readonly string[],
  ask: Confirm | undefined,
): Promise<void> {
  if (await ask?.(name, label, items) === name) return;
  throw new UsageError(`${command} was not confirmed with the database's name, ${name}.`, {
    state: command === "rollback" ? "Nothing was undone." : "Nothing was dropped.",
    hint: "Type the name when asked, or pass --yes.",
  });
}
