import launcher from "./launcher.sh" with { type: "text" };
import { join } from "node:path";
import { BuildError, namesIn, sha256, VERSION } from "./build_tools.ts";
import { ENTRY, RUN_ENVIRONMENT, RUN_FLAGS } from "./bundle.ts";
import { runtimeFor } from "./npm.ts";
import { gzippedTar, type TarEntry } from "./tar.ts";
import { isWindows, type Target } from "./targets.ts";

/** Builds the form that needs only npm: a shell script, followed by the archive that it unpacks. */
export async function buildOffline(bundle: string, target: Target, output: string): Promise<void> {
  if (isWindows(target)) throw new BuildError("Windows has no offline form; use the npm package.");
  const entry = (name: string, path: string, mode: number): TarEntry => ({
    name,
    mode,
    content: Deno.readFileSync(path),
  });
  const entries = [
    ...namesIn(bundle).map((name) => entry(name, join(bundle, name), 0o600)),
    entry("deno", await runtimeFor(target), 0o700),
  ];
  const archive = await gzippedTar(entries);
  const checksum = await sha256(archive);

  const values: Record<string, string> = {
    VERSION,
    ENTRY,
    TARGET: target.name,
    FILES: entries.map(({ name }) => name).join(" "),
    ARCHIVE_LINE: String(launcher.split("\n").length),
    SHA256: checksum,
    ID: checksum.slice(0, 16),
    FLAGS: RUN_FLAGS.join(" "),
    ENVIRONMENT: Object.entries(RUN_ENVIRONMENT).map((pair) => pair.join("=")).join(" "),
  };
  const script = launcher.replaceAll("\r", "").replace(/@(\w+)@/g, (_, name) => values[name]);
  await Deno.writeFile(output, new Blob([script, archive]).stream(), { mode: 0o755 });
}
