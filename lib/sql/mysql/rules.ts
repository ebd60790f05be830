import type {
  ClientCommand,
  ClientSettings,
  LexicalRules,
  Nesting,
  Opening,
  Quoting,
} from "../dialect.ts";
import { charSet, END, isIn, isWordChar, LOOK_AHEAD, type Scanner } from "../scanner.ts";
import { LINE_COMMENT, quote } from "../spans.ts";
import { StoredProgram } from "./stored_program.ts";

const SINGLE = quote("'");
const SINGLE_ESCAPED = quote("'", true);
const DOUBLE = quote('"');
const DOUBLE_ESCAPED = quote('"', true);
const BACKTICK = quote("`");
const BLOCK_COMMENT: Opening = { kind: "block-comment", nests: false, mayStayOpen: true };
const DOLLAR_TAG = /^\$[\w\x80-\uffff]*\$/;

/** The client's commands, by their long names. Only `use` also starts an SQL statement. */
const HARMLESS = "warnings nowarning nopager notee rehash sandbox".split(" ");
const REFUSED =
  "system connect tee pager edit exit quit clear prompt print status go ego resetconnection"
    .split(" ");
const INITIALS = [...HARMLESS, ...REFUSED, "use", "source", "charset", "delimiter"].map(([first]) =>
  first
);
const COMMAND_START = charSet(`\\${INITIALS.join("")}${INITIALS.join("").toUpperCase()}`);

const DELIMITER = /^(?:delimiter|\\d)[ \t]+(?:(['"`])(.+?)\1|([^\s\\]+))/i;
const SOURCE = /^(?:source|\\\.)(?=[\s;]|$)/i;
const CHARSET = /^(?:[Cc]harset|CHARSET|\\C)[ \t]+(\w+)/;
/** With a delimiter of the file's own, even one glued to the name, `use` is ordinary SQL. */
const USE =
  /^(?:use|\\u)[ \t]+(?:(`(?:[^`]|``)+`)|(['"]?)([\w$.\x80-\uffff-]+)(?<!\$\$)\2)(?=[ \t\r]*(?:$|[;#]|-- |\/\*))/i;

export const mysqlRules: LexicalRules = {
  defaultQuoting: { backslashes: true, doubleQuotedNames: false },
  specials: "'\"`#$-/*\\",

  opening(
    code: number,
    scanner: Scanner,
    quoting: Quoting,
    before?: () => string,
  ): Opening | undefined {
    switch (code) {
      case 39:
        return quoting.backslashes ? SINGLE_ESCAPED : SINGLE;
      case 34:
        return quoting.backslashes && !quoting.doubleQuotedNames ? DOUBLE_ESCAPED : DOUBLE;
      case 96:
        return BACKTICK;
      case 35:
        return LINE_COMMENT;
      case 36: {
        if (isWordChar(scanner.behind(1))) return undefined;
        const [tag] = DOLLAR_TAG.exec(scanner.ahead(LOOK_AHEAD)) ?? [];
        return tag && awaitsBody(before?.() ?? "") ? { kind: "dollar-quote", tag } : undefined;
      }
      case 45: {
        if (!scanner.sees("--")) return undefined;
        const next = scanner.peek(2);
        return next === END || next <= 32 ? LINE_COMMENT : undefined;
      }
      case 47:
        return scanner.sees("/*") ? blockComment(scanner) : undefined;
      case 42:
        // In `2*/* twice */3` the slash opens a comment.
        return scanner.sees("*/") && !scanner.sees("*/*")
          ? { kind: "code-comment-mark", length: 2 }
          : undefined;
      case 92: {
        const name = scanner.ahead(2);
        if (name === "\\g" || name === "\\G") return { kind: "terminator", length: 2 };
        return name === "\\N" ? undefined : { kind: "client-command", name: name.trimEnd() };
      }
    }
  },

  clientCommand(code: number, scanner: Scanner, client: ClientSettings): ClientCommand | undefined {
    // Between statements the client takes `--` for a comment even with no space after it.
    if (code === 45) return scanner.sees("--") ? { kind: "comment" } : undefined;
    if (!isIn(COMMAND_START, code)) return undefined;
    const line = scanner.restOfLine();
    if (/^\\[Ww#nt-]/.test(line)) return { kind: "harmless", length: 2 };
    if (SOURCE.test(line)) return source(scanner.wholeLine(), client.delimiter);
    const delimiter = DELIMITER.exec(line);
    if (delimiter) return { kind: "delimiter", delimiter: delimiter[2] ?? delimiter[3] };
    const use = USE.exec(line);
    if (use) return { kind: "sql", sql: `USE ${use[1] ?? `\`${use[3]}\``}`, length: use[0].length };
    const charset = CHARSET.exec(line);
    if (charset) return { kind: "sql", sql: `SET NAMES ${charset[1]}`, length: charset[0].length };

    const word = /^[a-z]+(?=[\s;]|$)/i.exec(line)?.[0].toLowerCase() ?? "";
    if (HARMLESS.includes(word)) return { kind: "harmless", length: word.length };
    if (word === "delimiter") return { kind: "refused", name: "DELIMITER with no delimiter" };
    return REFUSED.includes(word) ? { kind: "refused", name: word } : undefined;
  },

  includeHint: /source[ \t]|\\\.[ \t]/i,

  nesting: (keyword: string): Nesting | undefined => StoredProgram.startingWith(keyword),
};

/** The name has no quotes. It ends with the line, or after `source` at the delimiter. */
function source(line: string, delimiter: string): ClientCommand {
  const [command] = line[0] === "\\" ? [line] : line.split(delimiter, 1);
  // The delimiter goes with the command, since the file may choose another.
  const length = Math.min(line.length, command.length + delimiter.length);
  return { kind: "include", path: command.replace(SOURCE, "").trim(), length };
}

function blockComment(scanner: Scanner): Opening {
  const [mark] = /^\/\*M?!(\d{5,6})?/.exec(scanner.ahead(10)) ?? [];
  // No server has version 99.99.99: dumps use it to address the client alone.
  if (mark === undefined || mark.endsWith("999999")) return BLOCK_COMMENT;
  return { kind: "code-comment-mark", length: mark.length };
}

/**
 * The body of a routine or library in another language is the only dollar quote that a server
 * accepts. Anywhere else `$a$` is a name, to MariaDB and to MySQL before 8.1.
 */
function awaitsBody(code: string): boolean {
  return /^\W*(\d+\s+)?CREATE\b/i.test(code) && /\bAS\s*$/i.test(code) &&
    /\bLANGUAGE\s+(?!SQL\b)\w/i.test(code) && !/;|\bSELECT\b/i.test(code);
}
