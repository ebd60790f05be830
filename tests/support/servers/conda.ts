/** Installs a server's programs from conda-forge. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CACHE, execute, findProgram, PATH } from "./programs.ts";

/**
 * Root runs PostgreSQL as `nobody`, to whom the checkout may be closed, and the programs work only
 * where they were installed.
 */
const ROOT = Deno.uid() === 0 ? "/var/cache/mutastructura-servers" : join(CACHE, "servers");

const MICROMAMBA_HINT = "Install micromamba and put it on the PATH: `brew install " +
  'micromamba`, or see "Micromamba Installation" in the documentation of Mamba.';

export class CondaEnvironment {
  readonly path: string;
  /** Written last, so that an interrupted download is never used. */
  readonly #marker: string;

  constructor(private readonly packages: readonly string[]) {
    this.path = join(ROOT, packages[0].replace("=", "-"));
    this.#marker = join(this.path, "complete");
  }

  isInstalled(): boolean {
    return existsSync(this.#marker);
  }

  async install(): Promise<void> {
    const program = findProgram("micromamba", PATH);
    if (!program) throw new Error(`${this.packages[0]} comes from conda-forge. ${MICROMAMBA_HINT}`);
    await Deno.mkdir(ROOT, { recursive: true });
    using lock = await Deno.open(`${this.path}.lock`, { create: true, write: true });
    await lock.lock(true);
    if (this.isInstalled()) return;
    await Deno.remove(this.path, { recursive: true }).catch(() => {});
    const channel = ["--override-channels", "-c", "conda-forge"];
    await execute({
      program,
      args: ["create", "-y", "-p", this.path, ...channel, ...this.packages],
    });
    await Deno.chmod(ROOT, 0o755);
    await execute({ program: "chmod", args: ["-R", "a+rX", this.path] });
    await Deno.writeTextFile(this.#marker, "");
  }
}
