/** Builds the `FROM scratch` image: `deno task image [--tag NAME] [--builder PROGRAM]`. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { parseArgs } from "node:util";
import {
  BuildError,
  execute,
  ROOT,
  runScript,
  scratchFolder,
  VERSION,
} from "./packaging/build_tools.ts";
import { assembleRoot } from "./packaging/image_root.ts";

const BUILDERS = ["buildah", "podman", "docker"];

function findBuilder(): string {
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  const found = BUILDERS.find((name) => folders.some((folder) => existsSync(join(folder, name))));
  if (found) return found;
  throw new BuildError(`The image needs one of ${BUILDERS.join(", ")}.`);
}

await runScript(async () => {
  const { tag, builder = findBuilder() } = parseArgs({
    args: Deno.args,
    options: {
      tag: { type: "string", default: `mutastructura:${VERSION}` },
      builder: { type: "string" },
    },
  }).values;
  if (Deno.build.os !== "linux") {
    throw new BuildError("The image takes its C libraries from this machine, which must be Linux.");
  }

  // The image's user must be able to read what is written here.
  Deno.umask(0o022);
  using context = scratchFolder();
  await assembleRoot(join(context.path, "root"));
  await Deno.mkdir(join(context.path, "data"));
  const recipe = join(ROOT, "scripts/packaging/Containerfile");
  await execute(builder, ["build", "--file", recipe, "--tag", tag, context.path]);
  console.log(`Built ${tag} with ${builder}.`);
});
