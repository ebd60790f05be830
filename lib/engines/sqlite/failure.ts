/** Reads the runtime's message for a failed task, which is all that it gives. */
import { type Operation, OperationFailure } from "../session.ts";

const SYNTAX_ERROR = /^(near "|incomplete input|unrecognized token)/;
const UNKNOWN_NAME = /^no such | has no column /;
const OF_EXTENSION = "If an extension provides it, name that with --sqlite-extension. " +
  "If not, mend the file. Then run again.";

export function failureOf(
  error: string,
  operations: readonly Operation[],
  completed: number,
): OperationFailure {
  const operation = operations[completed];
  const statement = operation.kind === "statement" ? operation.statement : undefined;
  // The runtime appends the whole statement, and the byte that SQLite points at.
  const quoted = statement ? error.indexOf(` in ${statement.text.slice(0, 20)}`) : -1;
  const byte = quoted === -1 ? undefined : / at offset (\d+)$/.exec(error)?.[1];
  const message = byte === undefined ? error : error.slice(0, quoted);
  const before = byte && new TextEncoder().encode(statement?.text).subarray(0, Number(byte));
  return new OperationFailure(message, {
    cause: /^database (table )?is locked/.test(message) ? "lock-timeout" : "error",
    engineCode: resultCodeOf(message),
    fault: SYNTAX_ERROR.test(message)
      ? "syntax"
      : UNKNOWN_NAME.test(message)
      ? "unknown-name"
      : undefined,
    hint: /^no such (module|function|collation|tokenizer)/.test(message) ? OF_EXTENSION : undefined,
    completed,
    statement,
    left: "nothing",
    offset: before ? new TextDecoder().decode(before).length : undefined,
  });
}

/** The runtime drops SQLite's result code, but each code has its own wording. */
const RESULT_CODES: readonly [RegExp, string][] = [
  [/constraint failed|^cannot store /, "SQLITE_CONSTRAINT"],
  [/^database is locked/, "SQLITE_BUSY"],
  [/^attempt to write a readonly/, "SQLITE_READONLY"],
  [/^database or disk is full/, "SQLITE_FULL"],
  [/^datatype mismatch/, "SQLITE_MISMATCH"],
  [
    /^(near "|no such |incomplete input|unrecognized token|duplicate column)| already exists$| has no column /,
    "SQLITE_ERROR",
  ],
];

function resultCodeOf(message: string): string | undefined {
  return RESULT_CODES.find(([wording]) => wording.test(message))?.[1];
}
