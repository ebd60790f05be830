/** What the session needs to know of single statements. */
import type { Readable } from "node:stream";
import type mysql from "mysql2";
import { redactEcho } from "../../base/redact.ts";
import { readStream } from "../../platform/files.ts";
import type { Statement } from "../../sql/dialect.ts";
import { outline, unquote } from "../../sql/tokens.ts";
import { type FailureFacts, OperationFailure } from "../session.ts";
import { isLoss, refuseFile } from "./connection.ts";

const ROW_CHANGE = /^(INSERT|UPDATE|DELETE|REPLACE)\b/i;
/** DDL on one object, which either happens or does not. `OR REPLACE` drops the old one first. */
const FAILS_WHOLE =
  /^(CREATE (?!OR REPLACE|USER|ROLE)|ALTER (?!USER)|RENAME TABLE|TRUNCATE |DROP (?!DATABASE|SCHEMA|.* , ))/;
/** A syntax error quotes on to the end of the packet, where we add statements behind `\n;`. */
const QUOTED_AFTER_STATEMENT =
  /(?<= near '.*)\n;.*(?=' at line \d+$)|(?<= near ');.*(?=' at line \d+$)/s;
const SYNTAX_ERROR = 1064;
/** Of a database, a table, a column, a key, a variable, a routine or a type. */
const UNKNOWN_NAME = [1049, 1051, 1054, 1072, 1091, 1109, 1146, 1193, 1305, 1327, 4161];
const LOCK_WAIT_TIMEOUT = 1205;
const PACKET_TOO_LARGE = 1153;
const ESCAPES: Readonly<Record<string, string>> = { b: "\b", n: "\n", r: "\r", t: "\t", Z: "\x1a" };

/** It gets exactly one reply, so the replies to a batch show which statement failed. */
export function isBatchable({ text, effect }: Statement): boolean {
  return effect.role === "work" && ROW_CHANGE.test(text) && !/RETURNING|ROW_COUNT/i.test(text);
}

/** What a failed statement is known by its kind to have left. */
function leftByKind(statement: Statement, errno: number): FailureFacts["left"] {
  const { readOnly, role } = statement.effect;
  const isWhole = errno === SYNTAX_ERROR || readOnly || role !== "alone" ||
    FAILS_WHOLE.test(outline(statement));
  return isWhole ? "nothing" : undefined;
}

/** The server names the file that it wants. It gets only the one that the statement names. */
export function localFileOf(statement: Statement): ((path: string) => Readable) | undefined {
  if (statement.keyword !== "LOAD") return undefined;
  const words = outline(statement).split(" ");
  const at = words.indexOf("INFILE");
  if (words[at - 1] !== "LOCAL") return undefined;
  const literal = statement.tokens[at + 1] ?? "";
  // Whether a backslash escapes depends on `sql_mode`.
  const readings = [unquote(literal), unescaped(literal)];
  return (wanted) => readings.includes(wanted) ? readStream(wanted) : refuseFile(wanted);
}

function unescaped(literal: string): string {
  const escapes = new RegExp(String.raw`\\([^%_])|${literal[0] === '"' ? '""' : "''"}`, "gs");
  return literal.slice(1, -1).replace(
    escapes,
    (_, char?: string) => char === undefined ? literal[0] : ESCAPES[char] ?? char,
  );
}

export function failureOf(
  error: mysql.QueryError,
  completed: number,
  statement?: Statement,
): OperationFailure {
  const { errno = 0, sqlState } = error;
  const message = error.message.replace(QUOTED_AFTER_STATEMENT, "");
  const isLarge = errno === PACKET_TOO_LARGE || (statement?.text.length ?? 0) > 2 ** 22;
  return new OperationFailure(redactEcho(message, statement?.text ?? ""), {
    cause: isLoss(error) ? "lost" : errno === LOCK_WAIT_TIMEOUT ? "lock-timeout" : "error",
    engineCode: errno >= 1000 ? `${errno}${sqlState ? `, SQLSTATE ${sqlState}` : ""}` : undefined,
    fault: errno === SYNTAX_ERROR
      ? "syntax"
      : UNKNOWN_NAME.includes(errno)
      ? "unknown-name"
      : undefined,
    detail: isLoss(error) && errno >= 1000 ? message : undefined,
    hint: isLoss(error) && isLarge
      ? "The statement may be longer than the server's max_allowed_packet."
      : undefined,
    completed,
    statement,
    left: statement && !statement.effect.isProcedure ? leftByKind(statement, errno) : undefined,
    offset: statement && offsetOf(message, statement.text),
  });
}

/** A syntax error quotes the text from the fault on, and counts lines within the statement. */
function offsetOf(message: string, text: string): number | undefined {
  const [, near, line] = / near '(.*?)(?:\.\.\.)?' at line (\d+)$/s.exec(message) ?? [];
  if (near === undefined) return undefined;
  if (near === "" || text.endsWith(near)) return text.length - near.length;
  const lineStart = text.split("\n", Number(line) - 1).reduce(
    (sum, { length }) => sum + length + 1,
    0,
  );
  const found = text.indexOf(near.slice(0, 40), lineStart);
  return found === -1 ? lineStart : found;
}
