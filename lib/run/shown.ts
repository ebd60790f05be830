/** A statement as events and plans show it. */
import type { Lines } from "../base/events.ts";
import { innermost, type Place } from "../base/position.ts";
import { redact } from "../base/redact.ts";
import { hideVariables } from "../sql/client.ts";
import type { Lexed } from "../sql/dialect.ts";

export function shownLineOf(place: Place): Lines {
  const included = innermost(place);
  return { line: place.line, ...included && { included } };
}

export function shownText(statement: Lexed): string {
  return hideVariables(redact(statement.text), statement);
}
