/** Gives a SQLite file the foreign keys that its own tool's connection has on. */
import type { Statement } from "../sql/dialect.ts";
import type { Script } from "./script.ts";

const MAY_CASCADE = /(?<!\bON\s+)\b(DELETE|UPDATE|REPLACE)\b/i;
/** With keys on, dropping a table to rebuild it would delete the rows that refer to it. */
const NEEDS_THEM_OFF =
  /\bDROP\b(?!\s+(INDEX|VIEW|TRIGGER|COLUMN)\b)|\bforeign_keys\W+(?!on|1|true|yes)\w/i;
/** What is kept of one piece of a file, in case a match goes on in the next. */
const OVERLAP = 64;

/** The statement to run before the file's own, if it may count on a cascade. */
export function impliedKeysOf(script: Script): Statement | undefined {
  const { layout, dialect } = script.source;
  if (dialect.engine !== "sqlite3" || !layout.enforcesKeys) return undefined;
  let [text, mayCascade] = ["", false];
  const texts = [script.text(), ...script.includedTexts()];
  for (const piece of texts.values().flatMap((pieces) => pieces)) {
    text = text.slice(-OVERLAP) + piece;
    if (NEEDS_THEM_OFF.test(text)) return undefined;
    mayCascade ||= MAY_CASCADE.test(text);
  }
  if (!mayCascade) return undefined;
  const tokens = ["PRAGMA", "foreign_keys", "=", "ON"];
  const reason = `is implied by ${layout.name}, and has no effect in a transaction`;
  return {
    kind: "statement",
    text: tokens.join(" "),
    keyword: tokens[0],
    tokens,
    line: 1,
    column: 1,
    effect: { role: "setting", runs: "nothing", reason },
    replayed: true,
    isImplied: true,
  };
}
