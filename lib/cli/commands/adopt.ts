import { adopt, type AdoptOptions, type AdoptResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { DRY_RUN } from "../flags.ts";
import { describeRecorded } from "../reports.ts";
import type { Line } from "../terminal.ts";

export const ADOPT: Command = command({
  summary: "Take over another tool's ledger",
  flags: [{
    name: "from-table",
    type: "text",
    value: "NAME",
    help: "The other ledger, if it is home-made or has another name",
  }, {
    name: "from-column",
    type: "text",
    value: "NAME",
    help: "Its column of names or versions, if that cannot be seen",
  }, {
    name: "treat",
    type: "pairs",
    value: "ID=HOW",
    flagOnly: true,
    help: "Take an entry as applied, pending or skip; may be repeated",
  }, DRY_RUN],
  examples: ["--dry-run", "--treat 42=skip", "--from-table applied_scripts"],
  call: adopt,
  report,
});

function report(
  { tool, table, recorded: names, verified }: AdoptResult,
  options: AdoptOptions,
): Line[] {
  const checked = verified > 0 ? `; ${count(verified, "checksum")} verified` : "";
  const whose = tool === "home-made" ? "the home-made" : `${tool}'s`;
  return [
    [`Read ${whose} ledger, ${table}, which stays as it is${checked}.`],
    ...describeRecorded(names, options),
  ];
}
