import type { Migration } from "../files/folder.ts";
import { forgetProgress, forgetRows, type LedgerChange } from "../history/ledger.ts";
import { namesOf } from "../history/names.ts";
import type { ChangeOptions } from "./options.ts";
import type { Project } from "./project.ts";

/** Adds those that the ledger lacks, in one transaction, and returns their names. */
export async function recordWithoutRunning(
  migrations: readonly Migration[],
  { entries, database }: Project,
  { dryRun }: ChangeOptions,
  progressChanges: readonly LedgerChange[] = [],
): Promise<string[]> {
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  const lacking = migrations.filter(({ name }) => !byName.get(name)?.applied);
  const changes = lacking.flatMap((migration): LedgerChange[] => {
    const { rows = [], steps = [] } = byName.get(migration.name) ?? {};
    return [...forgetRows(rows), ...forgetProgress(steps), { kind: "record", migration }];
  }).concat(progressChanges);
  if (!dryRun && changes.length > 0) {
    await database.ledger.create(progressChanges.length > 0);
    await database.ledger.write(changes);
  }
  return namesOf(lacking);
}
