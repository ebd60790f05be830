import type { Blocker } from "../base/events.ts";
import type { Row } from "../history/ledger.ts";

/** A question that takes longer gives up, so that it holds up no heartbeat and no lease. */
export const QUESTION_LIMIT_MS = 500;
export const MOST_BLOCKERS = 10;

/** From a row that has NULL, or nothing, for what the server keeps from this user. */
export function blockerOf(kind: Blocker["kind"], row: Row, isCertain: boolean): Blocker {
  const { id, login, application, state, seconds, statement } = row;
  return {
    kind,
    id: Number(id),
    isCertain,
    ...login && { user: login },
    ...application && { application },
    ...state && { state },
    ...seconds && { milliseconds: Math.max(0, Math.round(Number(seconds) * 1000)) },
    ...statement && { sql: statement },
  };
}
