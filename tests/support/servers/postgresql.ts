import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { ServerKind } from "./kind.ts";
import { CACHE, execute, fillCache, findProgram, PATH } from "./programs.ts";

const FETCHED = join(CACHE, "postgresql");
const DEBIAN = "/usr/lib/postgresql";
const PLATFORM = `${Deno.build.os}-${Deno.build.arch === "aarch64" ? "arm64" : "x64"}`;
const PACKAGE = `npm:@embedded-postgres/${PLATFORM}@18.7.0-beta.19`;
const NOT_DURABLE = { fsync: "off", synchronous_commit: "off", full_page_writes: "off" };

/** PostgreSQL refuses to run as root, so root runs it as `nobody`. */
const OWNER = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : undefined;

function findServer(): string | undefined {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
  const debian = versions.sort((a, b) => +b - +a).map((version) => join(DEBIAN, version, "bin"));
  return findProgram("postgres", [...PATH, ...debian, join(FETCHED, "bin")]);
}

/** The checkout may be closed to `nobody`, so fetched programs are copied to where it can read. */
async function reachablePrograms(directory: string): Promise<string> {
  const programs = dirname(findServer()!);
  if (!OWNER || !programs.startsWith(FETCHED)) return programs;
  await execute({ program: "cp", args: ["-RP", FETCHED, join(directory, "programs")] });
  return join(directory, "programs/bin");
}

export const postgresql: ServerKind = {
  title: "PostgreSQL",
  installHint: "apt-get install postgresql (or brew install postgresql)",
  ready: /ready to accept connections/,
  signals: { shutDown: "SIGINT", discard: "SIGQUIT" },

  isInstalled: () => findServer() !== undefined,

  fetch: () =>
    fillCache(FETCHED, async (cwd) => {
      const manifest = { dependencies: { server: PACKAGE } };
      await Deno.writeTextFile(join(cwd, "package.json"), JSON.stringify(manifest));
      await Deno.writeTextFile(join(cwd, "deno.json"), "{}");
      await execute({ program: Deno.execPath(), args: ["install", "--config=deno.json"], cwd });
      const root = await Deno.realPath(join(cwd, "node_modules/server"));
      // npm packages cannot hold symbolic links, so this one lists them.
      const links = JSON.parse(await Deno.readTextFile(join(root, "native/pg-symlinks.json")));
      for (const { source, target } of links) {
        await Deno.symlink(relative(dirname(target), source), join(root, target));
      }
      return join(root, "native");
    }),

  async initialize(directory, { settings, hba, durable, files }) {
    const programs = await reachablePrograms(directory);
    const data = join(directory, "data");
    const context = { ...OWNER, cwd: directory, clearEnv: true, env: { LC_ALL: "C" } };
    if (OWNER) await Deno.chown(directory, OWNER.uid, OWNER.gid);
    await execute({
      ...context,
      program: join(programs, "initdb"),
      args: ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-sync", data],
    });

    for (const [name, text] of Object.entries({ ...files, ...(hba && { "pg_hba.conf": hba }) })) {
      await Deno.writeTextFile(join(data, name), text, { mode: 0o600 });
      if (OWNER) await Deno.chown(join(data, name), OWNER.uid, OWNER.gid);
    }

    const all = {
      listen_addresses: "127.0.0.1",
      unix_socket_directories: directory,
      max_connections: 200,
      ...(durable ? {} : NOT_DURABLE),
      ...settings,
    };
    const flags = Object.entries(all).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
    return {
      url: (port) => `postgresql://postgres@127.0.0.1:${port}/postgres`,
      socket: directory,
      serve: (port) => ({
        ...context,
        program: join(programs, "postgres"),
        args: ["-D", data, "-p", `${port}`, ...flags],
      }),
    };
  },
};
