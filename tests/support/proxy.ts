/** A runner opens the connection for its lock first, and then the one for its migrations. */
export type Victim = "lock" | "session" | "both";

const silenced = new WeakSet<Deno.TcpConn[]>();

/** Stands between one runner and a server on the loopback interface, to break connections. */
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
    this.#linksOf(victim).forEach(hangUp);
  }

  /** From now on nothing arrives, either way, and neither end is told. */
  silence(victim: Victim): void {
    for (const link of this.#linksOf(victim)) silenced.add(link);
  }

  [Symbol.dispose](): void {
    this.#listener.close();
    this.cut("both");
  }

  #linksOf(victim: Victim): Deno.TcpConn[][] {
    return this.#links.slice(victim === "session" ? 1 : 0, victim === "lock" ? 1 : undefined);
  }

  async #serve(port: number): Promise<void> {
    for await (const runner of this.#listener) {
      const link = [runner];
      this.#links.push(link);
      forward(link, port).catch(() => {}).finally(() => {
        if (silenced.has(link)) return;
        hangUp(link);
        // A first attempt, with TLS, must not pass for the lock's connection.
        this.#links.splice(this.#links.indexOf(link), 1);
      });
    }
  }
}

export async function forward(link: Deno.TcpConn[], port: number): Promise<void> {
  link.push(await Deno.connect({ hostname: "127.0.0.1", port }));
  const [runner, server] = link;
  for (const end of link) end.setNoDelay(true);
  await Promise.race([[runner, server], [server, runner]].map(async ([from, to]) => {
    const writer = to.writable.getWriter();
    for await (const chunk of from.readable) if (!silenced.has(link)) await writer.write(chunk);
  }));
}

export function hangUp(link: readonly Deno.TcpConn[]): void {
  for (const end of link) end[Symbol.dispose]();
}
