import { clean, type CleanOptions, type CleanResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { DRY_RUN } from "../flags.ts";
import { type Line, readLine, stderr } from "../terminal.ts";

type Options = CleanOptions & { readonly yes?: boolean };

export const CLEAN: Command = command({
  summary: "Drop everything in the database",
  flags: [{
    name: "yes",
    type: "switch",
    short: "y",
    flagOnly: true,
    help: "Do not ask for the database's name",
  }, DRY_RUN],
  examples: ["-c test.sqlite", "-c test.sqlite --yes", "--dry-run"],
  call: (options: Options) =>
    clean({
      ...options,
      confirm: (name, place) => options.yes ? name : askForName(name, place, options.signal),
    }),
  report,
});

function report(
  { cleaned, planned, warnings }: CleanResult,
  { dryRun }: Options,
): Line[] {
  if (!dryRun) {
    return [[
      warnings.length === 0
        ? `Dropped everything in ${cleaned}.`
        : `Dropped what this user could in ${cleaned}. It may not be empty: see the warnings.`,
    ]];
  }
  return [
    ...planned.map((label) => [{ yellow: "would drop " }, label]),
    [
      { bold: `Dry run: would drop ${count(planned.length, "object")} in ${cleaned}` },
      ", as far as this user has the right. Nothing was changed.",
    ],
  ];
}

function askForName(name: string, description: string, signal?: AbortSignal): Promise<string> {
  stderr.print([["This drops ", { bold: "everything" }, ` in ${description}, data included.`]]);
  stderr.prompt(`Type ${name} to go on: `);
  return readLine(signal);
}
