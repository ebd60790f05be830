import type {
  ClientCommand,
  ClientSettings,
  LexicalRules,
  Nesting,
  Opening,
  Quoting,
  Reference,
  Variables,
} from "../dialect.ts";
import { isWordChar, LOOK_AHEAD, type Scanner } from "../scanner.ts";
import { LINE_COMMENT_TO_RETURN, quote } from "../spans.ts";
import { commandIn, commandName } from "./commands.ts";
import { referenceIn } from "./variables.ts";

const STRING = quote("'");
/** A string on a later line continues the one before it, and keeps its escapes. */
const ESCAPE_STRING = quote("'", true, /^[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*'/);
const NAME = quote('"');
const BLOCK_COMMENT: Opening = { kind: "block-comment", nests: true, mayStayOpen: false };
const DOLLAR_TAG = /^\$([A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/;
const COLON = 58;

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
        if (isWordChar(scanner.behind(1))) return undefined;
        const tag = DOLLAR_TAG.exec(scanner.ahead(LOOK_AHEAD));
        return tag ? { kind: "dollar-quote", tag: tag[0] } : undefined;
      }
      case 45:
        return scanner.sees("--") ? LINE_COMMENT_TO_RETURN : undefined;
      case 47:
        return scanner.sees("/*") ? BLOCK_COMMENT : undefined;
      case 92: {
        const line = scanner.restOfLine();
        const [terminator] = /^\\(;|gx?(?=\s*$))/.exec(line) ?? [];
        if (terminator) return { kind: "terminator", length: terminator.length };
        return { kind: "client-command", name: commandName(line) };
      }
    }
  },

  clientCommand(code: number, scanner: Scanner, client: ClientSettings): ClientCommand | undefined {
    if (code !== 92) return undefined;
    if (scanner.sees("\\;")) return { kind: "harmless", length: 2 };
    return commandIn(scanner.wholeLine(), client.variables, scanner.position());
  },

  includeHint: /\\(?:ir?|include(?:_relative)?|copy)\s/i,

  reference(scanner: Scanner, variables: Variables): Reference | undefined {
    const endsCast = scanner.behind(1) === COLON && scanner.behind(2) !== COLON;
    if (endsCast || scanner.peek(1) === COLON) return undefined;
    return referenceIn(scanner.ahead(LOOK_AHEAD), variables, scanner.position());
  },

  nesting: (keyword: string): Nesting | undefined =>
    keyword === "CREATE" ? new Body() : keyword === "COPY" ? new CopySource() : undefined,
};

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
