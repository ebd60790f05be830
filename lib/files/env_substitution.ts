/** Environment variables in SQL, in the shell's forms, between the comments that switch them on and off. */
import { FileError, SourceError } from "../base/errors.ts";
import { environmentVariable } from "../platform/process.ts";
import type { Lexed } from "../sql/dialect.ts";
import type { Substitution } from "../sql/placeholders.ts";
import { sniffUtf16, UTF8 } from "./decoders.ts";
import type { SqlFile } from "./file.ts";
import type { Variables } from "./layouts/markers.ts";

export const VARIABLE_NAME = /(?<=\$\{?)[A-Za-z_]\w*/g;
const LONGEST_SWITCH = 200;
const BRACED = /\$\{(?:[^{}\n]|\{[^{}\n]*\})*\}/;
/** A match is sought in one quote or stretch of code at a time. A dollar quote keeps its tags. */
const BARE = /(?!^\$\w*\$)(?<!^\$\w*)\$[A-Za-z_]\w*(?!\w|\$$)/;
const ESCAPE_IN_STRING = /(?:\\\\|[\\$]\$)(?<=^'[^]*)/;
const REFERENCE = [ESCAPE_IN_STRING, BRACED, BARE].map(({ source }) => source).join("|");
const PARTS = /^\$\{?([A-Za-z_]\w*)(?:\}?|(:?)([-?+])(.*)\})$/;

/** The stretches of a file in which variables are expanded. They go by lines. */
export class Expansion implements Variables {
  /** The lines at which it is turned on or off, last first. Those that are passed are dropped. */
  readonly #switches: { readonly line: number; readonly on: boolean }[] = [];
  #on = false;

  /** `switchLine` captures `on` or `off`. */
  constructor(private readonly file: SqlFile, switchLine: RegExp) {
    let [line, unfinished] = [1, ""];
    for (const piece of file.text(sniffUtf16(file.start) ?? UTF8)) {
      const lines = (unfinished + piece).split("\n");
      unfinished = lines.pop()?.slice(0, LONGEST_SWITCH) ?? "";
      for (const text of lines) {
        const state = switchLine.exec(text)?.[1];
        if (state) this.#switches.push({ line, on: state.toLowerCase() === "on" });
        line++;
      }
    }
    this.#switches.reverse();
  }

  substitutionFor(statement: Lexed, placeholders?: Substitution): Substitution | undefined {
    return this.#appliesTo(statement)
      ? withEnvironment(this.file.path, placeholders)
      : placeholders;
  }

  /** A switch may stand inside a statement, as in a function's body. */
  #appliesTo(statement: Lexed): boolean {
    const first = this.#isOnAt(statement.line);
    if (this.#switches.length === 0) return first;
    const states = new Set(
      statement.text.split("\n").flatMap((text, index) => {
        const on = this.#isOnAt(statement.line + index);
        return /\$\{|(?<!\$\w*)\$[A-Za-z_]\w*(?![\w$])/.test(text) ? [on] : [];
      }),
    );
    if (states.size < 2) return states.size === 0 ? first : states.has(true);
    throw new SourceError(
      "This statement has variables both inside and outside ENVSUB ON.",
      statement,
      "Have ENVSUB cover all of them, or split the statement.",
    );
  }

  #isOnAt(line: number): boolean {
    while ((this.#switches.at(-1)?.line ?? Infinity) < line) {
      this.#on = this.#switches.pop()?.on ?? false;
    }
    return this.#on;
  }
}

/** `$NAME`, `${NAME}` and the shell's `-`, `?` and `+` forms. A placeholder's value comes first. */
function withEnvironment(file: string, placeholders?: Substitution): Substitution {
  function valueOf(match: string): string | undefined {
    if (!/^\$[{\w]/.test(match)) return match.endsWith("$") ? "$" : undefined;
    const [, name, emptyIsUnset, operator, word = ""] = PARTS.exec(match) ?? [];
    const given = placeholders?.valueOf(name === undefined ? match : `\${${name}}`);
    if (name === undefined) return given ?? refuse(`cannot expand ${match}.`, UNKNOWN_FORM);

    const value = given ?? environmentVariable(name);
    const isSet = value !== undefined && (value !== "" || !emptyIsUnset);
    if (operator === "+") return isSet ? expand(word) : "";
    if (isSet) return value;
    if (operator !== "?") return expand(word);
    return refuse(`needs the environment variable ${name}. ${word}`, "Set it, and run again.");
  }

  function expand(word: string): string {
    return word.replace(/\$\{[^{}]*\}|\$[A-Za-z_]\w*/g, (match) => valueOf(match) ?? match);
  }

  function refuse(what: string, hint: string): never {
    throw new FileError(`${file} ${what}`.trim(), { hint });
  }

  return { pattern: new RegExp(REFERENCE, "g"), valueOf };
}

const UNKNOWN_FORM = "Use ${NAME}, ${NAME:-default}, ${NAME:+other} or ${NAME:?message}.";
