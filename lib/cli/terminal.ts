/** The only code that writes to the terminal. Whatever it is given stays text, without passwords. */
import { redact } from "../base/redact.ts";
import { printable } from "../base/text.ts";
import { environmentVariable } from "../platform/process.ts";
import { isBrokenPipe, type OutputStream, STREAMS, terminalSize } from "../platform/stdio.ts";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Style = keyof typeof STYLES;
/** A line break in it is shown escaped, so that no name can pass for a line of ours. */
type Text = string | Partial<Record<Style, string>>;
/** Text that may have several lines. Those after the first start with `indent`. */
type Block = { readonly block: Text; readonly indent: string };
export type Span = Text | Block;
export type Line = readonly Span[];

const ERASE_LINE = "\r\x1b[K";

function printableLines(text: string, indent = ""): string {
  return text.split("\n").map(printable).join(`\n${indent}`);
}

/** The columns that a text takes up: none for a combining mark, two for a wide character. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  const wide =
    /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\p{Emoji_Presentation}]/gu;
  return [...printable(text).replace(/\p{Mn}/gu, "").replace(wide, "  ")].length;
}

export function padded(text: string, width: number): string {
  return text + " ".repeat(Math.max(0, width - widthOf(text)));
}

/** Cuts the middle out of a text that is too wide, since names differ at both ends. */
export function shortened(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const characters = [...text];
  for (let kept = Math.min(characters.length, width) - 1;; kept--) {
    const [head, tail] = [Math.ceil(kept * 2 / 3), Math.floor(kept / 3)];
    const cut = [...characters.slice(0, head), "…", ...characters.slice(characters.length - tail)];
    if (kept <= 0 || widthOf(cut.join("")) <= width) return cut.join("");
  }
}

export interface Size {
  readonly columns: number;
  readonly rows: number;
}

/** A line that shows work in progress is on the screen, and must go before anything is printed. */
let hasLiveLine = false;

class Output {
  readonly isTerminal: boolean;
  /** Why output was lost, unless its reader had gone. */
  failure: unknown;
  readonly #hasColour: boolean;
  #isClosed = false;

  constructor(private readonly file: OutputStream) {
    this.isTerminal = file.isTerminal() && environmentVariable("TERM") !== "dumb";
    this.#hasColour = this.isTerminal && !environmentVariable("NO_COLOR");
  }

  /** A pipe or a file has no limits, unless `COLUMNS` gives it one. */
  get size(): Size {
    if (!this.file.isTerminal()) {
      return { columns: Number(environmentVariable("COLUMNS")) || Infinity, rows: Infinity };
    }
    const { columns, rows } = terminalSize();
    return { columns: columns || 80, rows: rows || 24 };
  }

  print(lines: readonly Line[]): void {
    this.#write(lines.map((line) => `${this.#render(line).trimEnd()}\n`).join(""));
  }

  prompt(text: string): void {
    this.#write(this.#render([text]));
  }

  /** For a snapshot or a script, which must reach a file or a pipe unchanged. */
  verbatim(text: string): void {
    this.#write(this.isTerminal ? printableLines(text) : text);
  }

  json(document: object): void {
    const safe = (key: string, value: unknown): unknown =>
      typeof value === "string" && key !== "snapshot" ? redact(value) : value;
    this.#write(`${printableLines(JSON.stringify(document, safe, 2))}\n`);
  }

  /** Replaces the live line. With no text, just removes it. */
  live(text?: string): void {
    const room = Math.max(20, this.size.columns - 1);
    let shown = printable(text ?? "").replace(/\s/g, " ");
    while (widthOf(shown) > room) shown = `…${shown.slice(2)}`;
    this.#write(this.#render([{ dim: shown }]));
    hasLiveLine = text !== undefined;
  }

  #render(line: Line): string {
    return line.map((span) => {
      const { block, indent } = typeof span !== "string" && "block" in span
        ? span
        : { block: span, indent: undefined };
      const [style, text = ""] = typeof block === "string"
        ? [undefined, block]
        : Object.entries(block)[0];
      const shown = redact(text);
      const safe = indent === undefined ? printable(shown) : printableLines(shown, indent);
      return style && safe && this.#hasColour
        ? `\x1b[${STYLES[style as Style]}m${safe}\x1b[0m`
        : safe;
    }).join("");
  }

  #write(text: string): void {
    if (hasLiveLine) {
      hasLiveLine = false;
      stderr.#write(ERASE_LINE);
    }
    const bytes = new TextEncoder().encode(text);
    try {
      for (let at = 0; at < bytes.length && !this.#isClosed;) {
        at += this.file.writeSync(bytes.subarray(at));
      }
    } catch (error) {
      // A reader that has gone, as after `| head`, is no reason to stop half-way through a run.
      this.#isClosed = true;
      if (!isBrokenPipe(error)) this.failure = error;
    }
  }
}

export const stdout = new Output(STREAMS.stdout);
export const stderr = new Output(STREAMS.stderr);

/** Empty if the signal comes first. */
export async function readLine(signal?: AbortSignal): Promise<string> {
  const aborted = new Promise<null>((resolve) =>
    signal?.addEventListener("abort", () => resolve(null))
  );
  const buffer = new Uint8Array(1024);
  const length = await Promise.race([STREAMS.stdin.read(buffer), aborted]) ?? 0;
  const text = new TextDecoder().decode(buffer.subarray(0, length));
  // Only a terminal has echoed the end of the line.
  if (!text.includes("\n") || !STREAMS.stdin.isTerminal()) stderr.print([[]]);
  return text.split("\n")[0].trim();
}
