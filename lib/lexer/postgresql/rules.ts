import type { ClientCommand, LexicalRules, Nesting, Opening, Quoting } from "../dialect.ts";
import { isWordChar, type Scanner } from "../scanner.ts";
import { LINE_COMMENT, quote } from "../spans.ts";

const STRING = quote("'");
/** A string on a later line continues the one before it, and keeps its escapes. */
const ESCAPE_STRING = quote("'", true, /^[ \t\r]*(--.*)?\n(\s|--.*\n)*'/);
const NAME = quote('"');
const BLOCK_COMMENT: Opening = { kind: "block-comment", nests: true, mayStayOpen: false };
const DOLLAR_TAG = /^\$([A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/;

/** These only change what psql prints, or guard against commands that we refuse anyway. */
const HARMLESS =
  /^\\((un)?restrict|timing|pset|[atx]|(un)?set\s+(ON_ERROR_STOP|VERBOSITY|SHOW_CONTEXT|ECHO|ECHO_HIDDEN|QUIET)|set\s+(AUTOCOMMIT\s+on|ON_ERROR_ROLLBACK\s+(off|interactive)))(\s|$)/;

export const postgresqlRules: LexicalRules = {
  defaultQuoting: { backslashes: false, doubleQuotedNames: true },
  specials: "'\"$-/\\",

  opening(code: number, scanner: Scanner, quoting: Quoting): Opening | undefined {
    switch (code) {
      case 39: {
        const afterE = (scanner.behind(1) | 32) === 101 && !isWordChar(scanner.behind(2));
        return afterE || quoting.backslashes ? ESCAPE_STRING : STRING;
      }
      case 34:
        return NAME;
      case 36: {
        const tag = isWordChar(scanner.behind(1)) ? null : DOLLAR_TAG.exec(scanner.ahead(256));
        return tag ? { kind: "dollar-quote", tag: tag[0] } : undefined;
      }
      case 45:
        return scanner.sees("--") ? LINE_COMMENT : undefined;
      case 47:
        return scanner.sees("/*") ? BLOCK_COMMENT : undefined;
      case 92: {
        const line = scanner.restOfLine();
        if (/^\\(;|g\s*$)/.test(line)) return { kind: "terminator", length: 2 };
        return { kind: "client-command", name: commandName(line) };
      }
    }
  },

  clientCommand(code: number, scanner: Scanner): ClientCommand | undefined {
    if (code !== 92) return undefined;
    const line = scanner.restOfLine();
    // Outside quotes, a backslash starts the next command, and two of them go back to SQL.
    const [command] = /^\\.(?:'(?:[^'\\]|\\.)*'|[^\\])*(\\\\)?/s.exec(line) ?? [line];
    const text = command.replace(/\\\\$/, "");
    const length = command.length < line.length ? command.length : undefined;
    if (HARMLESS.test(text)) return { kind: "harmless", length };
    const [, message] = /^\\(?:q?echo|warn)(?:\s+|$)(.*)/s.exec(text) ?? [];
    if (message !== undefined) {
      return { kind: "echo", text: message.trim().replace(/^'(.*)'$/, "$1"), length };
    }
    const [, encoding] = /^\\encoding\s+'?([\w-]+)'?\s*$/.exec(text) ?? [];
    if (encoding === undefined) return { kind: "refused", name: commandName(line) };
    return { kind: "sql", sql: `SET client_encoding = '${encoding}'`, length: command.length };
  },

  nesting: (keyword: string): Nesting | undefined =>
    keyword === "CREATE" ? new Body() : keyword === "COPY" ? new CopySource() : undefined,
};

function commandName(line: string): string {
  return /^\\((un)?set\s+\w+|[A-Za-z_]+|\S?)/.exec(line)?.[0] ?? "\\";
}

/** Semicolons occur in a rule's parenthesised actions, and between `BEGIN ATOMIC` and `END`. */
class Body implements Nesting {
  settled = false;
  #object = "";
  #parentheses = 0;
  #atomic = false;
  #previous = "";

  get open(): boolean {
    return this.#atomic || (this.#object === "RULE" && this.#parentheses > 0);
  }

  see(token: string): void {
    const previous = this.#previous;
    this.#previous = token;
    if (this.#object === "") {
      if (token === "CREATE" || token === "OR" || token === "REPLACE") return;
      this.#object = token;
      this.settled = token !== "RULE" && token !== "FUNCTION" && token !== "PROCEDURE";
    } else if (token === "(") this.#parentheses++;
    else if (token === ")") this.#parentheses--;
    else if (this.#atomic) this.#atomic = !(token === "END" && previous === ";");
    else if (token === "ATOMIC" && previous === "BEGIN" && this.#parentheses === 0) {
      this.#atomic = this.#object !== "RULE";
      this.#previous = ";";
    }
  }
}

class CopySource implements Nesting {
  readonly open = false;
  settled = false;
  readsRows = false;
  #parentheses = 0;
  #previous = "";

  see(token: string): void {
    this.#parentheses += token === "(" ? 1 : token === ")" ? -1 : 0;
    if (this.#previous === "FROM" && this.#parentheses === 0) {
      // The grammar takes either word for the client's end of the connection.
      this.readsRows = token === "STDIN" || token === "STDOUT";
      this.settled = true;
    }
    this.#previous = token;
  }
}
