import { environmentVariable, IS_WINDOWS } from "../../platform/process.ts";

/** The path of one of the user's own files, where libpq looks for it. */
export function inHome(unix: string, windows: string): string {
  if (IS_WINDOWS) return `${environmentVariable("APPDATA")}/postgresql/${windows}`;
  return `${environmentVariable("HOME") ?? "~"}/${unix}`;
}
