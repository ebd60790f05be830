import { migrate, type MigrateOptions, type MigrateResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { ALLOW_NEWER, ATOMIC, CREATE, DRY_RUN, TABLE_LOCK_TIMEOUT, TARGET } from "../flags.ts";
import { describePlan, describeTotal } from "../reports.ts";
import type { Line } from "../terminal.ts";

export const MIGRATE: Command = command({
  summary: "Apply the pending migrations (the default command)",
  flags: [
    TARGET,
    DRY_RUN,
    ATOMIC,
    { name: "strict", type: "switch", help: "Stop at a changed, missing or late file" },
    {
      name: "out-of-order",
      type: "switch",
      help: "Let a late file through under --strict",
      otherNames: ["allow-missing"],
    },
    ALLOW_NEWER,
    CREATE,
    TABLE_LOCK_TIMEOUT,
  ],
  examples: [
    "-c app.sqlite",
    "-c postgresql://app@db/shop --strict --wait 60s",
    "--dry-run --verbose",
  ],
  otherNames: ["up", "apply", "run", "deploy", "update", "upgrade", "latest", "up-to"],
  namesDatabase: true,
  call: migrate,
  report,
});

function report(
  result: MigrateResult,
  options: MigrateOptions,
): Line[] {
  const { applied, planned, alreadyApplied, beyondTarget } = result;
  const left = beyondTarget > 0
    ? ` ${count(beyondTarget, "migration")} after the target left pending.`
    : "";
  if (planned.length > 0) return describePlan("apply", planned, options);
  if (applied.length > 0) return [[{ bold: `Applied ${describeTotal(applied)}.` }, left]];
  return [[
    `Nothing to apply: ${count(alreadyApplied, "migration")} already in the ledger.${left}`,
  ]];
}
