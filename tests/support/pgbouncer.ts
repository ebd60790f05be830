import { join } from "node:path";
import { freePort } from "./servers.ts";
import { Cleaner } from "./servers/cleaner.ts";
import { Daemon } from "./servers/daemon.ts";
import { findProgram, PATH } from "./servers/programs.ts";

const PGBOUNCER = findProgram("pgbouncer", [...PATH, "/usr/sbin"]);

export const HAS_PGBOUNCER = Boolean(PGBOUNCER);

export interface Pgbouncer extends AsyncDisposable {
  /** The way through it to a database of its server. */
  urlOf(db: { name: string }): string;
}

/** `settings` are lines for its configuration. Each database of the server has a pool. */
export async function startPgbouncer(serverUrl: string, settings: string): Promise<Pgbouncer> {
  const { hostname, port: serverPort, username, password } = new URL(serverUrl);
  const port = freePort();
  const directory = await Deno.makeTempDir({ dir: "/tmp", prefix: "mutastructura-pooler-" });
  const cleaner = new Cleaner(directory);
  const login = `user=${username}${password && ` password=${decodeURIComponent(password)}`}`;
  const ini = `[databases]
    * = host=${hostname} port=${serverPort || 5432} ${login}
    [pgbouncer]
    listen_addr = 127.0.0.1
    listen_port = ${port}
    unix_socket_dir =
    auth_type = scram-sha-256
    auth_file = users.txt
    ${settings}\n`;
  await Deno.writeTextFile(join(directory, "pgbouncer.ini"), ini.replace(/^ +/gm, ""));
  await Deno.writeTextFile(join(directory, "users.txt"), '"app" "hunter2"\n');
  await Deno.chmod(directory, 0o755);
  // It refuses to run as root.
  const owner = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const invocation = { program: PGBOUNCER!, args: ["pgbouncer.ini"], cwd: directory, ...owner };
  const daemon = new Daemon(invocation, /process up/);
  await Promise.all([daemon.ready, cleaner.watch(daemon.pid)]);
  return {
    urlOf: ({ name }) => `postgresql://app:hunter2@127.0.0.1:${port}/${name}`,
    async [Symbol.asyncDispose](): Promise<void> {
      await daemon.end("SIGKILL");
      await cleaner.watch();
      await cleaner.cleanUp();
    },
  };
}

/** A query for all that a server connection holds, as one text. `custom.mark` stands for its kind. */
export const HOLDINGS = `SELECT concat_ws(' | ', session_user, current_user,
  'custom:' || current_setting('custom.mark', true),
  (SELECT string_agg(name || '=' || setting, ',' ORDER BY name) FROM pg_settings
   WHERE source = 'session' AND setting <> reset_val AND name !~ '^(transaction_|application_name)'),
  (SELECT 'locks:' || string_agg(objid::text, ',') FROM pg_locks
   WHERE locktype = 'advisory' AND pid = pg_backend_pid()),
  (SELECT 'prepared:' || string_agg(name, ',') FROM pg_prepared_statements),
  (SELECT 'temporary:' || string_agg(relname, ',') FROM pg_class WHERE relnamespace = pg_my_temp_schema()),
  (SELECT 'cursors:' || string_agg(name, ',') FROM pg_cursors WHERE name <> ''),
  (SELECT 'channels:' || string_agg(name, ',') FROM pg_listening_channels() name))`;
