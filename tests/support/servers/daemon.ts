import type { Invocation } from "./kind.ts";
import { execute } from "./programs.ts";

const STARTUP_LIMIT = 120_000;

/** A running server process. It has its own process group, so Ctrl-C does not reach it. */
export class Daemon {
  readonly #child: Deno.ChildProcess;
  readonly #ready = Promise.withResolvers<void>();
  readonly #ended: Promise<void>;
  #running = true;

  constructor({ program, ...options }: Invocation, ready: RegExp) {
    const streams = { stdin: "null", stdout: "null", stderr: "piped" } as const;
    this.#child = new Deno.Command(program, { ...options, ...streams, detached: true }).spawn();
    this.#ended = this.#follow(ready);
  }

  get pid(): number {
    return this.#child.pid;
  }

  get ready(): Promise<void> {
    return this.#ready.promise;
  }

  async end(signal: Deno.Signal): Promise<void> {
    if (this.#running) this.#child.kill(signal);
    await this.#ended;
  }

  /** Kills the server and its children, which in PostgreSQL are process groups of their own. */
  async crash(): Promise<void> {
    if (!this.#running) return;
    this.#child.kill("SIGSTOP");
    const processes = await execute({ program: "ps", args: ["-A", "-o", "pid=", "-o", "ppid="] });
    for (const [, pid, parent] of processes.matchAll(/(\d+) +(\d+)/g)) {
      if (Number(parent) === this.pid) Deno.kill(Number(pid), "SIGKILL");
    }
    await this.end("SIGKILL");
  }

  /** Reads the log to its end, which comes when the last of the server's processes is gone. */
  async #follow(ready: RegExp): Promise<void> {
    const exited = this.#child.status.then(() => this.#running = false);
    const timer = setTimeout(() => this.crash(), STARTUP_LIMIT);
    let log = "";
    for await (const text of this.#child.stderr.pipeThrough(new TextDecoderStream())) {
      log = log.slice(-4000) + text;
      if (!ready.test(log)) continue;
      clearTimeout(timer);
      this.#ready.resolve();
    }
    clearTimeout(timer);
    await exited;
    this.#ready.reject(new Error(`The server did not start:\n${log}`));
  }
}
