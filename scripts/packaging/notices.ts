import { join } from "node:path";
import { BuildError, namesIn, ROOT, VERSION } from "./build_tools.ts";
import { denoPackage, type NpmPackage, productPackages } from "./npm.ts";

export const NOTICES = "NOTICES.txt";

const RUNTIME_NOTE = "Deno itself includes V8, ICU, SQLite and Rust crates, each under its own " +
  "licence.\nIts source names them: https://github.com/denoland/deno";

function section(title: string, text: string): string {
  return `${title}\n${"=".repeat(title.length)}\n\n${text.trim()}\n`;
}

function licenceOf({ name, version, localPath }: NpmPackage): string {
  const file = namesIn(localPath).find((entry) => /^(un)?licen[cs]e/i.test(entry));
  if (!file) throw new BuildError(`${name} ${version} has no licence file to pass on.`);
  return section(`${name} ${version}`, Deno.readTextFileSync(join(localPath, file)));
}

/** The licences of the program, of the packages bundled into it, and of the runtime. */
export async function notices(): Promise<string> {
  const own = section(`Mutastructura ${VERSION}`, await Deno.readTextFile(join(ROOT, "LICENSE")));
  const packages = [...await productPackages(), await denoPackage("deno")];
  return [own, ...packages.map(licenceOf), `${RUNTIME_NOTE}\n`].join("\n");
}
