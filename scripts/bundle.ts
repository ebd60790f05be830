/** Writes the npm package's payload to `dist/bundle`, with what its launcher needs to know. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT, runScript } from "./packaging/build_tools.ts";
import { bundle, ENTRY, RUN_ENVIRONMENT, RUN_FLAGS } from "./packaging/bundle.ts";

await runScript(async () => {
  const folder = join(ROOT, "dist/bundle");
  rmSync(folder, { recursive: true, force: true });
  await bundle(folder);
  const launch = { entry: ENTRY, flags: RUN_FLAGS, environment: RUN_ENVIRONMENT };
  await Deno.writeTextFile(join(folder, "launch.json"), JSON.stringify(launch));
});
