/** Shows a run as it happens. */
import type { Completed, RunEvent } from "../../mod.ts";
import { count, formatDuration } from "../base/text.ts";
import { describeFinding } from "./problems.ts";
import { type Line, stderr, stdout } from "./terminal.ts";

const LIVE_EVERY_MS = 200;
const LOG_EVERY_MS = 30_000;

type Progress = RunEvent & { type: "progress" };

export class Reporter implements Disposable {
  #work: { name: string; startedAt: number; progress?: Progress } | undefined;
  readonly #timer: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly settings: { readonly json?: boolean; readonly quiet?: boolean }) {
    if (settings.quiet) return;
    this.#timer = setInterval(
      () => this.#showProgress(),
      stderr.isTerminal ? LIVE_EVERY_MS : LOG_EVERY_MS,
    );
  }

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
        return stderr.print([[{ dim: `${event.name}:${event.line}: ` }, {
          block: event.sql,
          indent: "  ",
        }]]);
      case "started":
        this.#work = { name: event.name, startedAt: performance.now() };
        return;
      case "progress":
        if (this.#work) this.#work.progress = event;
        return;
      case "completed":
        this.#work = undefined;
        if (!json && !quiet) {
          stdout.print([
            lineFor(event.migration, event.direction === "up" ? "applied " : "undone  "),
          ]);
        }
    }
  };

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    if (stderr.isTerminal) stderr.live();
  }

  #showProgress(): void {
    if (!this.#work) return;
    const { name, progress, startedAt } = this.#work;
    const elapsed = performance.now() - startedAt;
    const text = `${name}: ${[...placeOf(progress), formatDuration(elapsed)].join(", ")}`;
    if (!stderr.isTerminal) stderr.print([[`running ${text}`]]);
    else if (elapsed > 2 * LIVE_EVERY_MS) stderr.live(text);
  }
}

function textOf({ message, detail, hint }: RunEvent & { type: "notice" }): string {
  const lines = detail ? [message.slice(0, -detail.length - 1), `DETAIL: ${detail}`] : [message];
  return [...lines, ...hint ? [`HINT: ${hint}`] : []].join("\n");
}

function placeOf(progress: Progress | undefined): string[] {
  if (!progress) return [];
  const { statement, through, line, share } = progress;
  const place = through > statement
    ? `statements ${statement} to ${through}, from line ${line}`
    : `statement ${statement}, line ${line}`;
  return share > 0 ? [place, `${Math.floor(share * 100)}%`] : [place];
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
