import type { ClientCommand, LexicalRules, Nesting, Opening } from "../dialect.ts";
import { isSpace, NEWLINE, type Scanner } from "../scanner.ts";
import { LINE_COMMENT, quote } from "../spans.ts";

const QUOTES: Readonly<Record<number, Opening>> = {
  39: quote("'"),
  34: quote('"'),
  96: quote("`"),
  91: quote("]"),
};
const BLOCK_COMMENT: Opening = { kind: "block-comment", nests: false, mayStayOpen: true };

/** The shell ends a statement at a line that holds only `GO` or `/`. */
const TERMINATOR_LINE = /^[ \t]*(go|\/)[ \t\r]*(--.*)?$/is;
/** These only change what the shell prints, or how long it waits. */
const HARMLESS = new Set(
  ("bail changes databases dbinfo echo eqp explain fullschema header headers indexes indices " +
    "mode nullvalue schema separator show stats tables timeout timer width").split(" "),
);

export const sqliteRules: LexicalRules = {
  defaultQuoting: { backslashes: false, doubleQuotedNames: true },
  specials: "'\"`[-/\n",

  opening(code: number, scanner: Scanner): Opening | undefined {
    if (code === NEWLINE) return terminatorAfterNewline(scanner);
    if (code === 45) return scanner.sees("--") ? LINE_COMMENT : undefined;
    if (code === 47) return scanner.sees("/*") ? BLOCK_COMMENT : undefined;
    return QUOTES[code];
  },

  clientCommand(code: number, scanner: Scanner): ClientCommand | undefined {
    if (!".#/gG".includes(String.fromCharCode(code)) || !isSpace(scanner.behind(1))) return;
    const line = scanner.restOfLine();
    if (TERMINATOR_LINE.test(line)) return { kind: "harmless" };
    if (line[0] === "#" && scanner.behind(1) === NEWLINE) return { kind: "comment" };
    const [, name, rest] = /^\.\s*(\w+)(.*)/s.exec(line) ?? [];
    if (name === undefined) return undefined;
    if (name === "print") return { kind: "echo", text: rest.trim() };
    // Recent dumps ask for defensive mode to be off, as it is here.
    if (HARMLESS.has(name) || /^\.dbconfig defensive off/.test(line)) return { kind: "harmless" };
    return { kind: "refused", name: `.${name}` };
  },

  nesting: (keyword: string): Nesting | undefined =>
    keyword === "CREATE" || keyword === "EXPLAIN" ? new TriggerBody() : undefined,
};

function terminatorAfterNewline(scanner: Scanner): Opening | undefined {
  const [line] = scanner.ahead(256).slice(1).split("\n", 1);
  return TERMINATOR_LINE.test(line) ? { kind: "terminator", length: 1 } : undefined;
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
