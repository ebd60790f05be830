import { join, resolve } from "node:path";
import { deno, namesIn, scratchFolder } from "./build_tools.ts";
import { NOTICES, notices } from "./notices.ts";
import { stageSources } from "./sources.ts";

export const ENTRY = "main.js";

/** Left alone, V8 lets a large file's garbage pile up to about twice the memory that a run needs. */
const SMALL_HEAP = "--v8-flags=--max-semi-space-size=2,--heap-growing-percent=30";

/** How every form runs the bundle: nothing nearby configures it, and nothing is downloaded. */
export const RUN_FLAGS = [
  "-A",
  "--no-config",
  "--no-lock",
  "--no-npm",
  "--no-remote",
  SMALL_HEAP,
] as const;
export const RUN_ENVIRONMENT = {
  DENO_DISABLE_NODE_SHIM: "1",
  DENO_NO_PACKAGE_JSON: "1",
  DENO_NO_UPDATE_CHECK: "1",
} as const;

/** Writes the payload of every form: one flat folder of modules, and their licences. */
export async function bundle(folder: string): Promise<void> {
  // Splitting keeps a driver unparsed until its engine is used. Errors are named by their class.
  const flags = ["--code-splitting", "--minify", "--keep-names"];
  using sources = scratchFolder();
  stageSources(sources.path);
  await deno(["bundle", ...flags, "--outdir", resolve(folder), "main.ts"], { cwd: sources.path });
  for (const name of namesIn(folder)) await provideRequire(join(folder, name));
  await Deno.writeTextFile(join(folder, NOTICES), await notices());
}

/**
 * mysql2 calls `require` for Node's modules. `deno bundle` means to define it, but does not under
 * `--minify` with `--keep-names`, and leaves esbuild's stand-in that throws.
 */
async function provideRequire(path: string): Promise<void> {
  const code = await Deno.readTextFile(path);
  if (!code.includes("Dynamic require of")) return;
  await Deno.writeTextFile(
    path,
    `${code}function require(name){return process.getBuiltinModule(name)}\n`,
  );
}
