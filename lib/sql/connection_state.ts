/** What a connection held at the end of a step, as the server reported it. */
import { redact } from "../base/redact.ts";

/**
 * Which statements can depend on a thing without naming it: those that run any stored `code`, also
 * those that only fire `triggers`, or `all`.
 */
export type Dependents = "code" | "triggers" | "all";

/** A setting, a variable, a temporary table or the like. */
export interface StateItem {
  /** In words that fit a message, such as `temporary table`. */
  readonly kind: string;
  readonly name: string;
  /** Absent if it cannot be brought back, and is lost with its connection. */
  readonly value?: string;
  /** What else the engine needs to bring the value back. */
  readonly type?: string;
  readonly dependents?: Dependents;
  /** Further words by which a query or stored code can get at it. */
  readonly aliases?: readonly string[];
}

export interface ConnectionState {
  /** The first step that ran on this connection. What earlier ones had lost, it cannot show. */
  readonly since: number;
  readonly held: readonly StateItem[];
}

/** In characters. A value that is kept as hex may have half as many bytes. */
export const LONGEST_VALUE = 128 * 1024;
const SECRET_NAME = /pass(word|wd|phrase)|pwd|secret|token|(api|crypt\w*|private)_?key/i;
const TOO_PLAIN_FOR_A_SECRET = /^(-?\d{0,3}|on|off|true|false)$/i;

/** Others may read the progress table, so a secret is given up rather than written there. */
export function storable(held: StateItem, plainText = held.value ?? ""): StateItem {
  const { name, value = "" } = held;
  const hasSecretName = SECRET_NAME.test(name) && !TOO_PLAIN_FOR_A_SECRET.test(plainText);
  const isSecret = hasSecretName || redact(plainText) !== plainText;
  return isSecret || value.length > LONGEST_VALUE ? withoutValue(held) : held;
}

/** A resume that depends on it will stop. */
export function withoutValue({ kind, name, dependents = "code" }: StateItem): StateItem {
  return { kind, name, dependents };
}

/** In ASCII, which every database encoding has. */
export function formatConnectionState(state: ConnectionState): string {
  return JSON.stringify(state).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Nothing for a row that has no state, or one that this release cannot read. */
export function parseConnectionState(text: string | null | undefined): ConnectionState | undefined {
  try {
    const state: ConnectionState = JSON.parse(text ?? "");
    const isWhole = state.held.every(({ kind, name, value = "", type = "", aliases = [] }) =>
      [kind, name, value, type, ...aliases].every((field) => typeof field === "string")
    );
    return isWhole && Number.isInteger(state.since) ? state : undefined;
  } catch {
    return undefined;
  }
}
