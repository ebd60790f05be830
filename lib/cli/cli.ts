import { DatabaseError, FileError, InterruptedError, MutastructuraError } from "../../mod.ts";
import { messageOf } from "../base/errors.ts";
import { allVariables, environmentVariable, onSignal } from "../platform/process.ts";
import { parse } from "./arguments.ts";
import type { Outcome, Settings } from "./command.ts";
import { COMMANDS } from "./command_table.ts";
import { helpFor } from "./help.ts";
import { describeError, errorAsJson } from "./problems.ts";
import { Reporter } from "./reporter.ts";
import { settingsOf } from "./settings.ts";
import { stderr, stdout } from "./terminal.ts";
import { misspeltVariables } from "./variables.ts";
import { versions } from "./version.ts";

const EXIT = { done: 0, failed: 1, usage: 2, findings: 3 };
const SIGNALS = [["SIGINT", 130], ["SIGTERM", 143]] as const;
/** How long the run has to cancel and roll back. After that, hanging up must do it. */
const GRACE_MS = 1500;

/** Runs a command line, and returns its exit code. */
export async function runCli(args: readonly string[]): Promise<number> {
  let json = args.includes("--json");
  const interruption = new AbortController();
  try {
    const invocation = parse(args);
    const settings = await settingsOf(invocation);
    json = settings.json ?? false;
    const { result, text, hasFindings } = await Promise.race([
      perform(invocation.command, settings, interruption.signal),
      abandonAfterSignal(interruption),
    ]);
    if (json) stdout.json(result);
    else if (typeof text === "string") stdout.verbatim(text);
    else if (!settings.quiet || hasFindings) stdout.print(text);
    if (stdout.failure) {
      throw new FileError(`Cannot write the output: ${messageOf(stdout.failure)}.`);
    }
    return hasFindings ? EXIT.findings : EXIT.done;
  } catch (thrown) {
    const error = thrown instanceof MutastructuraError ? thrown : unexpected(thrown);
    if (json) stdout.json(errorAsJson(error));
    stderr.print(describeError(error));
    if (interruption.signal.aborted) return interruption.signal.reason;
    return error.code === "usage" || error.code === "findings" ? EXIT[error.code] : EXIT.failed;
  }
}

async function perform(
  command: string | undefined,
  settings: Settings,
  signal: AbortSignal,
): Promise<Outcome> {
  if (settings.help) return { result: { commands: Object.keys(COMMANDS) }, text: helpFor(command) };
  if (settings.version) {
    const result = await versions();
    const { version, form, deno, sqlite } = result;
    return { result, text: `mutastructura ${version} (${form}; Deno ${deno}, SQLite ${sqlite})\n` };
  }
  const { run, namesDatabase } = COMMANDS[command ?? "migrate"];
  using reporter = new Reporter(settings);
  for (const finding of misspeltVariables(allVariables())) {
    reporter.onEvent({ type: "warning", finding });
  }
  const { onEvent, onConnect } = reporter;
  const options = { ...settings, signal, onEvent, ...namesDatabase && { onConnect } };
  return await run(options, COMMANDS);
}

/** Aborts with the signal's exit code as the reason. As PID 1, a signal would otherwise be ignored. */
function abandonAfterSignal(interruption: AbortController): Promise<never> {
  return new Promise((_, reject) => {
    const giveUp = (): void =>
      reject(
        new InterruptedError("Interrupted.", {
          hint: "`mutastructura status` shows where things stand.",
        }),
      );
    for (const [name, code] of SIGNALS) {
      onSignal(name, () => {
        interruption.abort(code);
        setTimeout(giveUp, GRACE_MS);
      });
    }
  });
}

function unexpected(error: unknown): MutastructuraError {
  return new DatabaseError(`Unexpected failure: ${messageOf(error)}`, {
    detail: environmentVariable("MUTASTRUCTURA_DEBUG") && error instanceof Error
      ? error.stack
      : undefined,
    hint:
      "`mutastructura status` shows where things stand. Please report this, with MUTASTRUCTURA_DEBUG=1 set.",
  });
}
