import { resolve } from "node:path";
import manifest from "../../deno.json" with { type: "json" };

export const ROOT: string = resolve(import.meta.dirname!, "../..");
export const VERSION: string = manifest.version;

/** A build cannot go on, for a reason that its message gives in full. */
export class BuildError extends Error {}

/** Runs a program and returns its stdout. A failure carries all that it printed. */
export async function execute(
  program: string,
  args: string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const env = { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", RUST_BACKTRACE: "0", ...options.env };
  const output = await new Deno.Command(program, { stdin: "null", ...options, args, env }).output();
  const [stdout, stderr] = [output.stdout, output.stderr].map((raw) =>
    new TextDecoder().decode(raw)
  );
  if (output.success) return stdout;
  throw new BuildError(`${program} ${args[0]} failed:\n${stdout}${stderr}`.trimEnd());
}

export function deno(args: string[], options?: Deno.CommandOptions): Promise<string> {
  return execute(Deno.execPath(), args, options);
}

/** A temporary folder outside the checkout, where no `deno.json` or `node_modules` is near. */
export function scratchFolder(): { path: string } & Disposable {
  const path = Deno.makeTempDirSync({ prefix: "mutastructura-build-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

export function namesIn(folder: string): string[] {
  return Array.from(Deno.readDirSync(folder), ({ name }) => name).sort();
}

export async function sha256(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).toHex();
}

/** Runs a script, and reports an expected failure without a stack trace. */
export async function runScript(script: () => Promise<void>): Promise<void> {
  try {
    await script();
  } catch (error) {
    const misused = (error as { code?: string }).code?.startsWith("ERR_PARSE_ARGS");
    if (!misused && !(error instanceof BuildError)) throw error;
    console.error(`error: ${(error as Error).message}`);
    Deno.exitCode = 1;
  }
}
