import { unlessRefused } from "../engines/query.ts";
import type { Migration } from "../files/folder.ts";
import { recordInputs } from "../history/inputs.ts";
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
    const { rows = [], steps = [], inputs = [] } = byName.get(migration.name) ?? {};
    return [
      ...forgetRows(rows),
      ...forgetProgress(steps),
      { kind: "record", migration },
      ...recordInputs(migration, inputs),
    ];
  }).concat(progressChanges);
  if (!dryRun && changes.length > 0) {
    await database.ledger.create(changes.some(({ kind }) => kind === "add-step"));
    await database.ledger.write(changes);
  }
  return namesOf(lacking);
}

/** Of a repeatable that an earlier release ran, so that the next new value is noticed. */
export async function recordUnknownValues(
  { entries, database: { ledger } }: Project,
): Promise<void> {
  const changes = entries.flatMap(({ migration, current, inputs }) =>
    current && inputs.length === 0 && migration?.kind === "repeatable" && migration.input("values")
      ? recordInputs(migration, [])
      : []
  );
  // With nothing to apply, a run needs no right to write.
  if (changes.length > 0) {
    await unlessRefused(ledger.create(true).then(() => ledger.write(changes)));
  }
}
