/** How each command's result looks. */
import type * as library from "../../mod.ts";
import { count, formatDuration } from "../core/text.ts";
import { describeDifference, describeFinding } from "./problems.ts";
import { type Line, padded, type Style, widthOf } from "./terminal.ts";

type Manner = { readonly dryRun?: boolean };

const STATE_STYLES: Readonly<Record<library.MigrationState, Style>> = {
  applied: "green",
  repeatable: "cyan",
  pending: "yellow",
  partial: "red",
  changed: "red",
  missing: "red",
};
const STEP_NAMES: Readonly<Record<library.StepKind, string>> = {
  "transaction": "one transaction",
  "own-transaction": "the file's own transaction",
  "statement": "outside a transaction",
  "locked": "under the file's own locks",
};

export function migrated(
  result: library.MigrateResult,
  settings: Manner & { atomic?: boolean },
): Line[] {
  const { applied, planned, alreadyApplied, beyondTarget } = result;
  const left = beyondTarget > 0
    ? ` ${count(beyondTarget, "migration")} after the target left pending.`
    : "";
  if (planned.length > 0) return dryRun("apply", planned, settings);
  if (applied.length > 0) return [[{ bold: `Applied ${total(applied)}.` }, left]];
  return [[
    `Nothing to apply: ${count(alreadyApplied, "migration")} already in the ledger.${left}`,
  ]];
}

export function rolledBack(
  { undone, planned, forgotten }: library.RollbackResult,
  settings: Manner,
): Line[] {
  if (undone.length + planned.length === 0) return [["Nothing to roll back."]];
  const verb = settings.dryRun ? "would only be" : "was only";
  return [
    ...forgotten.map((name): Line => [
      { yellow: "forgotten " },
      `${name} has no undo part. It ${verb} taken out of the ledger, and its changes stay.`,
    ]),
    ...settings.dryRun
      ? dryRun("roll back", planned, settings)
      : [[{ bold: `Rolled back ${total(undone)}.` }]],
  ];
}

function total(completed: readonly library.Completed[]): string {
  const milliseconds = completed.reduce((sum, { milliseconds }) => sum + milliseconds, 0);
  return `${count(completed.length, "migration")} in ${formatDuration(milliseconds)}`;
}

function dryRun(
  verb: string,
  planned: readonly library.Planned[],
  { atomic }: Manner & { atomic?: boolean },
): Line[] {
  const together = atomic ? ", all in one transaction" : "";
  return [
    ...planned.flatMap(({ name, steps }): Line[] => [
      [{ yellow: `would ${verb} ` }, name],
      ...steps.flatMap(({ kind, line, statements, reason, sql = [] }, index): Line[] => [
        [
          `  step ${index + 1}, line ${line}: `,
          `${count(statements, "statement")}, ${STEP_NAMES[kind]}`,
          { dim: reason && kind !== "own-transaction" ? ` (${reason})` : "" },
        ],
        ...sql.map((text) => ["    ", { block: { dim: `${text};` }, indent: "    " }]),
      ]),
    ]),
    [
      { bold: `Dry run: would ${verb} ${count(planned.length, "migration")}${together}.` },
      " Nothing was changed.",
    ],
  ];
}

export function status({ migrations, upToDate }: library.StatusResult): Line[] {
  const cells = migrations.map((
    { state, name, installedOn, installedBy, milliseconds, progress, current },
  ) => [
    state,
    name,
    installedOn?.replace(/T(.*)Z$/, " $1") ?? "",
    installedBy ?? "",
    milliseconds === undefined ? "" : formatDuration(milliseconds),
    progress ?? (state === "repeatable" && installedOn && !current ? "changed since" : ""),
  ]);
  const heading = ["STATE", "MIGRATION", "WHEN (UTC)", "BY", "TOOK", ""];
  const widths = heading.map((title, column) =>
    cells.reduce((most, row) => Math.max(most, widthOf(row[column])), title.length)
  );
  const align = (row: string[]): string[] =>
    row.map((cell, column) => `${padded(cell, widths[column])}  `);
  const tally = [...Map.groupBy(migrations, ({ state }) => state)].map(([state, { length }]) =>
    `${length} ${state}`
  );
  return [
    [{ dim: align(heading).join("").trimEnd() }],
    ...cells.map(align).map((
      [state, ...rest],
      index,
    ) => [{ [STATE_STYLES[migrations[index].state]]: state }, ...rest]),
    [{ bold: upToDate ? "Up to date: " : "Not up to date: " }, `${tally.join(", ")}.`],
  ];
}

