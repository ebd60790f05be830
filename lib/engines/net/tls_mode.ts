/** How much TLS a connection asks for, in any tool's words. */
import { choiceOf, folded } from "./parameters.ts";

/** From the weakest. `on` is a switch: it requires TLS, and checks the authority if given one. */
const MODES = ["disable", "allow", "prefer", "require", "on", "verify-ca", "verify-full"] as const;

export type TlsMode = typeof MODES[number];

const SYNONYMS: Readonly<Record<string, TlsMode>> = {
  disabled: "disable",
  none: "disable",
  false: "disable",
  off: "disable",
  no: "disable",
  0: "disable",
  preferred: "prefer",
  required: "require",
  trust: "require",
  noverify: "require",
  skipverify: "require",
  on: "on",
  true: "on",
  yes: "on",
  1: "on",
  verifyidentity: "verify-full",
};

export function tlsModeOf(named: string, value: string): TlsMode {
  const synonym = Object.hasOwn(SYNONYMS, folded(value)) && SYNONYMS[folded(value)];
  return synonym || choiceOf(named, value, MODES.filter((mode) => mode !== "on"));
}

export function stricterMode(one: string, other: string): string {
  return MODES.findLast((mode) => mode === one || mode === other) ?? one;
}
