/** A runner opens the connection for its lock first, and then the one for its migrations. */
export type Victim = "lock" | "session" | "both";

/** Stands between one runner and a server on the loopback interface, to cut connections. */
export class Proxy implements Disposable {
  readonly url: string;
  readonly #listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  readonly #links: Deno.TcpConn[][] = [];

  constructor(serverUrl: string) {
    const url = new URL(serverUrl);
    this.#serve(Number(url.port));
    this.url = Object.assign(url, { port: this.#listener.addr.port }).href;
  }

  cut(victim: Victim): void {
    const links = this.#links.slice(
      victim === "session" ? 1 : 0,
      victim === "lock" ? 1 : undefined,
    );
    links.forEach(hangUp);
  }

  [Symbol.dispose](): void {
    this.#listener.close();
    this.cut("both");
  }

  async #serve(port: number): Promise<void> {
    for await (const runner of this.#listener) {
      const link = [runner];
      this.#links.push(link);
      forward(link, port).catch(() => {}).finally(() => hangUp(link));
    }
  }
}

async function forward(link: Deno.TcpConn[], port: number): Promise<void> {
  link.push(await Deno.connect({ hostname: "127.0.0.1", port }));
  const [runner, server] = link;
  for (const end of link) end.setNoDelay(true);
  await Promise.race([
    runner.readable.pipeTo(server.writable),
    server.readable.pipeTo(runner.writable),
  ]);
}

function hangUp(link: readonly Deno.TcpConn[]): void {
  for (const end of link) end[Symbol.dispose]();
}
