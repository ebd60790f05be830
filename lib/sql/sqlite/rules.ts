import type { ClientCommand, LexicalRules, Nesting, Opening } from "../dialect.ts";
import { charSet, isIn, isSpace, LOOK_AHEAD, NEWLINE, type Scanner } from "../scanner.ts";
import { LINE_COMMENT, quote } from "../spans.ts";

const SINGLE = quote("'");
const DOUBLE = quote('"');
const BACKTICK = quote("`");
const BRACKET = quote("]");
const BLOCK_COMMENT: Opening = { kind: "block-comment", nests: false, mayStayOpen: true };
const TERMINATOR: Opening = { kind: "terminator", length: 1 };
const BYTE_ORDER_MARK = 0xfeff;

/** The shell ends a statement at a line that holds only `GO` or `/`, and perhaps comments. */
const TERMINATOR_LINE = /^(?:go|\/)(?:[ \t\r]|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:--.*)?$/is;
const TERMINATOR_START = charSet("gG/");
const COMMAND_START = charSet(".#gG/");
const INDENT = charSet(" \t");
/** These only change what the shell prints, or how long it waits. */
const HARMLESS = new Set(
  ("bail changes databases dbinfo echo eqp explain fullschema head header headers indexes " +
    "indices mode nullvalue schema separator show stats tables timeout timer width").split(" "),
);

export const LOAD_BY_FLAG = "Remove it, and name the extension with --sqlite-extension.";

export const sqliteRules: LexicalRules = {
  defaultQuoting: { backslashes: false, doubleQuotedNames: true },
  specials: "'\"`[-/\n",

  opening(code: number, scanner: Scanner): Opening | undefined {
    switch (code) {
      case 39:
        return SINGLE;
      case 34:
        return DOUBLE;
      case 96:
        return BACKTICK;
      case 91:
        return BRACKET;
      case 45:
        return scanner.sees("--") ? LINE_COMMENT : undefined;
      case 47:
        return scanner.sees("/*") ? BLOCK_COMMENT : undefined;
      case NEWLINE:
        return isTerminatorLineNext(scanner) ? TERMINATOR : undefined;
    }
  },

  clientCommand(code: number, scanner: Scanner): ClientCommand | undefined {
    // Files that were joined have one at each seam, and SQLite takes it for a space.
    if (code === BYTE_ORDER_MARK) return { kind: "harmless", length: 1 };
    if (!isIn(COMMAND_START, code) || !isSpace(scanner.behind(1))) return undefined;
    const line = scanner.restOfLine();
    if (TERMINATOR_LINE.test(line)) return { kind: "harmless" };
    if (line[0] === "#" && scanner.behind(1) === NEWLINE) return { kind: "comment" };
    const [, name, rest] = /^\.\s*(\w+)(.*)/s.exec(line) ?? [];
    if (name === undefined) return undefined;
    if (name === "print") return { kind: "echo", text: argumentsIn(rest).join(" ") };
    if (name === "read") return read(scanner.wholeLine());
    // Recent dumps ask for defensive mode to be off, as it is here.
    if (HARMLESS.has(name) || /^\.dbconfig defensive off/.test(line)) return { kind: "harmless" };
    return { kind: "refused", name: `.${name}`, hint: name === "load" ? LOAD_BY_FLAG : undefined };
  },

  includeHint: /\.\s*read\s/,

  nesting: (keyword: string): Nesting | undefined =>
    keyword === "CREATE" || keyword === "EXPLAIN" ? new TriggerBody() : undefined,
};

function isTerminatorLineNext(scanner: Scanner): boolean {
  let first = 1;
  while (first < LOOK_AHEAD && isIn(INDENT, scanner.peek(first))) first++;
  return isIn(TERMINATOR_START, scanner.peek(first)) &&
    TERMINATOR_LINE.test(scanner.restOfLine(first));
}

function read(line: string): ClientCommand {
  const [path = "", ...others] = argumentsIn(line.replace(/^\.\s*read/, ""));
  if (path.startsWith("|")) return { kind: "refused", name: ".read from a program" };
  if (others.length > 0) return { kind: "refused", name: ".read with several arguments" };
  return { kind: "include", path, length: line.length };
}

/** A command's arguments, without their quotes. */
function argumentsIn(text: string): string[] {
  const words = text.matchAll(/'([^']*)'?|"((?:[^"\\]|\\.)*)"?|\S+/g);
  return Array.from(words, ([word, single, double]) => single ?? double ?? word);
}

/** A trigger ends at the `END` that follows a semicolon, which no `CASE … END` or column does. */
class TriggerBody implements Nesting {
  settled = false;
  open = false;
  #inTrigger = false;
  #previous = "";

  see(token: string): void {
    if (this.#inTrigger) this.open = !(this.#previous === ";" && token === "END");
    else if (token === "TRIGGER") this.#inTrigger = this.open = true;
    else this.settled = !/^(EXPLAIN|QUERY|PLAN|CREATE|TEMP|TEMPORARY)$/.test(token);
    this.#previous = token;
  }
}
