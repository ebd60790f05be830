/** psql's variables: `:name`, `:'name'`, `:"name"` and `:{?name}`. */
import { SourceError } from "../../base/errors.ts";
import type { Position } from "../../base/position.ts";
import type { Reference, Variables } from "../dialect.ts";

const NAME = String.raw`[\w\x80-\uffff]+`;
const REFERENCE = new RegExp(String.raw`^:(?:(['"]?)(${NAME})\1|\{\?(${NAME})\})`);
export const VARIABLE_NAME = new RegExp(`^${NAME}$`);

/** These only change what psql prints, or whether it goes on after an error, as we never do. */
export const PRINTING = /^(ON_ERROR_STOP|VERBOSITY|SHOW_CONTEXT|ECHO|ECHO_HIDDEN|QUIET)$/;
/** These change how psql sends statements, or are overwritten after each. */
export const UNSETTABLE =
  /^(AUTOCOMMIT|ON_ERROR_ROLLBACK|SINGLE(LINE|STEP)|ERROR|SQLSTATE|ROW_COUNT|LASTOID|LAST_ERROR_(MESSAGE|SQLSTATE))$/;
const OF_CONNECTION = /^(DBNAME|USER|HOST|PORT|ENCODING|VERSION|(SERVER_)?VERSION_(NAME|NUM))$/;

/** What the start of a text stands for. A name that is not set stays as it is. */
export function referenceIn(
  text: string,
  variables: Variables,
  at: Position,
): Reference | undefined {
  const match = REFERENCE.exec(text);
  if (!match) return undefined;
  const [{ length }, quote, used, tested] = match;
  const name = used ?? tested;
  const value = variables.get(name);
  if (value === undefined && [PRINTING, UNSETTABLE, OF_CONNECTION].some((own) => own.test(name))) {
    throw new SourceError(
      `${name} is a variable that psql sets itself, and has no value here.`,
      at,
      "Write the value, give it with --placeholder, or ask the server, as with current_database().",
    );
  }
  if (tested) return { name, length, text: value === undefined ? "FALSE" : "TRUE" };
  return value === undefined ? undefined : { name, length, text: quoted(value, quote) };
}

function quoted(value: string, quote: string): string {
  if (quote === "") return value;
  const text = quote + value.replaceAll(quote, quote + quote) + quote;
  // This form means the same whatever `standard_conforming_strings` is.
  return quote === "'" && value.includes("\\") ? ` E${text.replaceAll("\\", "\\\\")}` : text;
}
