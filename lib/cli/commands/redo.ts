import {
  MutastructuraError,
  redo,
  type RedoOptions,
  type RedoResult,
  UsageError,
} from "../../../mod.ts";
import { type Command, command, type Settings } from "../command.ts";
import { ATOMIC, DRY_RUN, TABLE_LOCK_TIMEOUT } from "../flags.ts";
import { describeError } from "../problems.ts";
import { describePlan, describeTotal } from "../reports.ts";
import { type Line, stderr, stdout } from "../terminal.ts";

type Options = Omit<RedoOptions, "watch"> & Settings & { readonly watch?: boolean };

export const REDO: Command = command({
  summary: "Undo the newest migration, and apply it as it now is",
  flags: [
    { name: "watch", type: "switch", short: "w", flagOnly: true, help: "Do so on every save" },
    DRY_RUN,
    ATOMIC,
    TABLE_LOCK_TIMEOUT,
  ],
  examples: ["--env dev", "--env dev --watch"],
  otherNames: ["watch", "reapply"],
  namesDatabase: true,
  call: (options: Options) =>
    redo({ ...options, watch: options.watch ? showing(options) : undefined }),
  report,
});

function showing(options: Options): RedoOptions["watch"] {
  if (options.json) {
    throw new UsageError("--watch has no end, and so no JSON document.", {
      hint: "Leave out one of --watch and --json.",
    });
  }
  return (outcome) => {
    if (outcome instanceof MutastructuraError) stderr.print(describeError(outcome));
    else if (!options.quiet) stdout.print(report(outcome, options));
    if (!options.quiet) stderr.print([[{ dim: "Waiting for a save. Ctrl-C ends it." }], []]);
  };
}

function report({ undone, applied, planned }: RedoResult, options: Options): Line[] {
  if (planned.undo.length + planned.apply.length > 0) {
    return [
      ...describePlan("roll back", planned.undo, options).slice(0, -1),
      ...describePlan("apply", planned.apply, options),
    ];
  }
  if (undone.length > 0) return [[{ bold: `Redid ${undone[0].name}.` }]];
  const done = applied.length > 0 ? `Applied ${describeTotal(applied)}.` : "Nothing to apply.";
  return [[{ bold: done }, " Nothing had to be undone."]];
}
