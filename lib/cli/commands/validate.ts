import { validate, type ValidateResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { ALLOW_NEWER } from "../flags.ts";
import { describeFindings } from "../reports.ts";
import type { Line } from "../terminal.ts";

export const VALIDATE: Command = command({
  summary: "Report all that is wrong with the files and the ledger",
  flags: [ALLOW_NEWER],
  examples: ["-c app.sqlite", "-d postgresql   # the files alone"],
  otherNames: ["check"],
  worksOffline: true,
  call: validate,
  report,
  hasFindings: ({ findings }) => findings.length > 0,
});

function report({ findings, migrations }: ValidateResult): Line[] {
  return describeFindings(findings, `No findings in ${count(migrations, "migration")}.`);
}
