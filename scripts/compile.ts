/**
 * Builds the executable: `deno task compile [--target T]… [--all] [--out FOLDER]`.
 *
 * Where `deno compile` cannot download its base, the offline form is built instead.
 * `--native-only` fails then, and `--offline` goes straight to the offline form.
 */
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import {
  BuildError,
  namesIn,
  ROOT,
  runScript,
  scratchFolder,
  sha256,
} from "./packaging/build_tools.ts";
import { bundle } from "./packaging/bundle.ts";
import { BaseUnreachable, compileNative } from "./packaging/native.ts";
import { NOTICES } from "./packaging/notices.ts";
import { buildOffline } from "./packaging/offline.ts";
import { isHost, isWindows, type Target, targetNamed, TARGETS } from "./packaging/targets.ts";
import { tryOut } from "./packaging/trial.ts";

type Form = "native" | "offline";

interface Order {
  readonly targets: readonly Target[];
  /** Whether the targets were asked for, so that the files are named after them. */
  readonly named: boolean;
  readonly form: Form | "either";
  readonly out: string;
}

function readOrder(args: string[]): Order {
  const { values } = parseArgs({
    args,
    options: {
      target: { type: "string", multiple: true },
      all: { type: "boolean" },
      "native-only": { type: "boolean" },
      offline: { type: "boolean" },
      out: { type: "string", default: join(ROOT, "dist") },
    },
  });
  const { all, target, offline, "native-only": nativeOnly } = values;
  if (offline && nativeOnly) throw new BuildError("--offline contradicts --native-only.");
  const targets = all ? TARGETS : target?.map((name) => targetNamed(name)) ?? [targetNamed()];
  if (targets.length > 1 && !offline && Deno.env.get("DENORT_BIN")) {
    throw new BuildError("DENORT_BIN is the base of one platform; build one --target at a time.");
  }
  const form = offline ? "offline" : nativeOnly ? "native" : "either";
  return { targets, named: Boolean(all || target), form, out: resolve(values.out) };
}

/** Returns false where the offline form has to stand in. */
async function tryNative(payload: string, target: Target, file: string): Promise<boolean> {
  try {
    await compileNative(payload, target, file);
    return true;
  } catch (error) {
    if (!(error instanceof BaseUnreachable)) throw error;
    console.error(`deno compile cannot download its base runtime for ${target.name}.`);
    return false;
  }
}

/** Returns the form built, or nothing for a Windows target that is only one among many. */
async function build(
  payload: string,
  target: Target,
  file: string,
  { form, targets }: Order,
): Promise<Form | undefined> {
  if (form === "native") return await compileNative(payload, target, file).then(() => form);
  if (form === "either" && await tryNative(payload, target, file)) return "native";
  if (isWindows(target) && targets.length > 1) return undefined;
  console.error(`Building the offline form for ${target.name}.`);
  await buildOffline(payload, target, file);
  return "offline";
}

function fileNames(target: Target, { named }: Order): string[] {
  const extension = isWindows(target) ? ".exe" : "";
  const stems = [isHost(target) && "mutastructura", named && `mutastructura-${target.name}`];
  return stems.filter(Boolean).map((stem) => stem + extension);
}

/** Lists every executable in the folder, so that targets can be built one after another. */
async function writeChecksums(folder: string): Promise<void> {
  const shipped = /^mutastructura(-[a-z]+-(x64|arm64))?(\.exe)?$/;
  let text = "";
  for (const name of namesIn(folder).filter((name) => name === NOTICES || shipped.test(name))) {
    text += `${await sha256(await Deno.readFile(join(folder, name)))}  ${name}\n`;
  }
  await Deno.writeTextFile(join(folder, "SHA256SUMS"), text);
}

await runScript(async () => {
  const order = readOrder(Deno.args);
  using scratch = scratchFolder();
  const payload = join(scratch.path, "bundle");
  await bundle(payload);

  for (const target of order.targets) {
    const names = fileNames(target, order);
    const file = join(scratch.path, names[0]);
    const form = await build(payload, target, file, order);
    if (!form) {
      console.error(`Left out ${target.name}, which has no offline form.`);
      continue;
    }
    if (isHost(target)) await tryOut(file);

    await Deno.mkdir(order.out, { recursive: true });
    const size = `${((await Deno.stat(file)).size / 1e6).toFixed(1)} MB`;
    const proof = isHost(target) ? "ran a migration" : "not run here";
    for (const name of names) {
      await Deno.copyFile(file, join(order.out, name));
      console.log(`${join(order.out, name)}: ${form} executable, ${size}, ${proof}`);
    }
  }
  await Deno.copyFile(join(payload, NOTICES), join(order.out, NOTICES));
  await writeChecksums(order.out);
});
