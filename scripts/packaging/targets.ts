import { BuildError } from "./build_tools.ts";

export interface Target {
  /** The name in `--target` and in the executable's file name. */
  readonly name: string;
  /** The name that `deno compile` knows. */
  readonly triple: string;
  /** The npm package that holds Deno for this platform. */
  readonly runtime: string;
}

export const TARGETS: readonly Target[] = [
  { name: "linux-x64", triple: "x86_64-unknown-linux-gnu", runtime: "@deno/linux-x64-glibc" },
  { name: "linux-arm64", triple: "aarch64-unknown-linux-gnu", runtime: "@deno/linux-arm64-glibc" },
  { name: "macos-x64", triple: "x86_64-apple-darwin", runtime: "@deno/darwin-x64" },
  { name: "macos-arm64", triple: "aarch64-apple-darwin", runtime: "@deno/darwin-arm64" },
  { name: "windows-x64", triple: "x86_64-pc-windows-msvc", runtime: "@deno/win32-x64" },
];

/** Finds a target by either of its names; with none given, this machine's. */
export function targetNamed(wanted: string = Deno.build.target): Target {
  const target = TARGETS.find(({ name, triple }) => wanted === name || wanted === triple);
  if (target) return target;
  const known = TARGETS.map(({ name }) => name).join(", ");
  throw new BuildError(`Unknown target "${wanted}". The targets are ${known}.`);
}

export function isHost(target: Target): boolean {
  return target.triple === Deno.build.target;
}

export function isWindows(target: Target): boolean {
  return target.name.startsWith("windows");
}
