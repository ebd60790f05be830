import { redactEcho } from "../base/redact.ts";
import type { Lexed, Variables } from "./dialect.ts";

const NO_VARIABLES: Variables = new Map();

/** What the engine's client remembers from one command to the next, and across included files. */
export class Client {
  delimiter = ";";
  /** It is replaced and never changed, since statements keep it. */
  variables = NO_VARIABLES;

  /** With no value, the variable is unset. */
  set(name: string, value: string | undefined): void {
    const variables = new Map(this.variables);
    if (value === undefined) variables.delete(name);
    else variables.set(name, value);
    this.variables = variables;
  }
}

/** Hides the values of variables that are named like secrets, wherever they have been put. */
export function hideVariables(text: string, { variables }: Pick<Lexed, "variables">): string {
  if (!variables?.size) return text;
  const commands = [...variables].flatMap(([name, value]) =>
    value.split("\n").map((line) => `\\set ${name} ${line}`)
  );
  return commands.reduce(redactEcho, text);
}
