import { reset, type ResetOptions, type ResetResult } from "../../../mod.ts";
import { type Command, command } from "../command.ts";
import { CREATE, DRY_RUN, TARGET, YES } from "../flags.ts";
import { asking, type Consent, describeDropping } from "../questions.ts";
import { describeCleaned, describeTotal } from "../reports.ts";
import type { Line } from "../terminal.ts";

export const RESET: Command = command({
  summary: "Drop everything in the database, then migrate",
  flags: [YES, TARGET, CREATE, DRY_RUN],
  examples: ["--env dev", "--env test --yes"],
  otherNames: ["fresh", "refresh", "recreate"],
  namesDatabase: true,
  call: (options: ResetOptions & Consent) =>
    reset({ ...options, confirm: asking(options, describeDropping) }),
  report,
});

function report(result: ResetResult, options: ResetOptions): Line[] {
  if (options.dryRun) return describeCleaned(result, options);
  const [dropped] = describeCleaned(result, options);
  return [[...dropped, " ", { bold: `Then applied ${describeTotal(result.applied)}.` }]];
}
