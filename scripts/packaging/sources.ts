/**
 * The sources as the bundler gets them. It makes a chunk for each set of on-demand modules that
 * share code, and every chunk adds to the start-up time. So here each such module also imports all
 * that is loaded before it, which changes nothing as it runs and leaves that code in one chunk.
 */
import { cpSync, existsSync, readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { ROOT } from "./build_tools.ts";

const SOURCES = ["main.ts", "mod.ts", "deno.json", "deno.lock", "lib", "resources"];
const ON_DEMAND = /\bimport\("(\.[^"]+)"\)/g;
/** A worker loads this one's chunk, and must not get the rest with it. */
const FOR_THE_WORKER = join("lib", "engines", "sqlite", "session.ts");

export function stageSources(folder: string): void {
  for (const name of SOURCES) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  for (const module of onDemandModules().filter((module) => module !== FOR_THE_WORKER)) {
    const engine = join(...module.split(sep).slice(0, 3), "database.ts");
    const earlier = [join("lib", "cli", "cli.ts"), engine]
      .filter((path) => path !== module && existsSync(join(ROOT, path)));
    const imports = earlier.map((path) => relative(dirname(module), path).replaceAll(sep, "/"));
    const text = imports.map((path) => `import "./${path}";\n`).join("");
    Deno.writeTextFileSync(join(folder, module), text, { append: true });
  }
}

function onDemandModules(): string[] {
  const modules = readdirSync(join(ROOT, "lib"), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts")).map((name) => join("lib", name));
  const imported = modules.flatMap((module) =>
    [...Deno.readTextFileSync(join(ROOT, module)).matchAll(ON_DEMAND)]
      .map(([, path]) => join(dirname(module), path))
  );
  return [...new Set(imported)];
}
