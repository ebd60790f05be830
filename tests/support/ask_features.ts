import { createDatabase } from "./databases.ts";
import { FEATURES, lackingByEngine, setLacking } from "./features.ts";
import type { ServerEngine } from "./servers.ts";

/** Asks a server, by default the shared one, what it lacks. The answer holds for child processes. */
export async function askFeatures(engine: ServerEngine, server?: { url: string }): Promise<void> {
  if (engine in lackingByEngine()) return;
  const lacking: string[] = [];
  for (const [feature, probes] of Object.entries<Record<string, string>>(FEATURES)) {
    if (!probes[engine]) continue;
    await using db = await createDatabase(engine, server);
    await db.exec(probes[engine]).catch((error) => {
      // A lost connection says nothing of the feature.
      if (error.fatal) throw error;
      lacking.push(feature);
    });
  }
  setLacking(engine, lacking);
}
