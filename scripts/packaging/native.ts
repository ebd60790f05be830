import { resolve } from "node:path";
import { BuildError, deno, namesIn } from "./build_tools.ts";
import { ENTRY, RUN_ENVIRONMENT, RUN_FLAGS } from "./bundle.ts";
import type { Target } from "./targets.ts";

/** `deno compile` could not download the runtime that it builds on. */
export class BaseUnreachable extends BuildError {}

/** Builds the release form with `deno compile`, on the official base unless one is given. */
export async function compileNative(
  bundle: string,
  target: Target,
  output: string,
  base: string | undefined = Deno.env.get("DENORT_BIN"),
): Promise<void> {
  // Every file is named, since the worker's module is found only at run time.
  const files = namesIn(bundle).flatMap((name) => name === ENTRY ? [] : ["--include", name]);
  const flags = [...RUN_FLAGS, "--no-check", "--target", target.triple, "--output", output];
  const env = { ...RUN_ENVIRONMENT, ...(base && { DENORT_BIN: resolve(base) }) };
  try {
    await deno(["compile", ...flags, ...files, ENTRY], { cwd: bundle, env });
  } catch (error) {
    const { message } = error as Error;
    throw message.includes("Setting up base binary") ? new BaseUnreachable(message) : error;
  }
}
