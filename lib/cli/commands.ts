/** The commands: what each takes, which function of the library it calls, and how it reports. */
import * as library from "../../mod.ts";
import type { FlagName } from "./flags.ts";
import * as report from "./reports.ts";
import { type Line, readLine, stderr } from "./terminal.ts";

/** The parsed flags and argument, under the library's names. The library checks their values. */
export type Settings =
  & library.MigrateOptions
  & library.NewOptions
  & library.RollbackOptions
  & library.RepairOptions
  & library.AdoptOptions
  & library.SnapshotOptions
  & library.DriftOptions
  & Readonly<Partial<Record<"json" | "quiet" | "help" | "version" | "check" | "yes", boolean>>>;

export interface Outcome {
  /** Printed with `--json`. */
  readonly result: object;
  /** Printed otherwise. A string goes out byte for byte. */
  readonly text: readonly Line[] | string;
  readonly hasFindings?: boolean;
}

export interface Command {
  readonly summary: string;
  /** What to call its argument, if it takes one. */
  readonly argument?: string;
  readonly flags: readonly FlagName[];
  readonly examples: readonly string[];
  run(settings: Settings): Promise<Outcome>;
}

function reporting<R extends object>(
  call: (settings: Settings) => Promise<R>,
  render: (result: R, settings: Settings) => Outcome["text"],
  hasFindings?: (result: R, settings: Settings) => boolean,
): Command["run"] {
  return async (settings) => {
    const result = await call(settings);
    return { result, text: render(result, settings), hasFindings: hasFindings?.(result, settings) };
  };
}

export const COMMANDS: Readonly<Record<string, Command>> = {
  migrate: {
    summary: "Apply the pending migrations (the default command)",
    flags: [
      "target",
      "dry-run",
      "atomic",
      "strict",
      "out-of-order",
      "create",
      "table-lock-timeout",
    ],
    examples: [
      "-c app.sqlite",
      "-c postgresql://app@db/shop --strict --wait 60s",
      "--dry-run --verbose",
    ],
    run: reporting(library.migrate, report.migrated),
  },
  status: {
    summary: "Show where each migration stands",
    flags: ["check"],
    examples: ["-c app.sqlite", "--check"],
    run: reporting(
      library.status,
      report.status,
      ({ upToDate }, { check = false }) => check && !upToDate,
    ),
  },
  validate: {
    summary: "Report all that is wrong with the files and the ledger",
    flags: [],
    examples: ["-c app.sqlite", "-d postgresql   # the files alone"],
    run: reporting(library.validate, report.validated, ({ findings }) => findings.length > 0),
  },
  new: {
    summary: "Create a migration file",
    argument: "NAME",
    flags: ["undo", "repeatable"],
    examples: ["add_orders --undo", "views --repeatable"],
    run: reporting(library.newMigration, ({ files }) => files.map((file) => [file])),
  },
  rollback: {
    summary: "Undo migrations, the most recently applied first",
    flags: ["steps", "to", "all", "dry-run", "allow-irreversible", "atomic", "table-lock-timeout"],
    examples: ["--steps 2", "--to 003", "--all --dry-run"],
    run: reporting(library.rollback, report.rolledBack),
  },
  repair: {
    summary: "Accept changed or renamed files, or settle a statement in doubt",
    flags: ["prune", "statement", "restart", "dry-run"],
    examples: ["--dry-run", "--prune", "--statement redo"],
    run: reporting(library.repair, report.repaired),
  },
  baseline: {
    summary: "Record migrations up to NAME as applied, without running them",
    argument: "NAME",
    flags: ["dry-run"],
    examples: ["004 --dry-run", "004_orders.sql"],
    run: reporting(
      library.baseline,
      ({ recorded }, settings) => report.recorded(recorded, settings),
    ),
  },
  adopt: {
    summary: "Take over another tool's ledger",
    flags: ["from-table", "treat", "dry-run"],
    examples: ["--dry-run", "--treat 42=skip"],
    run: reporting(library.adopt, report.adopted),
  },
  snapshot: {
    summary: "Print the schema as sorted text",
    flags: ["output", "privileges"],
    examples: ["--output schema.snapshot"],
    run: reporting(library.snapshot, report.snapshot),
  },
  drift: {
    summary: "Find changes that were made to the schema by hand",
    flags: ["snapshot", "scratch", "allow-same-server", "ignore", "privileges"],
    examples: [
      "--snapshot schema.snapshot",
      "--scratch postgresql://ci@localhost/scratch --ignore 'tmp_*'",
    ],
    run: reporting(library.drift, report.drifted, ({ differences }) => differences.length > 0),
  },
  verify: {
    summary: "Prove the migrations and their undo parts in a scratch database",
    flags: ["scratch", "allow-same-server", "ignore"],
    examples: ["--scratch postgresql://ci@localhost/scratch", "-d sqlite3"],
    run: reporting(library.verify, report.verified, ({ findings }) => findings.length > 0),
  },
  clean: {
    summary: "Drop everything in the database",
    flags: ["yes", "dry-run"],
    examples: ["-c test.sqlite", "-c test.sqlite --yes", "--dry-run"],
    run: reporting(
      (settings) =>
        library.clean({
          ...settings,
          confirm: (name, place) => settings.yes ? name : askForName(name, place, settings.signal),
        }),
      report.cleaned,
    ),
  },
  completions: {
    summary: "Print completions for bash, zsh or fish",
    argument: "SHELL",
    flags: [],
    examples: ["bash > ~/.local/share/bash-completion/completions/mutastructura"],
    run: reporting(
      async ({ name }) => ({
        script: (await import("./completions.ts")).completionsFor(name, COMMANDS),
      }),
      ({ script }) => script,
    ),
  },
};

function askForName(name: string, description: string, signal?: AbortSignal): Promise<string> {
  stderr.print([["This drops ", { bold: "everything" }, ` in ${description}, data included.`]]);
  stderr.prompt(`Type ${name} to go on: `);
  return readLine(signal);
}
