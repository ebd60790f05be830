/** What the ledger must hold, given what it held and what we have written since. */
import type { Claim, LedgerChange, LedgerRow } from "./ledger.ts";

export interface ExpectedRow extends Claim {
  /** The change that writes this row again. */
  readonly writtenBy: LedgerChange;
}

export function expectedRows(
  before: readonly LedgerRow[],
  changes: readonly LedgerChange[],
): ExpectedRow[] {
  // A new row's id is the server's to choose, so its name stands in.
  const rows = new Map<number | string, ExpectedRow>(
    before.map((row) => [row.id, { ...row, writtenBy: { kind: "put-back", row } }]),
  );
  for (const change of changes) {
    if (change.kind === "forget") rows.delete(change.id);
    if (change.kind !== "record") continue;
    const { migration, migration: { name, checksum }, id = name } = change;
    rows.set(id, { name, checksum, success: true, writtenBy: { kind: "record", migration } });
  }
  return [...rows.values()];
}

/** The first way in which the rows are not those expected, as a clause. */
export function discrepancy(
  expected: readonly Claim[],
  found: readonly Claim[],
): string | undefined {
  const keyOf = ({ name, checksum, success }: Claim): string => `${+success} ${checksum} ${name}`;
  const unmatched = Map.groupBy(found, keyOf);
  const lacking = expected.find((row) => !unmatched.get(keyOf(row))?.pop());
  const [extra] = [...unmatched.values()].flat();
  if (!lacking) return extra && `a row for ${extra.name} is added`;
  const isThere = found.some(({ name }) => name === lacking.name);
  return `the row of ${lacking.name} is ${isThere ? "altered" : "gone"}`;
}
