import { type Repair, repair, type RepairOptions, type RepairResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { DRY_RUN } from "../flags.ts";
import type { Line } from "../terminal.ts";

export const REPAIR: Command = command({
  summary: "Accept changed or renamed files, or settle a statement in doubt",
  flags: [
    { name: "prune", type: "switch", flagOnly: true, help: "Drop the rows of missing files" },
    {
      name: "statement",
      type: "text",
      value: "done|redo",
      choices: ["done", "redo"],
      flagOnly: true,
      help: "Settle the statement that is in doubt",
    },
    {
      name: "restart",
      type: "text",
      value: "NAME",
      flagOnly: true,
      help: "Forget how far a partial migration has come",
    },
    DRY_RUN,
  ],
  examples: ["--dry-run", "--prune", "--statement redo"],
  otherNames: ["force", "resolve"],
  call: repair,
  report,
});

function report({ repairs, missing }: RepairResult, { dryRun }: RepairOptions): Line[] {
  const noteOf = ({ action, formerName, from, to, line }: Repair): string =>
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
