import { rollback, type RollbackOptions, type RollbackResult } from "../../../mod.ts";
import { type Command, command } from "../command.ts";
import { ATOMIC, DRY_RUN, TABLE_LOCK_TIMEOUT, YES } from "../flags.ts";
import { asking, type Consent } from "../questions.ts";
import { describePlan, describeTotal } from "../reports.ts";
import type { Line } from "../terminal.ts";

export const ROLLBACK: Command = command({
  summary: "Undo migrations, the most recently applied first",
  flags: [
    {
      name: "steps",
      type: "count",
      value: "N",
      flagOnly: true,
      help: "Undo this many migrations (default: 1)",
    },
    {
      name: "to",
      type: "text",
      value: "NAME",
      flagOnly: true,
      help: "Undo everything applied after this migration",
      otherNames: ["target"],
    },
    { name: "all", type: "switch", flagOnly: true, help: "Undo every migration" },
    DRY_RUN,
    {
      name: "allow-irreversible",
      type: "switch",
      flagOnly: true,
      help: "Go past migrations that cannot be undone",
    },
    { ...YES, help: "Do not ask for a protected database's name" },
    ATOMIC,
    TABLE_LOCK_TIMEOUT,
  ],
  examples: ["--steps 2", "--to 003", "--all --dry-run"],
  otherNames: ["down", "undo", "revert", "downgrade", "down-to"],
  namesDatabase: true,
  call: (options: RollbackOptions & Consent) =>
    rollback({ ...options, confirm: asking(options, describeUndoing) }),
  report,
});

function describeUndoing(description: string, names: readonly string[]): Line[] {
  return [
    [`${description} is `, { bold: "protected" }, ". This undoes:"],
    ...names.map((name) => [`  ${name}`]),
  ];
}

function report(
  { undone, planned, forgotten }: RollbackResult,
  options: RollbackOptions,
): Line[] {
  if (undone.length + planned.length === 0) return [["Nothing to roll back."]];
  const verb = options.dryRun ? "would only be" : "was only";
  return [
    ...forgotten.map((name): Line => [
      { yellow: "forgotten " },
      `${name} has no undo part. It ${verb} taken out of the ledger, and its changes stay.`,
    ]),
    ...options.dryRun
      ? describePlan("roll back", planned, options)
      : [[{ bold: `Rolled back ${describeTotal(undone)}.` }]],
  ];
}
