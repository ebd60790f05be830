import { drift, type DriftResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { ALLOW_SAME_SERVER, IGNORE, PRIVILEGES, SCRATCH } from "../flags.ts";
import { describeDifference } from "../problems.ts";
import type { Line } from "../terminal.ts";

export const DRIFT: Command = command({
  summary: "Find changes that were made to the schema by hand",
  flags: [
    {
      name: "snapshot",
      type: "path",
      value: "FILE",
      help: "Compare with this snapshot",
      rival: "scratch",
    },
    SCRATCH,
    ALLOW_SAME_SERVER,
    IGNORE,
    PRIVILEGES,
  ],
  examples: [
    "--snapshot schema.snapshot",
    "--scratch postgresql://ci@localhost/scratch --ignore 'tmp_*'",
  ],
  call: drift,
  report,
  hasFindings: ({ differences }) => differences.length > 0,
});

function report({ differences }: DriftResult): Line[] {
  if (differences.length === 0) return [["No drift."]];
  return [...differences.flatMap(describeDifference), [{
    bold: `Drift: ${count(differences.length, "difference")}.`,
  }]];
}
