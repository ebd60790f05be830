/** psql's backslash commands. */
import { SourceError } from "../../base/errors.ts";
import type { Position } from "../../base/position.ts";
import type { ClientCommand, Variables } from "../dialect.ts";
import { argumentsIn } from "./arguments.ts";
import { copyCommand } from "./copy.ts";
import { PRINTING, UNSETTABLE, VARIABLE_NAME } from "./variables.ts";

/** Outside quotes, a backslash starts the next command, and two of them go back to SQL. */
const COMMAND = /^\\([^\s\\]*)((?:'(?:[^'\\]|\\.)*'?|"[^"]*"?|[^\\])*)(?:\\\\)?/s;
/** These only change what psql prints, or guard against commands that we refuse anyway. */
const HARMLESS = /^((un)?restrict|timing|pset|[atx])$/;
const AS_WE_RUN = /^(AUTOCOMMIT (on|true|1)|ON_ERROR_ROLLBACK (off|interactive))$/i;

/** The command with which a line starts. */
export function commandIn(line: string, variables: Variables, at: Position): ClientCommand {
  const [{ length }, name, rest] = COMMAND.exec(line)!;
  if (HARMLESS.test(name)) return { kind: "harmless", length };
  if (name.toLowerCase() === "copy") return copyCommand(line, at);

  const isInclude = /^(ir?|include(_relative)?)$/.test(name);
  const { values, fault } = argumentsIn(rest, variables, at, isInclude);
  if (/^(q?echo|warn)$/.test(name)) {
    return { kind: "echo", text: values.slice(values[0] === "-n" ? 1 : 0).join(" "), length };
  }
  const [first = "", ...others] = values;
  if (name === "encoding" && /^[\w-]+$/.test(first) && others.length === 0) {
    return { kind: "sql", sql: `SET client_encoding = '${first}'`, length };
  }
  if (isInclude) {
    if (fault) throw fault;
    if (first === "-") return { kind: "refused", name: `\\${name} -` };
    return { kind: "include", path: first, isBeside: /^ir$|_/.test(name), length };
  }
  if (name !== "set" && name !== "unset") return { kind: "refused", name: commandName(line) };

  const value = name === "set" ? others.join("") : undefined;
  const onlyLists = name === "set" && values.length === 0;
  if (onlyLists || PRINTING.test(first)) return { kind: "harmless", length };
  if (UNSETTABLE.test(first)) {
    if (AS_WE_RUN.test(`${first} ${value}`)) return { kind: "harmless", length };
    return { kind: "refused", name: commandName(line) };
  }
  if (fault) throw fault;
  if (VARIABLE_NAME.test(first)) return { kind: "set", name: first, value, length };
  throw new SourceError(
    `\\${name} needs the name of a variable.`,
    at,
    "A name has letters, digits and underscores, and a space parts it from the value.",
  );
}

export function commandName(line: string): string {
  return /^\\((un)?set\s+\w+|[A-Za-z_]+|\S?)/.exec(line)?.[0] ?? "\\";
}
