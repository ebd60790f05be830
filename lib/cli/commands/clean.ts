import { clean, type CleanOptions } from "../../../mod.ts";
import { type Command, command } from "../command.ts";
import { DRY_RUN, FOLDER_FLAGS, YES } from "../flags.ts";
import { asking, type Consent, describeDropping } from "../questions.ts";
import { describeCleaned } from "../reports.ts";

export const CLEAN: Command = command({
  summary: "Drop everything in the database",
  flags: [YES, DRY_RUN],
  examples: ["-c test.sqlite", "-c test.sqlite --yes", "--dry-run"],
  otherNames: ["drop", "wipe"],
  ignores: FOLDER_FLAGS,
  call: (options: CleanOptions & Consent) =>
    clean({ ...options, confirm: asking(options, describeDropping) }),
  report: describeCleaned,
});
