import { join } from "node:path";
import { CondaEnvironment } from "./conda.ts";
import type { ServerKind } from "./kind.ts";
import { execute } from "./programs.ts";

const NOT_DURABLE = {
  innodb_flush_log_at_trx_commit: "2",
  innodb_flush_method: "nosync",
  innodb_doublewrite: "OFF",
  sync_binlog: "0",
  loose_sync_frm: "OFF",
};

/** The accounts that MariaDB starts with. MySQL makes only the one for `localhost`. */
const ACCOUNTS = ["127.0.0.1", "::1"].map((host) =>
  `CREATE USER root@'${host}';\nGRANT ALL ON *.* TO root@'${host}' WITH GRANT OPTION;\n`
).join("");

/** Oracle's MySQL, from conda-forge. Every server of the kind has the settings in `always`. */
export function mysql(
  packages: readonly string[],
  always: Record<string, string> = {},
): ServerKind {
  const environment = new CondaEnvironment(packages);
  const program = join(environment.path, "bin/mysqld");
  return {
    engine: "mysql",
    title: "MySQL",
    installHint: "install micromamba",
    ready: /ready for connections/,
    signals: { shutDown: "SIGTERM", discard: "SIGKILL" },

    isInstalled: () => environment.isInstalled(),
    fetch: () => environment.install(),
    client: () => join(environment.path, "bin/mysql"),

    async initialize(directory, { settings, durable, files }) {
      const data = join(directory, "data");
      const socket = join(directory, "mysqld.sock");
      const accounts = join(directory, "accounts.sql");
      const env = { PATH: "/usr/bin:/bin", TMPDIR: directory };
      const context = { program, cwd: directory, clearEnv: true, env };
      const common = [
        "--no-defaults",
        `--basedir=${environment.path}`,
        `--datadir=${data}`,
        // The build of 5.7 looks for these in the wrong place.
        `--lc-messages-dir=${environment.path}/share/mysql`,
        `--character-sets-dir=${environment.path}/share/mysql/charsets`,
        ...(Deno.uid() === 0 ? ["--user=root"] : []),
      ];
      await Deno.writeTextFile(accounts, `FLUSH PRIVILEGES;\n${ACCOUNTS}`);
      await execute({
        ...context,
        args: [
          ...common,
          "--initialize-insecure",
          `--init-file=${accounts}`,
          ...flags(NOT_DURABLE),
        ],
      });

      for (const [name, text] of Object.entries(files ?? {})) {
        await Deno.writeTextFile(join(data, name), text, { mode: 0o600 });
      }

      const all = {
        socket,
        bind_address: "127.0.0.1",
        loose_mysqlx: "OFF",
        character_set_server: "utf8mb4",
        // With a binary log, the server otherwise refuses a function that changes data.
        log_bin_trust_function_creators: "ON",
        local_infile: "ON",
        ...(durable ? {} : NOT_DURABLE),
        ...always,
        ...settings,
      };
      return {
        url: (port) => `mysql://root@127.0.0.1:${port}/mysql`,
        socket,
        serve: (port) => ({ ...context, args: [...common, `--port=${port}`, ...flags(all)] }),
      };
    },
  };
}

function flags(settings: Record<string, string>): string[] {
  return Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
}
