import { DENO_VERSION, environmentVariable, IS_NATIVE_EXECUTABLE } from "../platform/process.ts";

import manifest from "../../deno.json" with { type: "json" };

export async function versions(): Promise<Record<"version" | "form" | "deno" | "sqlite", string>> {
  const { DatabaseSync } = await import("node:sqlite");
  using database = new DatabaseSync(":memory:");
  const sqlite = String(database.prepare("SELECT sqlite_version() AS version").get()?.version);
  return { version: manifest.version, form: form(), deno: DENO_VERSION, sqlite };
}

/** How this copy was installed. The forms that share the bundle say so through their launchers. */
function form(): string {
  if (IS_NATIVE_EXECUTABLE) return "native executable";
  return environmentVariable("MUTASTRUCTURA_FORM") ?? "source";
}
