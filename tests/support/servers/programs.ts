import { existsSync, realpathSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import type { Invocation } from "./kind.ts";

export const CACHE = resolve(import.meta.dirname!, "../../../.cache");

export const PATH = (Deno.env.get("PATH") ?? "").split(delimiter);

export function findProgram(name: string, folders: string[]): string | undefined {
  const found = folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
  return found && realpathSync(found);
}

/** Runs a program to its end and returns its output. */
export async function execute({ program, ...options }: Invocation): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, options).output();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  throw new Error(`${program} failed:\n${decoder.decode(stdout)}${decoder.decode(stderr)}`);
}

/** Fills a folder of the cache all at once, so that an interrupted download is never used. */
export async function fillCache(
  destination: string,
  fill: (staging: string) => Promise<string>,
): Promise<void> {
  await Deno.mkdir(CACHE, { recursive: true });
  const staging = await Deno.makeTempDir({ dir: CACHE });
  try {
    await Deno.rename(await fill(staging), destination);
  } finally {
    await Deno.remove(staging, { recursive: true });
  }
}
