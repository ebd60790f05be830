import { forward, hangUp } from "./proxy.ts";

export interface Balancer extends Disposable {
  readonly url: string;
}

/** One address for servers on the loopback interface. `pick` gets the number of each connection. */
export function startBalancer(
  urls: readonly string[],
  pick = (turn: number): number => turn % urls.length,
): Balancer {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const links: Deno.TcpConn[][] = [];
  (async () => {
    for await (const client of listener) {
      const { port } = new URL(urls[pick(links.length)]);
      const link = [client];
      links.push(link);
      forward(link, Number(port)).catch(() => {}).finally(() => hangUp(link));
    }
  })();
  return {
    url: Object.assign(new URL(urls[0]), { port: listener.addr.port }).href,
    [Symbol.dispose](): void {
      listener.close();
      links.forEach(hangUp);
    },
  };
}
