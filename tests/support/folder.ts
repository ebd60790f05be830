import { rmSync } from "node:fs";
import { dirname, join } from "node:path";

export type Files = Record<string, string | Uint8Array>;

export interface Folder {
  path: string;
  write(name: string, content: string | Uint8Array): void;
  remove(name: string): void;
}

/** Makes a temporary folder that lasts as long as the test file. Names may hold subfolders. */
export function folder(files: Files = {}): Folder {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "mutastructura-test-" }));
  addEventListener("unload", () => rmSync(path, { recursive: true, force: true }));

  function write(name: string, content: string | Uint8Array): void {
    const file = join(path, name);
    Deno.mkdirSync(dirname(file), { recursive: true });
    if (typeof content === "string") Deno.writeTextFileSync(file, content);
    else Deno.writeFileSync(file, content);
  }

  for (const [name, content] of Object.entries(files)) write(name, content);
  return { path, write, remove: (name) => Deno.removeSync(join(path, name), { recursive: true }) };
}
