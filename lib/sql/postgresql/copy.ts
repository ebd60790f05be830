/** psql's `\copy`, which is `COPY … FROM STDIN` with the rows read from a file. */
import { SourceError } from "../../base/errors.ts";
import type { Position } from "../../base/position.ts";
import type { ClientCommand } from "../dialect.ts";

const COPY =
  /^\\copy\s+(?<table>(?:"[^"]*"|[^"(])+?(?:\((?:"[^"]*"|[^")])*\)\s*|(?<=[\s"])))(?<direction>from|to)\s+(?<source>'(?:[^']|'')*'|[^\s;']+)(?<options>.*)$/is;
/** A word of the options, with the value that it has if it is `ENCODING`. */
const OPTION = /\bencoding\s*(['"]?)([\w-]+)\1|'[^']*'|"[^"]*"|--.*|\w+/gi;
const NO_CODE = /'[^']*'|"[^"]*"|--.*|\/\*.*?\*\//g;
const BINARY = /^(['"]?)binary\1$/i;

/** It takes the whole line, in which variables and backticks mean nothing. */
export function copyCommand(line: string, at: Position): ClientCommand {
  const { table, direction, source, options } = COPY.exec(line)?.groups ?? {};
  if (!table && !/^\\copy\s*\(/i.test(line)) {
    throw new SourceError(
      "This \\copy cannot be read.",
      at,
      "Write it on one line, as \\copy table (columns) FROM 'file' options.",
    );
  }
  if (direction?.toLowerCase() !== "from") return { kind: "refused", name: "\\copy … TO" };
  if (/^(program|pstdin|pstdout)$/i.test(source)) {
    return { kind: "refused", name: `\\copy … FROM ${source.toUpperCase()}` };
  }
  if (/;\s*[^\s;]/.test(options.replace(NO_CODE, ""))) {
    throw new SourceError(
      "A statement follows this \\copy on its line.",
      at,
      "Move it to a line of its own.",
    );
  }
  const sql = (options: string): string => `COPY ${table.trim()} FROM STDIN${options}`;
  if (/^std(in|out)$/i.test(source)) return { kind: "sql", sql: sql(options), length: line.length };

  let encoding: string | undefined;
  let previous = "";
  // The rows are decoded as they are read, so they reach the server in UTF-8.
  const inUtf8 = options.replace(OPTION, (word, _, name?: string) => {
    if (BINARY.test(word) && (/^format$/i.test(previous) || /^(with)?$/i.test(previous))) {
      throw new SourceError(
        "A file in COPY's binary format is not read here.",
        at,
        "Export the rows as text or CSV.",
      );
    }
    previous = word;
    encoding ??= name?.toLowerCase();
    return name ? "ENCODING 'UTF8'" : word;
  });
  const path = source.replace(/^'(.*)'$/s, "$1").replaceAll("''", "'");
  return { kind: "include", path, copy: { sql: sql(inUtf8), encoding }, length: line.length };
}
