/** Runs a file through an engine's own client. */
import { basename } from "node:path";
import type { Engine } from "../../tests/support/databases.ts";
import { serverKind } from "../../tests/support/servers/named.ts";
import { findProgram, PATH } from "../../tests/support/servers/programs.ts";

export interface Failure {
  readonly message: string;
  readonly line?: number;
}

interface Program {
  path(): string | undefined;
  /** The file comes on stdin. */
  args(connection: string): string[];
  /** Finds the error in stderr, and its line as the first group. */
  readonly error: RegExp;
}

export const PROGRAMS: Record<Engine, Program> = {
  sqlite3: {
    path: () => findProgram("sqlite3", PATH),
    args: (path) => ["-bail", "-init", "/dev/null", path],
    error: /near line (\d+): .*/,
  },
  postgresql: {
    path: () => serverKind("postgresql").client(),
    args: (url) => ["-X", "-v", "ON_ERROR_STOP=1", "-f", "-", url],
    error: /<stdin>:(\d+): ERROR: .*/,
  },
  mysql: {
    path: () => serverKind("mysql").client(),
    args(url) {
      const { hostname, port, username, pathname } = new URL(url);
      const target = [`-h${hostname}`, `-P${port}`, `-u${username}`, basename(pathname)];
      return [
        "--no-defaults",
        "--comments",
        // MySQL 9's client takes `\g` and its kin only when asked to.
        "--loose-commands",
        "--default-character-set=utf8mb4",
        // The collation is otherwise the one that the client was built with.
        "--init-command=SET NAMES utf8mb4",
        ...target,
      ];
    },
    error: /^ERROR .*? at line (\d+): .*/m,
  },
};

/** Returns nothing if the file succeeds. */
export async function runProgram(
  engine: Engine,
  connection: string,
  text: string,
): Promise<Failure | undefined> {
  const { args, error } = PROGRAMS[engine];
  const path = PROGRAMS[engine].path();
  if (!path) throw new Error(`The client program of ${engine} is not installed.`);
  const child = new Deno.Command(path, {
    args: args(connection),
    clearEnv: true,
    env: { PGCLIENTENCODING: "UTF8", PGSSLMODE: "disable", PGGSSENCMODE: "disable" },
    stdin: "piped",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  // After an error the client ends without reading on.
  const written = new Blob([text]).stream().pipeTo(child.stdin).catch(() => {});
  const [{ success, stderr }] = await Promise.all([child.output(), written]);
  if (success) return undefined;

  const said = new TextDecoder().decode(stderr);
  const [message, line] = error.exec(said) ?? [];
  return message ? { message, line: Number(line) } : { message: said.trim() };
}
