/** How a later run finds out whether a step took effect, when nobody saw it end. */
import type { StateItem } from "../sql/connection_state.ts";

/** The evidence for a statement that is safe to run again. Any other is an engine's own JSON. */
export const REPEATABLE = "repeatable";

/** What a session can say of a step outside a transaction, just before it runs. */
export interface Foresight {
  /** It is stored with the step's mark. Without any, only a person can settle the step. */
  readonly evidence?: string;
  /** What the connection will hold after the step, if that is certain. */
  readonly held?: readonly StateItem[];
}

/** With `reached`, a span is committed as far as the statement at which it has that checksum. */
export type Verdict = "done" | "redo" | { readonly reached: string };
