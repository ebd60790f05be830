/** Views, triggers, routines, libraries and events, from their rows in `information_schema`. */
import type { Row } from "../../../history/ledger.ts";
import type { SchemaObject } from "../../../schema/objects.ts";
import { layOutQuery, lines, phrase } from "../../definition.ts";
import { quoteName, quoteText, type Reader } from "./database.ts";

/** The server lists a view or a routine even to a user from whom it keeps the text. */
const HIDDEN = "-- This user has no right to read the definition.";

/** `head` is what only `SHOW CREATE VIEW` tells. */
export function viewOf(row: Row, head: string | null, read: Reader): SchemaObject {
  const options = phrase(
    // Only MariaDB has this column.
    row.ALGORITHM && row.ALGORITHM !== "UNDEFINED" && `ALGORITHM=${row.ALGORITHM}`,
    row.SECURITY_TYPE !== "DEFINER" && `SQL SECURITY ${row.SECURITY_TYPE}`,
    row.CHECK_OPTION !== "NONE" && `WITH ${row.CHECK_OPTION} CHECK OPTION`,
  );
  const definition = lines(head, options, layOutQuery(read(row.VIEW_DEFINITION ?? "")) || HIDDEN);
  return { kind: "view", name: row.TABLE_NAME ?? "", definition };
}

/** `triggers` are all those of its table. */
export function triggerOf(row: Row, triggers: readonly Row[], format: number): SchemaObject {
  const previous = triggers.find((other) =>
    other.ACTION_TIMING === row.ACTION_TIMING &&
    other.EVENT_MANIPULATION === row.EVENT_MANIPULATION &&
    Number(other.ACTION_ORDER) === Number(row.ACTION_ORDER) - 1
  );
  const order = format >= 2 && previous && `FOLLOWS ${quoteName(previous.TRIGGER_NAME ?? "")}`;
  const body = bodyOf(row.ACTION_STATEMENT, format);
  return {
    kind: "trigger",
    name: row.TRIGGER_NAME ?? "",
    parent: row.EVENT_OBJECT_TABLE ?? "",
    definition: lines(
      phrase(row.ACTION_TIMING, row.EVENT_MANIPULATION, order),
      body,
    ),
  };
}

/** `parameters` are the routine's own, with a function's result at position 0. */
export function routineOf(
  row: Row,
  parameters: readonly Row[],
  language: string | null,
  format: number,
): SchemaObject {
  const list = parameters.filter((parameter) => parameter.ORDINAL_POSITION !== "0")
    .sort((a, b) => Number(a.ORDINAL_POSITION) - Number(b.ORDINAL_POSITION))
    .map((parameter) =>
      phrase(parameter.PARAMETER_MODE, quoteName(parameter.PARAMETER_NAME ?? ""), typeOf(parameter))
    );
  const traits = phrase(
    row.IS_DETERMINISTIC === "YES" && "DETERMINISTIC",
    row.SQL_DATA_ACCESS,
    `SQL SECURITY ${row.SECURITY_TYPE}`,
    comment(row.ROUTINE_COMMENT),
  );
  const head = phrase(`(${list.join(", ")})`, row.DTD_IDENTIFIER && `RETURNS ${typeOf(row)}`);
  return {
    kind: (row.ROUTINE_TYPE ?? "").toLowerCase(),
    name: row.ROUTINE_NAME ?? "",
    definition: lines(head, traits, language, bodyOf(row.ROUTINE_DEFINITION ?? HIDDEN, format)),
  };
}

export function libraryOf(row: Row): SchemaObject {
  const head = phrase(`LANGUAGE ${row.LANGUAGE}`, comment(row.LIBRARY_COMMENT));
  const definition = lines(head, row.LIBRARY_DEFINITION);
  return { kind: "library", name: row.LIBRARY_NAME ?? "", definition };
}

/** `AT`, `STARTS` and `ENDS` are left out: most are reckoned from when the migration ran. */
export function eventOf(row: Row, format: number): SchemaObject {
  const head = phrase(
    row.EVENT_TYPE === "RECURRING" ? `EVERY ${row.INTERVAL_VALUE} ${row.INTERVAL_FIELD}` : "ONCE",
    row.ON_COMPLETION === "PRESERVE" && "ON COMPLETION PRESERVE",
    // A replica disables its copy of an event by itself, with another status.
    row.STATUS === "DISABLED" && "DISABLE",
    comment(row.EVENT_COMMENT),
  );
  const definition = lines(head, bodyOf(row.EVENT_DEFINITION, format));
  return { kind: "event", name: row.EVENT_NAME ?? "", definition };
}

/** MySQL can keep the last semicolon, if a driver sent more statements after it. */
function bodyOf(text: string | null, format: number): string | null {
  return text && format >= 2 ? text.replace(/;$/, "").trimEnd() : text;
}

function typeOf(row: Row): string {
  return phrase(row.DTD_IDENTIFIER, row.COLLATION_NAME && `COLLATE ${row.COLLATION_NAME}`);
}

function comment(text: string | null): string {
  return text ? `COMMENT ${quoteText(text)}` : "";
}
