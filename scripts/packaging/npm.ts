import { join } from "node:path";
import { deno, ROOT } from "./build_tools.ts";
import type { Target } from "./targets.ts";

export interface NpmPackage {
  readonly name: string;
  readonly version: string;
  /** Its folder in Deno's cache. */
  readonly localPath: string;
  readonly dependencies: readonly string[];
}

interface ModuleGraph {
  readonly modules: readonly { readonly npmPackage?: string }[];
  readonly npmPackages: Readonly<Record<string, NpmPackage>>;
}

/** The packages that `main.ts` can load, directly or not. */
export async function productPackages(): Promise<NpmPackage[]> {
  const graph: ModuleGraph = JSON.parse(await deno(["info", "--json", "main.ts"], { cwd: ROOT }));
  const reached = new Set(graph.modules.flatMap(({ npmPackage }) => npmPackage ?? []));
  for (const id of reached) {
    const code = graph.npmPackages[id].dependencies.filter((name) => !name.startsWith("@types/"));
    for (const dependency of code) reached.add(dependency);
  }
  return [...reached].sort().map((id) => graph.npmPackages[id]);
}

/** Downloads one of Deno's own packages, at the version that is running. */
export async function denoPackage(name: string): Promise<NpmPackage> {
  const id = `${name}@${Deno.version.deno}`;
  const alone = ["--no-config", "--no-lock", `npm:${id}`];
  const options = { env: { DENO_NO_PACKAGE_JSON: "1" } };
  await deno(["cache", ...alone], options);
  const graph: ModuleGraph = JSON.parse(await deno(["info", "--json", ...alone], options));
  return graph.npmPackages[id];
}

/** The path of the official Deno binary for a Unix target. */
export async function runtimeFor(target: Target): Promise<string> {
  return join((await denoPackage(target.runtime)).localPath, "deno");
}
