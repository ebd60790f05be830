const SCRIPT = `
  while read -r line; do pid=$line; done
  if [ -n "$pid" ] && kill -s "$2" "$pid"; then sleep 1; fi
  rm -rf "$1"`;

/**
 * Removes a folder, and ends its server, when this process goes away, however it does: the cleaner
 * is a shell that waits for the end of its input, which even SIGKILL brings about.
 */
export class Cleaner {
  readonly #shell: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;

  constructor(directory: string, signal: Deno.Signal = "SIGKILL") {
    this.#shell = new Deno.Command("sh", {
      args: ["-c", SCRIPT, "cleaner", directory, signal.replace("SIG", "")],
      stdin: "piped",
      stdout: "null",
      stderr: "null",
      detached: true,
    }).spawn();
    this.#input = this.#shell.stdin.getWriter();
  }

  /** Names the process to end, or none once it has ended and its id may be reused. */
  async watch(pid?: number): Promise<void> {
    await this.#input.write(new TextEncoder().encode(`${pid ?? ""}\n`));
  }

  async cleanUp(): Promise<void> {
    await this.#input.close();
    await this.#shell.status;
  }
}
