import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export interface SlowProxy extends Disposable {
  readonly port: number;
  /** How often a client has spoken again after hearing from the server. */
  readonly roundTrips: number;
}

/** A loopback proxy that delays each direction by half of `latency`. */
export async function slowProxy(port: number, latency: number): Promise<SlowProxy> {
  let roundTrips = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: "127.0.0.1", port, noDelay: true });
    let lastToSpeak: Socket = upstream;
    for (const [from, to] of [[client, upstream], [upstream, client]]) {
      from.on("data", (bytes) => {
        if (from === client && lastToSpeak === upstream) roundTrips++;
        lastToSpeak = from;
        setTimeout(() => to.write(bytes), latency / 2);
      });
      from.on("close", () => setTimeout(() => to.destroy(), latency));
      from.on("error", () => {});
    }
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    port: (server.address() as AddressInfo).port,
    get roundTrips(): number {
      return roundTrips;
    },
    [Symbol.dispose]: () => void server.close(),
  };
}
