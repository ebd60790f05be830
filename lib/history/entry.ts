/** One migration, as the folder and the ledger have it. */
import type { HasInputs } from "./inputs.ts";
import type { LedgerRow, Recordable, StepRow } from "./ledger.ts";

/** Where a migration stands. */
export type MigrationState =
  | "applied"
  | "pending"
  | "changed"
  | "missing"
  | "partial"
  | "repeatable";

export interface Plannable extends Recordable, HasInputs {
  /** It stands for every migration before it, in a database that has none of them. */
  readonly isBaseline: boolean;
  /** Whether a stored checksum is that of this file, give or take its BOM and line ends. */
  matches(checksum: string): boolean;
  readonly up: { text(): Iterable<string> };
}

export interface Entry<M extends Plannable = Plannable> {
  readonly name: string;
  readonly state: MigrationState;
  /** Absent if the file is missing. */
  readonly migration?: M;
  /** Every row of this name: the oldest ledger may have several, and a row may record a failure. */
  readonly rows: readonly LedgerRow[];
  /** The row that says it was applied. */
  readonly applied?: LedgerRow;
  /** The progress of a run that stopped in it. */
  readonly steps: readonly StepRow[];
  /** What its inputs were when it was applied. */
  readonly inputs: readonly StepRow[];
  /** `applied` records the file as it is now, with its inputs. */
  readonly current: boolean;
}
