import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { CondaEnvironment } from "./conda.ts";
import type { Cluster, ServerKind, ServerOptions } from "./kind.ts";
import { execute, findProgram, PATH } from "./programs.ts";

const DEBIAN = "/usr/lib/postgresql";
const NOT_DURABLE = { fsync: "off", synchronous_commit: "off", full_page_writes: "off" };

/** PostgreSQL refuses to run as root, so root runs it as `nobody`. */
const OWNER = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** Debian's come first, since its `psql` on the PATH is a slow Perl script. */
function systemFolders(): string[] {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
  return [
    ...versions.sort((a, b) => +b - +a).map((version) => join(DEBIAN, version, "bin")),
    ...PATH,
  ];
}

/** That version from conda-forge. Without one, the system's server if it has any. */
export function postgresql(version?: string): ServerKind {
  const environment = new CondaEnvironment([`postgresql=${version ?? "18"}`]);
  const find = (program: string): string | undefined =>
    findProgram(program, [
      ...version ? [] : systemFolders(),
      ...environment.isInstalled() ? [join(environment.path, "bin")] : [],
    ]);
  return {
    engine: "postgresql",
    title: "PostgreSQL",
    installHint: version
      ? "install micromamba"
      : "apt-get install postgresql (or brew install postgresql)",
    ready: /ready to accept connections/,
    signals: { shutDown: "SIGINT", discard: "SIGQUIT" },

    isInstalled: () => find("postgres") !== undefined,
    fetch: () => environment.install(),
    client: () => find("psql"),
    initialize: (directory, options) => initialize(dirname(find("postgres")!), directory, options),
  };
}

async function initialize(
  programs: string,
  directory: string,
  { settings, hba, durable, files }: ServerOptions,
): Promise<Cluster> {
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
    // The default is md5 before PostgreSQL 14.
    password_encryption: "scram-sha-256",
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
}
