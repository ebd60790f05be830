import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { rootCertificates } from "node:tls";
import { execute } from "./build_tools.ts";
import { bundle } from "./bundle.ts";
import { runtimeFor } from "./npm.ts";
import { targetNamed } from "./targets.ts";

/** glibc before 2.34 loads these by name to resolve hosts, so `ldd` does not list them. */
const RESOLVERS = ["libnss_files.so.2", "libnss_dns.so.2", "libresolv.so.2"];

/** The packages whose libraries go into the image, and whose licences must go with them. */
const LIBRARY_LICENCES = ["libc6", "libgcc-s1"].map((name) => `/usr/share/doc/${name}/copyright`);

const TEXT_FILES: Record<string, string> = {
  "etc/passwd": "mutastructura:x:65532:65532::/data:/sbin/nologin\n",
  "etc/group": "mutastructura:x:65532:\n",
  "etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
  // Mozilla's roots as Deno carries them. The build machine's own may hold private ones.
  "etc/ssl/certs/ca-certificates.crt": `${rootCertificates.join("\n")}\n`,
};

async function librariesOf(program: string): Promise<string[]> {
  const linked = (await execute("ldd", [program])).match(/\/\S+(?= \(0x)/g) ?? [];
  const folder = dirname(linked.find((path) => path.includes("/libc.so"))!);
  return [...linked, ...RESOLVERS.map((name) => join(folder, name)).filter(existsSync)];
}

/** Lays out every file of the image: Deno, the bundle, and this machine's C libraries. */
export async function assembleRoot(root: string): Promise<void> {
  async function place(path: string): Promise<string> {
    await Deno.mkdir(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  }

  const runtime = await runtimeFor(targetNamed());
  await Deno.copyFile(runtime, await place("usr/bin/deno"));
  await Deno.chmod(join(root, "usr/bin/deno"), 0o755);
  await bundle(await place("opt/mutastructura"));
  for (const path of [...await librariesOf(runtime), ...LIBRARY_LICENCES.filter(existsSync)]) {
    await Deno.copyFile(path, await place(path));
  }
  for (const [path, text] of Object.entries(TEXT_FILES)) {
    await Deno.writeTextFile(await place(path), text);
  }
  await Deno.mkdir(join(root, "tmp"));
  await Deno.chmod(join(root, "tmp"), 0o1777);
}
