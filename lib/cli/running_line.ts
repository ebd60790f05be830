/** Puts what the database is doing into one line. */
import type { RunEvent } from "../../mod.ts";
import type { Blocker, Lines, LockWait } from "../base/events.ts";
import { formatDuration } from "../base/text.ts";
import { widthOf } from "./terminal.ts";

export type Running = RunEvent & { type: "running" };

/** The columns that the file's name and the statement keep when the line is too long. */
const LEAST = { name: 15, sql: 12, sqlBesideName: 32 };

/** `share` is how much of the file has been read. */
export function runningLine(event: Running, share: number, columns = Infinity): string {
  const { statement, milliseconds, wait } = event;
  const { line, throughLine = line } = { ...statement, ...statement?.included };
  const place = line === undefined
    ? ""
    : `:${line}${throughLine === line ? "" : `-${throughLine}`}`;
  const read = share > 0 && !wait ? `, ${Math.floor(share * 100)}% read` : "";
  const time = ` (${formatDuration(milliseconds)}${read})`;
  const waiting = wait ? ` ${describeWait(wait, columns === Infinity)}` : "";
  const among = statement?.throughLine === undefined ? "" : "at or after ";

  let [name, sql] = [nameOf(event.name, statement), statement ? among + statement.sql : ""];
  const whole = (): string => `${name}${place}${time}${sql && ` ${sql}`}${waiting}`;
  const shortened = (text: string, least: number): string =>
    cut(text, Math.max(least, widthOf(text) - (widthOf(whole()) - columns)));
  sql = shortened(sql, wait ? LEAST.sql : LEAST.sqlBesideName);
  name = shortened(name, LEAST.name);
  return cut(whole(), columns);
}

/** What a line number follows. */
export function nameOf(migration: string, place: Lines | undefined): string {
  return place?.included ? `${migration} > ${place.included.file}` : migration;
}

/** What matters least comes last, where it may be cut off. */
function describeWait({ lock, blockers }: LockWait, isInFull: boolean): string {
  if (blockers.length === 0) return `waits for ${lock}`;
  const [first] = blockers;
  const others = blockers.length > 1 ? ` and ${blockers.length - 1} more` : "";
  const who = `${first.isCertain ? "" : "perhaps "}${first.kind} ${first.id}`;
  const lead = isInFull ? `waits for ${lock}, behind` : "waits for";
  return `${lead} ${who}${detailsOf(first)}${others}`;
}

function detailsOf({ state, milliseconds, user, application, sql }: Blocker): string {
  const since = milliseconds === undefined ? "" : ` for ${formatDuration(milliseconds)}`;
  const details = [
    state && state + since,
    user && `user ${user}`,
    application,
    sql && `${state?.startsWith("idle") ? "last ran" : "runs"} ${sql}`,
  ].filter(Boolean);
  return details.length > 0 ? ` (${details.join(", ")})` : "";
}

function cut(text: string, columns: number): string {
  if (widthOf(text) <= columns) return text;
  const characters = [...text].slice(0, columns - 1);
  while (widthOf(characters.join("")) >= columns) characters.pop();
  return `${characters.join("").trimEnd()}…`;
}
