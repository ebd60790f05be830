import { join, resolve } from "node:path";
import { type Files, type Folder, folder } from "./folder.ts";

export { folder };

export const ROOT = resolve(import.meta.dirname!, "../..");

const EXECUTABLE = Deno.env.get("MUTASTRUCTURA_TEST_COMMAND");

/** The program and the arguments that stand for `mutastructura`. */
export const COMMAND: readonly string[] = EXECUTABLE
  ? [EXECUTABLE.includes("/") ? resolve(EXECUTABLE) : EXECUTABLE]
  : [Deno.execPath(), "run", "-Aq", "--config", join(ROOT, "deno.json"), join(ROOT, "main.ts")];

const SETTING = /^(PG|MYSQL_|MARIADB_|MUTASTRUCTURA_|(DATABASE_URL|NO_COLOR|FORCE_COLOR)$)/;

/** A run that hangs is killed, so that it fails its test instead of stalling the suite. */
const TIME_LIMIT = 180_000;

export interface RunOptions {
  env?: Record<string, string>;
  stdin?: string | Uint8Array;
  cwd?: string;
}

export interface Result {
  /** The exit code, or 128 plus the number of the signal that ended the process. */
  code: number;
  stdout: string;
  stderr: string;
}

export interface Running {
  pid: number;
  /** Sends a signal, unless the process has ended. */
  kill(signal?: Deno.Signal): void;
  /** Waits until stdout or stderr matches; fails if the process ends first. */
  waitFor(pattern: RegExp): Promise<RegExpMatchArray>;
  result: Promise<Result>;
}

export interface Project extends Folder {
  run(...args: string[]): Promise<Result>;
  start(...args: string[]): Running;
}

/** Runs the real command to its end. It inherits no connection or output settings. */
export function run(args: string[], options?: RunOptions): Promise<Result> {
  return start(args, options).result;
}

export function start(args: string[], { env, stdin, cwd }: RunOptions = {}): Running {
  const inherited = Object.entries(Deno.env.toObject()).filter(([name]) => !SETTING.test(name));
  const child = new Deno.Command(COMMAND[0], {
    args: [...COMMAND.slice(1), ...args],
    cwd,
    clearEnv: true,
    env: { ...Object.fromEntries(inherited), DENO_NO_UPDATE_CHECK: "1", ...env },
    stdin: stdin === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  // The command may end without reading its input.
  if (stdin !== undefined) {
    new Blob([stdin as BlobPart]).stream().pipeTo(child.stdin).catch(() => {});
  }

  const output = { stdout: "", stderr: "" };
  let more = Promise.withResolvers<void>();
  let ended = false;

  async function collect(stream: "stdout" | "stderr"): Promise<void> {
    for await (const text of child[stream].pipeThrough(new TextDecoderStream())) {
      output[stream] += text;
      more.resolve();
      more = Promise.withResolvers();
    }
  }

  function kill(signal?: Deno.Signal): void {
    if (!ended) child.kill(signal);
  }

  const timer = setTimeout(() => kill("SIGKILL"), TIME_LIMIT);
  const status = child.status.finally(() => {
    ended = true;
    clearTimeout(timer);
  });
  const result = Promise.all([status, collect("stdout"), collect("stderr")])
    .then(([{ code }]) => ({ code, ...output }));

  async function waitFor(pattern: RegExp): Promise<RegExpMatchArray> {
    for (let last: Result | void = undefined;; last = await Promise.race([more.promise, result])) {
      const match = output.stdout.match(pattern) ?? output.stderr.match(pattern);
      if (match) return match;
      if (last) {
        throw new Error(`Exit ${last.code} before ${pattern}:\n${last.stdout}${last.stderr}`);
      }
    }
  }

  return { pid: child.pid, kill, waitFor, result };
}

/** A migrations folder, with the command pointed at it and at `db`. */
export function project(db: { connection: string }, files: Files = {}): Project {
  const migrations = folder(files);
  const target = ["--connection", db.connection, "--migrations", migrations.path];
  return {
    ...migrations,
    run: (...args) => run([...args, ...target]),
    start: (...args) => start([...args, ...target]),
  };
}
