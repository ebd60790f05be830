import { Cleaner } from "./servers/cleaner.ts";
import { Daemon } from "./servers/daemon.ts";
import type { ServerEngine, ServerOptions } from "./servers/kind.ts";
import { chosenServer, serverKind } from "./servers/named.ts";

export type { ServerEngine, ServerOptions };

/** The variables that hold the admin URLs of the servers that all tests share. */
export const SERVER_VARIABLES: Record<ServerEngine, string> = {
  postgresql: "MUTASTRUCTURA_TEST_POSTGRESQL",
  mysql: "MUTASTRUCTURA_TEST_MYSQL",
};

export interface Server extends AsyncDisposable {
  /** The superuser's URL. It needs no password. */
  url: string;
  port: number;
  /** What the engine's clients take: PostgreSQL's socket folder, MySQL's socket file. */
  socket: string;
  /** The server's own folder; its data is in `data/`. */
  directory: string;
  /** Ends the server and removes its folder. */
  stop(): Promise<void>;
  /** Kills every process of the server, as a crash would. */
  kill(): Promise<void>;
  /** Starts it again on the same port and data, after a clean shutdown if it is running. */
  restart(): Promise<void>;
}

/** With `--server`, only that server's engine is. */
export function isTested(engine: string): boolean {
  return engine === (chosenServer()?.engine ?? engine);
}

/** Whether `startServer` has the programs it needs. A test that calls it is ignored otherwise. */
export function canStartServer(engine: ServerEngine): boolean {
  return isTested(engine) && serverKind(engine).isInstalled();
}

export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** Starts a throwaway server on a free loopback port. */
export async function startServer(
  engine: ServerEngine,
  options: ServerOptions = {},
): Promise<Server> {
  const kind = serverKind(engine);
  if (!kind.isInstalled()) throw new Error(`${kind.title} is missing: ${kind.installHint}`);
  // Not under TMPDIR, which can be too long for a socket's path or closed to the server's user.
  const directory = await Deno.makeTempDir({ dir: "/tmp", prefix: `mutastructura-${engine}-` });
  const cleaner = new Cleaner(directory, kind.signals.discard);
  let daemon: Daemon | undefined;
  let stopped: Promise<void> | undefined;

  async function halt(signal?: Deno.Signal): Promise<void> {
    await (signal ? daemon?.end(signal) : daemon?.crash());
    await cleaner.watch();
  }

  function stop(): Promise<void> {
    return stopped ??= halt(kind.signals.discard).then(() => cleaner.cleanUp());
  }

  try {
    const cluster = await kind.initialize(directory, options);
    const port = freePort();
    const restart = async (): Promise<void> => {
      await halt(kind.signals.shutDown);
      daemon = new Daemon(cluster.serve(port), kind.ready);
      await Promise.all([daemon.ready, cleaner.watch(daemon.pid)]);
    };
    await restart();
    const address = { url: cluster.url(port), port, socket: cluster.socket, directory };
    return { ...address, stop, kill: () => halt(), restart, [Symbol.asyncDispose]: stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
