/** The server's own programs for dumping a database and restoring it. */
import { dirname, join } from "node:path";
import { folder } from "../cli.ts";
import type { TestDatabase } from "../databases.ts";
import { serverKind } from "../servers/named.ts";
import { execute, findProgram } from "../servers/programs.ts";

export interface DumpTool {
  /** Dumps the database, and returns the way to restore it. */
  dump(): Promise<() => Promise<unknown>>;
}

/** Such as `postgresql-18`, `mysql-8.4` or `mariadb-10.11`. */
export async function serverVersion(db: TestDatabase): Promise<string> {
  if (db.engine === "sqlite3") return "sqlite3";
  const text = await db.value("SELECT version()") ?? "";
  if (db.engine === "postgresql") return `postgresql-${/\d+/.exec(text)}`;
  return `${text.includes("MariaDB") ? "mariadb" : "mysql"}-${/\d+\.\d+/.exec(text)}`;
}

/** Nothing if the server was given by its URL, and the programs here are of another version. */
export async function dumpToolFor(db: TestDatabase): Promise<DumpTool | undefined> {
  if (db.engine === "sqlite3") return;
  const client = serverKind(db.engine).client();
  const name = db.engine === "postgresql" ? "pg_dump" : "mysqldump";
  const program = client && findProgram(name, [dirname(client)]);
  if (!client || !program) return;
  const [server, version] = (await serverVersion(db)).split("-");
  if (!(await execute({ program, args: ["--version"] })).includes(` ${version}.`)) return;

  const file = join(folder().path, "dump.sql");
  const { hostname, port, username, password } = new URL(db.connection);
  const login = ["--no-defaults", `-h${hostname}`, `-P${port || 3306}`, `-u${username}`, db.name];
  const env = { MYSQL_PWD: decodeURIComponent(password) };
  const gtids = server === "mysql" ? ["--set-gtid-purged=OFF"] : [];
  return {
    async dump() {
      if (db.engine === "postgresql") {
        await execute({ program, args: ["-f", file, db.connection] });
        const args = ["-X", "-vON_ERROR_STOP=1", "-f", file, db.connection];
        return () => execute({ program: client, args });
      }
      await execute({ program, args: [...login, ...gtids, "-R", "-E", "-r", file], env });
      const args = ["-c", 'exec "$@" < "$0"', file, client, ...login];
      return () => execute({ program: "sh", args, env });
    },
  };
}
