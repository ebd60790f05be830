/** Where the config file and `.env` are looked for. */
import { pathFrom } from "../../base/paths.ts";
import { orUndefined, statIfVisible } from "../../platform/files.ts";
import { currentFolder } from "../../platform/process.ts";

export const CONFIG_NAME = "mutastructura.toml";

/** The nearest one from the current folder upwards, as a relative path. */
export function findConfig(): string | undefined {
  const depth = orUndefined(currentFolder)?.match(/[/\\]./g)?.length ?? 0;
  return Array.from({ length: depth + 1 }, (_, up) => "../".repeat(up) + CONFIG_NAME).find(isFile);
}

/** The first that exists, if any. */
export function findDotEnv(folders: readonly string[]): string[] {
  return folders.map((folder) => pathFrom(folder, ".env")).filter(isFile).slice(0, 1);
}

/** `.env` may be a password manager's pipe, or the folder of a Python environment. */
function isFile(path: string): boolean {
  return statIfVisible(path)?.isDirectory === false;
}
