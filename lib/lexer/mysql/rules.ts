import type { ClientCommand, LexicalRules, Nesting, Opening, Quoting } from "../dialect.ts";
import { END, isSpace, type Scanner } from "../scanner.ts";
import { LINE_COMMENT, quote } from "../spans.ts";
import { StoredProgram } from "./stored_program.ts";

const SINGLE = quote("'");
const SINGLE_ESCAPED = quote("'", true);
const DOUBLE = quote('"');
const DOUBLE_ESCAPED = quote('"', true);
const BACKTICK = quote("`");
const BLOCK_COMMENT: Opening = { kind: "block-comment", nests: false, mayStayOpen: false };

/** The client's commands, by their long names. None of them starts an SQL statement. */
const HARMLESS = /^(warnings|nowarning|nopager|notee|rehash|sandbox)$/;
const REFUSED =
  /^(source|system|connect|charset|tee|pager|edit|exit|quit|clear|prompt|print|status|go|ego|resetconnection)$/;
const USE = /^(?:use|\\u)[ \t]+(`(?:[^`]|``)+`|[^\s;`'"/#]+)[ \t]*(?=\r?$|#|-- )/i;
const DELIMITER = /^(?:delimiter|\\d)[ \t]+(?:(['"`])(.+?)\1|([^\s\\]+))/i;

export const mysqlRules: LexicalRules = {
  defaultQuoting: { backslashes: true, doubleQuotedNames: false },
  specials: "'\"`#-/*\\",

  opening(code: number, scanner: Scanner, quoting: Quoting): Opening | undefined {
    switch (code) {
      case 39:
        return quoting.backslashes ? SINGLE_ESCAPED : SINGLE;
      case 34:
        return quoting.backslashes && !quoting.doubleQuotedNames ? DOUBLE_ESCAPED : DOUBLE;
      case 96:
        return BACKTICK;
      case 35:
        return LINE_COMMENT;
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
        return name === "\\N" ? undefined : { kind: "client-command", name };
      }
    }
  },

  clientCommand(code: number, scanner: Scanner): ClientCommand | undefined {
    // An INSERT needs no closer look, and is most of a dump.
    if (code === 73) return undefined;
    const line = scanner.restOfLine();
    // Between statements the client takes `--` for a comment even with no space after it.
    if (line.startsWith("--") && line.length > 2 && !isSpace(line.charCodeAt(2))) {
      return { kind: "comment" };
    }
    if (/^\\[Ww#nt-]/.test(line)) return { kind: "harmless", length: 2 };
    const delimiter = DELIMITER.exec(line);
    if (delimiter) return { kind: "delimiter", delimiter: delimiter[2] ?? delimiter[3] };
    const use = USE.exec(line);
    // With a delimiter, even one glued to the name, `use` is ordinary SQL.
    if (use && !/(\$\$|\|)$/.test(use[1])) {
      const name = /^[\w$]+$|^`/.test(use[1]) ? use[1] : `\`${use[1]}\``;
      return { kind: "sql", sql: `USE ${name}`, length: use[0].length };
    }
    const word = /^[a-z]+(?=[\s;]|$)/i.exec(line)?.[0].toLowerCase() ?? "";
    if (HARMLESS.test(word)) return { kind: "harmless", length: word.length };
    if (word === "delimiter") return { kind: "refused", name: "DELIMITER with no delimiter" };
    return REFUSED.test(word) ? { kind: "refused", name: word } : undefined;
  },

  nesting: (keyword: string): Nesting | undefined => StoredProgram.startingWith(keyword),
};

function blockComment(scanner: Scanner): Opening {
  const [mark] = /^\/\*M?!(\d{5,6})?/.exec(scanner.ahead(10)) ?? [];
  // No server has version 99.99.99: dumps use it to address the client alone.
  if (mark === undefined || mark.endsWith("999999")) return BLOCK_COMMENT;
  return { kind: "code-comment-mark", length: mark.length };
}
