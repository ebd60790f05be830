import { baseline } from "../../../mod.ts";
import { type Command, command } from "../command.ts";
import { DRY_RUN } from "../flags.ts";
import { describeRecorded } from "../reports.ts";

export const BASELINE: Command = command({
  summary: "Record migrations up to NAME as applied, without running them",
  argument: { name: "NAME" },
  flags: [DRY_RUN],
  examples: ["004 --dry-run", "004_orders.sql"],
  otherNames: ["stamp", "fake"],
  call: baseline,
  report: ({ recorded }, options) =>
    options.name === "none" && recorded.length === 0
      ? [[`${options.dryRun ? "Dry run: would note" : "Noted"} that no migration has run here.`]]
      : describeRecorded(recorded, options),
});
