import { type AddressInfo, connect, createServer } from "node:net";

export interface Balancer extends AsyncDisposable {
  readonly url: string;
}

/** One address for servers on the loopback interface. `pick` gets the number of each connection. */
export async function startBalancer(
  urls: readonly string[],
  pick = (turn: number): number => turn % urls.length,
): Promise<Balancer> {
  let turn = 0;
  const listener = createServer({ noDelay: true }, (client) => {
    const port = Number(new URL(urls[pick(turn++)]).port);
    const server = connect({ host: "127.0.0.1", port, noDelay: true });
    for (const [from, to] of [[client, server], [server, client]]) {
      from.on("error", () => to.destroy()).pipe(to);
    }
  });
  await new Promise<void>((resolve) => listener.listen(0, "127.0.0.1", resolve));
  const { port } = listener.address() as AddressInfo;
  return {
    url: Object.assign(new URL(urls[0]), { port }).href,
    [Symbol.asyncDispose]: () => listener[Symbol.asyncDispose](),
  };
}
