/**
 * What a file's effect depends on beside its own bytes. The ledger's checksum is of those alone, so
 * each input has a row of its own in the progress table.
 */
import type { LedgerChange, StepRow } from "./ledger.ts";

/** Below the numbers of real steps, where earlier releases pass them over. */
const STEPS = { includes: -1, values: -2 } as const;

export type InputKind = keyof typeof STEPS;

export interface Input {
  readonly digest: string;
  /** How many files or values went into it. */
  readonly count: number;
}

export interface HasInputs {
  readonly name: string;
  /** Nothing if it has none of that kind. It may have to read the whole file. */
  input(kind: InputKind): Input | undefined;
}

const KINDS = Object.keys(STEPS) as InputKind[];

/** An input with no row is unknown, and counts as unchanged: an upgrade must make nothing due. */
export function hasSameInputs(migration: HasInputs, recorded: readonly StepRow[]): boolean {
  return KINDS.every((kind) => {
    const row = recorded.find(({ step }) => step === STEPS[kind]);
    if (!row) return true;
    const { digest, count = 0 } = migration.input(kind) ?? {};
    // A call that leaves a placeholder out has no new value for it.
    return digest === row.checksum || (kind === "values" && count < row.statements);
  });
}

export function recordInputs(
  migration: HasInputs,
  recorded: readonly StepRow[],
): LedgerChange[] {
  const { name } = migration;
  return [
    ...forgetInputs(recorded),
    ...KINDS.flatMap((kind): LedgerChange[] => {
      const input = migration.input(kind);
      if (!input) return [];
      const facts = { step: STEPS[kind], statements: input.count, checksum: input.digest, line: 0 };
      return [{ kind: "add-step", step: { name, direction: "up", state: "input", ...facts } }];
    }),
  ];
}

export function forgetInputs(recorded: readonly StepRow[]): LedgerChange[] {
  return recorded.slice(0, 1).map(({ name }) => ({ kind: "forget-inputs", name }));
}
