import { innermost, positionIn } from "../base/position.ts";
import type { Script } from "../files/script.ts";
import type { OperationFailure } from "../engines/session.ts";
import type { Quoting } from "../sql/dialect.ts";
import { lookalikeBehind } from "../sql/lookalikes.ts";

/** Names the character that the engine has stumbled over, if it only looks like SQL's own. */
export function lookalikeHint(
  { message, facts: { statement, fault, offset } }: OperationFailure,
  script: Script,
  quoting: Quoting,
): string | undefined {
  // The text of a raw script is bytes, which only look like these characters.
  if (!statement || !fault || statement.raw) return undefined;
  const { text } = statement;
  const found = lookalikeBehind({ fault, message, offset }, text, script.source.dialect, quoting);
  if (!found) return undefined;
  const place = positionIn(text, found.offset, statement);
  const { line, column } = innermost(place) ?? place;
  const remedy = found.replacement === ""
    ? "Delete it."
    : `Write ${found.replacement === " " ? "a plain space" : found.replacement} instead.`;
  return `Line ${line} has ${found.description} at column ${column}. ${remedy}`;
}
