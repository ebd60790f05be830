/** Keeps what is sent within `max_allowed_packet`. The server hangs up on anything longer. */
import { byteLength } from "../../platform/bytes.ts";
import { type StateItem, withoutValue } from "../../sql/connection_state.ts";
import { type Operation, OperationFailure } from "../session.ts";

/** An expression. A packet that fits the buffer is always taken. */
export const PACKET_LIMIT = "GREATEST(@@max_allowed_packet, @@net_buffer_length)";

/** The most bytes that a statement takes in a batch. It is quicker than counting them. */
export function roomFor(sql: string): number {
  return 3 * sql.length + "\n;".length;
}

export function refuseTooLong(
  { statement, raw }: Operation & { kind: "statement" },
  limit: number,
  completed: number,
): void {
  const { text } = statement;
  if (roomFor(text) < limit) return;
  const bytes = raw ? text.length : byteLength(text);
  if (bytes < limit) return;
  throw new OperationFailure(`this statement has ${bytes} bytes, and the server takes ${limit}`, {
    ...{ cause: "error", completed, statement, left: "nothing" },
    hint: "Raise the server's max_allowed_packet, or split the statement.",
  });
}

/** Gives up the longest values, so that the state can be written to the progress table. */
export function withinPacket(held: readonly StateItem[], limit: number): StateItem[] {
  // It is written in hex, and shares its packet.
  let excess = byteLength(JSON.stringify(held)) - limit / 4;
  const sizeOf = ({ value = "" }: StateItem): number => value.length;
  const givenUp = new Set<StateItem>();
  for (const item of held.toSorted((a, b) => sizeOf(b) - sizeOf(a))) {
    if (excess <= 0) break;
    if (item.kind === "setting" || item.value === undefined) continue;
    givenUp.add(item);
    excess -= sizeOf(item);
  }
  return held.map((item) => givenUp.has(item) ? withoutValue(item) : item);
}
