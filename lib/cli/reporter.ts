/** Shows a run as it happens. */
import type { Completed, RunEvent } from "../../mod.ts";
import { count, formatDuration } from "../base/text.ts";
import type { Settings } from "./command.ts";
import { describeFinding } from "./problems.ts";
import { nameOf, type Running, runningLine } from "./running_line.ts";
import { type Line, stderr, stdout } from "./terminal.ts";

const LOG_EVERY_MS = 30_000;

export class Reporter implements Disposable {
  /** How much of the current file has been read. */
  #share = 0;
  #hasNamedDatabase = false;
  #loggedAt = performance.now();
  /** The locks and the blockers that the current file has been said to wait for. */
  readonly #loggedWaits = new Set<string>();

  constructor(private readonly settings: Settings) {}

  readonly onConnect = (database: string): void => {
    const { json, quiet, env } = this.settings;
    if (json || quiet || this.#hasNamedDatabase) return;
    this.#hasNamedDatabase = true;
    stdout.print([[{ dim: "database " }, { bold: database }, env ? ` (${env})` : ""]]);
  };

  readonly onEvent = (event: RunEvent): void => {
    const { json, quiet } = this.settings;
    switch (event.type) {
      case "warning":
        return stderr.print(describeFinding(event.finding, { yellow: "WARNING: " }));
      case "notice": {
        if (quiet && event.level === "notice") return;
        const label = event.level === "warning" ? { yellow: "warning " } : { dim: "notice  " };
        return stderr.print([[label, `${event.name}: `, { block: textOf(event), indent: "  " }]]);
      }
      case "waiting":
        return quiet ? undefined : stderr.print([[event.message]]);
      case "statement":
        return stderr.print([[{
          dim: `${nameOf(event.name, event)}:${(event.included ?? event).line}: `,
        }, {
          block: event.sql,
          indent: "  ",
        }]]);
      case "started":
        this.#share = 0;
        return this.#loggedWaits.clear();
      case "progress":
        this.#share = event.share;
        return;
      case "running":
        return quiet ? undefined : this.#showRunning(event);
      case "called":
        return json || quiet ? undefined : stdout.print([[{ cyan: "called  " }, event.name]]);
      case "completed":
        if (stderr.isTerminal) stderr.live();
        if (!json && !quiet) {
          stdout.print([
            lineFor(event.migration, event.direction === "up" ? "applied " : "undone  "),
          ]);
        }
    }
  };

  [Symbol.dispose](): void {
    if (stderr.isTerminal) stderr.live();
  }

  /** A new blocker gets a lasting line on a terminal too, since the live one has little room. */
  #showRunning(event: Running): void {
    const { wait } = event;
    const cause = wait && `${wait.lock} ${wait.blockers[0]?.id}`;
    const isDue = !stderr.isTerminal && performance.now() - this.#loggedAt >= LOG_EVERY_MS;
    if (isDue || (cause && !this.#loggedWaits.has(cause))) {
      stderr.print([[`running ${runningLine(event, this.#share)}`]]);
      this.#loggedAt = performance.now();
      if (cause) this.#loggedWaits.add(cause);
    }
    if (!stderr.isTerminal) return;
    stderr.live(runningLine(event, this.#share, Math.max(20, stderr.size.columns - 1)));
  }
}

function textOf({ message, detail, hint }: RunEvent & { type: "notice" }): string {
  const lines = detail ? [message.slice(0, -detail.length - 1), `DETAIL: ${detail}`] : [message];
  return [...lines, ...hint ? [`HINT: ${hint}`] : []].join("\n");
}

function lineFor(
  { name, milliseconds, steps, reason, resumedAfter }: Completed,
  verb: string,
): Line {
  const notes = [
    formatDuration(milliseconds),
    resumedAfter && `resumed after ${count(resumedAfter, "statement")}`,
    reason && (steps > 1 ? `${steps} steps: ${reason}` : reason),
  ];
  return [{ green: verb }, name, { dim: `  (${notes.filter(Boolean).join("; ")})` }];
}
