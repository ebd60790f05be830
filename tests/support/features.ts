/** What some servers lack. A test that needs such a feature names it, and is skipped there. */
import type { ServerEngine } from "./servers.ts";

/** Holds, as JSON, what the shared servers lack. `deno task test` asks them once. */
export const LACKING_VARIABLE = "MUTASTRUCTURA_TEST_LACKING";

/** For each feature, SQL that fails in an empty database of a server without it. */
export const FEATURES = {
  "sequences": { mysql: "CREATE SEQUENCE s" },
} satisfies Record<string, Partial<Record<ServerEngine, string>>>;

export type Feature = keyof typeof FEATURES;

export function lacks(engine: string, feature: Feature): boolean {
  if (!Object.hasOwn(FEATURES, feature)) throw new Error(`There is no feature "${feature}".`);
  const lacking: Record<string, Feature[]> = JSON.parse(Deno.env.get(LACKING_VARIABLE) ?? "{}");
  return lacking[engine]?.includes(feature) ?? false;
}

/** The name and `ignore` for `Deno.test` or `t.step`. A skipped test's name says what is lacking. */
export function needing(
  engine: string,
  name: string,
  ...needs: readonly Feature[]
): { name: string; ignore: boolean } {
  const missing = needs.filter((feature) => lacks(engine, feature));
  const ignore = missing.length > 0;
  return { name: ignore ? `${name} [the server lacks ${missing.join(", ")}]` : name, ignore };
}
