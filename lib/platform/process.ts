/** This process: its environment, its user, its runtime and its signals. */

export const IS_WINDOWS: boolean = Deno.build.os === "windows";
export const IS_NATIVE_EXECUTABLE: boolean = Deno.build.standalone;
export const DENO_VERSION: string = Deno.version.deno;

const failures = new Map<string, Error>();

export function environmentVariable(name: string): string | undefined {
  if (failures.has(name)) throw failures.get(name);
  return Deno.env.get(name);
}

export function allVariables(): Record<string, string> {
  return Deno.env.toObject();
}

export function setVariable(name: string, value: string): void {
  Deno.env.set(name, value);
}

export function unsetVariable(name: string): void {
  failures.delete(name);
  Deno.env.delete(name);
}

/** For a variable whose value is faulty, which matters only if something reads it. */
export function failOnVariable(name: string, error: Error): void {
  failures.set(name, error);
}

export function currentFolder(): string {
  return Deno.cwd();
}

export function systemUser(): string {
  return ["USER", "LOGNAME", "USERNAME"].map(environmentVariable).find(Boolean) ??
    `uid ${Deno.uid()}`;
}

/** The name of the account that the process runs as, which `su` does not put in `USER`. */
export function accountName(): string {
  try {
    return process.getBuiltinModule("node:os").userInfo().username;
  } catch {
    return systemUser();
  }
}

/** Windows has no SIGTERM. */
export function onSignal(name: "SIGINT" | "SIGTERM", listener: () => void): void {
  if (name === "SIGINT" || !IS_WINDOWS) Deno.addSignalListener(name, listener);
}

/** Resolves once the event loop has gone round, and sockets have been served. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
