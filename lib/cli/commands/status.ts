import { type NewerOptions, type ProjectOptions, status } from "../../../mod.ts";
import { type Command, command } from "../command.ts";
import { ALLOW_NEWER } from "../flags.ts";
import { statusTable } from "../status_table.ts";
import { stdout } from "../terminal.ts";

type Options = ProjectOptions & NewerOptions & {
  readonly check?: boolean;
  readonly verbose?: boolean;
};

export const STATUS: Command = command({
  summary: "Show where each migration stands",
  flags: [
    {
      name: "check",
      type: "switch",
      help: "Exit 3 unless the database is up to date",
      otherNames: ["exit-code"],
    },
    ALLOW_NEWER,
  ],
  examples: ["-c app.sqlite", "--check", "--verbose   # every file, on a terminal too"],
  otherNames: ["info", "list", "ls", "show", "history", "current"],
  namesDatabase: true,
  call: (options: Options) => status(options),
  report: (result, { verbose }) =>
    statusTable(result, { ...stdout.size, ...verbose && { rows: Infinity } }),
  hasFindings: ({ upToDate }, { check = false }) => check && !upToDate,
});