export function validated({ findings, migrations }: library.ValidateResult): Line[] {
  return withFindings(findings, `No findings in ${count(migrations, "migration")}.`);
}

export function verified({ findings, applied, undone }: library.VerifyResult): Line[] {
  return withFindings(
    findings,
    `Verified ${count(applied, "migration")}; ${undone} also undone and applied again.`,
  );
}

function withFindings(findings: readonly library.VerifyFinding[], allWell: string): Line[] {
  if (findings.length === 0) return [[allWell]];
  return [...findings.flatMap((finding) => describeFinding(finding)), [{
    bold: `${count(findings.length, "finding")}.`,
  }]];
}

export function repaired({ repairs, missing }: library.RepairResult, { dryRun }: Manner): Line[] {
  const noteOf = ({ action, formerName, from, to, line }: library.Repair): string =>
    ({
      accepted: `${from} → ${to}`,
      renamed: `was ${formerName}${to ? `; ${from} → ${to}` : ""}`,
      pruned: "its file is missing",
      done: `the next run goes on after line ${line}`,
      redo: `the next run starts at line ${line}`,
      restarted: "the next run starts from the top",
    })[action];
  const changes = count(repairs.length, "change");
  return [
    ...repairs.map((
      repair,
    ) => [{ green: repair.action.padEnd(10) }, repair.name, { dim: `  ${noteOf(repair)}` }]),
    ...missing.map((
      name,
    ) => [{ yellow: "kept".padEnd(10) }, name, {
      dim: "  its file is missing; --prune drops the row",
    }]),
    [
      repairs.length === 0 ? "Nothing was repaired." : {
        bold: dryRun
          ? `Dry run: would make ${changes} to the ledger.`
          : `Made ${changes} to the ledger.`,
      },
    ],
  ];
}

export function recorded(names: readonly string[], { dryRun }: Manner): Line[] {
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

export function adopted(
  { tool, table, recorded: names, verified }: library.AdoptResult,
  manner: Manner,
): Line[] {
  const checked = verified > 0 ? `; ${count(verified, "checksum")} verified` : "";
  return [
    [`Read ${tool}'s ledger, ${table}, which stays as it is${checked}.`],
    ...recorded(names, manner),
  ];
}

export function snapshot(
  { snapshot, objects }: library.SnapshotResult,
  { output }: library.SnapshotOptions,
): Line[] | string {
  return output === undefined ? snapshot : [[`Wrote ${count(objects, "object")} to ${output}.`]];
}

export function cleaned(
  { cleaned, planned, warnings }: library.CleanResult,
  { dryRun }: Manner,
): Line[] {
  if (!dryRun) {
    return [[
      warnings.length === 0
        ? `Dropped everything in ${cleaned}.`
        : `Dropped what this user could in ${cleaned}. It may not be empty: see the warnings.`,
    ]];
  }
  return [
    ...planned.map((label) => [{ yellow: "would drop " }, label]),
    [
      { bold: `Dry run: would drop ${count(planned.length, "object")} in ${cleaned}` },
      ", as far as this user has the right. Nothing was changed.",
    ],
  ];
}

export function drifted({ differences }: library.DriftResult): Line[] {
  if (differences.length === 0) return [["No drift."]];
  return [...differences.flatMap(describeDifference), [{
    bold: `Drift: ${count(differences.length, "difference")}.`,
  }]];
}
