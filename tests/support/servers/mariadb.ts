import { dirname, join } from "node:path";
import type { ServerKind } from "./kind.ts";
import { CACHE, execute, fillCache, findProgram, PATH } from "./programs.ts";

const FETCHED = join(CACHE, "mariadb");
const PACKAGES = ["mariadb-server-core", "mariadb-client-core"];
const LIBRARIES = ["usr/lib", "lib"].map((lib) =>
  join(FETCHED, lib, `${Deno.build.arch}-linux-gnu`)
);
const NOT_DURABLE = { innodb_flush_log_at_trx_commit: "2", debug_no_sync: "ON" };

function findServer(): string | undefined {
  return findProgram("mariadbd", [...PATH, "/usr/sbin", "/usr/libexec", join(FETCHED, "usr/sbin")]);
}

/** Downloads the packages, and the libraries this system lacks, with an apt state of its own. */
async function downloadPackages(staging: string): Promise<string[]> {
  const archives = join(staging, "archives");
  const config = join(staging, "apt.conf");
  await Deno.mkdir(join(archives, "partial"), { recursive: true });
  await Deno.mkdir(join(staging, "lists/partial"), { recursive: true });
  await Deno.writeTextFile(
    config,
    `Dir::State::lists "${staging}/lists";
    Dir::State::extended_states "${staging}/extended_states";
    Dir::Cache "${staging}";
    Dir::Log "${staging}";
    Debug::NoLocking "true";
    #clear APT::Update;\n`.replace(/^ +/gm, ""),
  );
  const apt = (...args: string[]) => execute({ program: "apt-get", args: ["-c", config, ...args] });
  await apt("update");
  await apt(
    "install",
    "-y",
    "--download-only",
    "--reinstall",
    "--no-install-recommends",
    ...PACKAGES,
  );
  return [...Deno.readDirSync(archives)]
    .filter(({ name }) => name.endsWith(".deb"))
    .map(({ name }) => join(archives, name));
}

export const mariadb: ServerKind = {
  engine: "mysql",
  title: "MariaDB",
  installHint: "apt-get install mariadb-server (or brew install mariadb)",
  ready: /ready for connections/,
  signals: { shutDown: "SIGTERM", discard: "SIGKILL" },

  isInstalled: () => findServer() !== undefined,
  client: () => findProgram("mariadb", PATH),

  fetch: () =>
    fillCache(FETCHED, async (staging) => {
      const root = join(staging, "root");
      for (const archive of await downloadPackages(staging)) {
        await execute({ program: "dpkg-deb", args: ["--extract", archive, root] });
      }
      return root;
    }),

  async initialize(directory, { settings, atFirst, unprivileged, durable, files }) {
    const server = findServer()!;
    const base = dirname(dirname(server));
    const data = join(directory, "data");
    const socket = join(directory, "mysqld.sock");
    const env: Record<string, string> = { PATH: "/usr/bin:/bin", TMPDIR: directory };
    if (server.startsWith(FETCHED)) env.LD_LIBRARY_PATH = LIBRARIES.join(":");
    const context = { cwd: directory, clearEnv: true, env };
    const common = [
      "--no-defaults",
      `--basedir=${base}`,
      `--datadir=${data}`,
      "--innodb-log-file-size=32M",
      ...(Deno.uid() === 0 ? [`--user=${unprivileged ? "nobody" : "root"}`] : []),
    ];
    if (unprivileged && Deno.uid() === 0) {
      await execute({ program: "chown", args: ["nobody", directory] });
    }
    await execute({
      ...context,
      program: join(base, "bin/mariadb-install-db"),
      args: [
        ...common,
        "--auth-root-authentication-method=normal",
        "--skip-test-db",
        "--skip-name-resolve",
        "--debug-no-sync",
      ],
    });

    for (const [name, text] of Object.entries(files ?? {})) {
      await Deno.writeTextFile(join(data, name), text, { mode: 0o600 });
    }

    const all = {
      socket,
      bind_address: "127.0.0.1",
      character_set_server: "utf8mb4",
      ...(durable ? {} : NOT_DURABLE),
      ...settings,
    };
    let starts = 0;
    const flags = (): string[] =>
      Object.entries({ ...all, ...starts++ === 0 && atFirst })
        .map(([name, value]) => `--${name}=${value}`);
    return {
      url: (port) => `mysql://root@127.0.0.1:${port}/mysql`,
      socket,
      serve: (port) => ({
        ...context,
        program: server,
        args: [...common, `--port=${port}`, ...flags()],
      }),
    };
  },
};
