/** The parts that several commands' reports share. */
import type {
  ChangeOptions,
  CleanResult,
  Completed,
  Planned,
  RunOptions,
  StepKind,
  VerifyFinding,
} from "../../mod.ts";
import { lineOf } from "../base/position.ts";
import { count, formatDuration } from "../base/text.ts";
import { describeFinding } from "./problems.ts";
import type { Line } from "./terminal.ts";

const STEP_NAMES: Readonly<Record<StepKind, string>> = {
  "transaction": "one transaction",
  "own-transaction": "the file's own transaction",
  "statement": "outside a transaction",
  "locked": "under the file's own locks",
};

export function describeTotal(completed: readonly Completed[]): string {
  const milliseconds = completed.reduce((sum, { milliseconds }) => sum + milliseconds, 0);
  return `${count(completed.length, "migration")} in ${formatDuration(milliseconds)}`;
}

export function describePlan(
  verb: string,
  planned: readonly Planned[],
  { atomic }: RunOptions,
): Line[] {
  const { length } = planned.filter(({ isCallback }) => !isCallback);
  const together = atomic ? ", all in one transaction" : "";
  return [
    ...planned.flatMap(({ name, steps, isCallback }): Line[] => [
      [{ yellow: `would ${isCallback ? "call" : verb} ` }, name],
      ...steps.flatMap(({ kind, line, included, statements, reason, sql = [] }, index): Line[] => [
        [
          `  step ${index + 1}, ${lineOf({ line, included })}: `,
          `${count(statements, "statement")}, ${STEP_NAMES[kind]}`,
          { dim: reason && kind !== "own-transaction" ? ` (${reason})` : "" },
        ],
        ...sql.map((text) => ["    ", { block: { dim: `${text};` }, indent: "    " }]),
      ]),
    ]),
    [
      { bold: `Dry run: would ${verb} ${count(length, "migration")}${together}.` },
      " Nothing was changed.",
    ],
  ];
}

export function describeFindings(findings: readonly VerifyFinding[], allWell: string): Line[] {
  if (findings.length === 0) return [[allWell]];
  return [...findings.flatMap((finding) => describeFinding(finding)), [{
    bold: `${count(findings.length, "finding")}.`,
  }]];
}

export function describeRecorded(names: readonly string[], { dryRun }: ChangeOptions): Line[] {
  if (names.length === 0) return [["Nothing to record: the ledger has it all."]];
  const amount = count(names.length, "migration");
  return [
    ...names.map((name) => [dryRun ? { yellow: "would record " } : { green: "recorded " }, name]),
    [{
      bold: dryRun
        ? `Dry run: would record ${amount} as applied.`
        : `Recorded ${amount} as applied.`,
    }, " No SQL was run."],
  ];
}

export function describeCleaned(
  { cleaned, schemas, planned, warnings }: CleanResult,
  { dryRun }: { readonly dryRun?: boolean },
): Line[] {
  if (!dryRun) {
    return [[
      warnings.some(({ kind }) => kind === "not-dropped")
        ? `Dropped what this user could in ${cleaned}. It may not be empty: see the warnings.`
        : `Dropped everything in ${cleaned}.`,
    ]];
  }
  return [
    ...schemas.map((schema) => [{ yellow: "would empty " }, `schema ${schema}`]),
    ...planned.map((label) => [{ yellow: "would drop " }, label]),
    [
      { bold: `Dry run: would drop ${count(planned.length, "object")} in ${cleaned}` },
      ", as far as this user has the right. Nothing was changed.",
    ],
  ];
}
