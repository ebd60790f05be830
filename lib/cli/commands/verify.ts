import { verify, type VerifyResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { ALLOW_SAME_SERVER, IGNORE, SCRATCH } from "../flags.ts";
import { describeFindings } from "../reports.ts";
import type { Line } from "../terminal.ts";

export const VERIFY: Command = command({
  summary: "Prove the migrations and their undo parts in a scratch database",
  flags: [SCRATCH, ALLOW_SAME_SERVER, IGNORE],
  examples: ["--scratch postgresql://ci@localhost/scratch", "-d sqlite3"],
  worksOffline: ["scratch", "database"],
  call: verify,
  report,
  hasFindings: ({ findings }) => findings.length > 0,
});

function report({ findings, applied, undone }: VerifyResult): Line[] {
  return describeFindings(
    findings,
    `Verified ${count(applied, "migration")}; ${undone} also undone and applied again.`,
  );
}
