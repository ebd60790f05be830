export type ServerEngine = "postgresql" | "mysql";

export interface ServerOptions {
  /** Server settings, over the harness's own. */
  settings?: Record<string, string>;
  /** Settings over those for the first start only, such as one that founds a cluster. MariaDB only. */
  atFirst?: Record<string, string>;
  /** Has root run MariaDB as `nobody`, which is who an rsync daemon writes as. */
  unprivileged?: boolean;
  /** PostgreSQL's `pg_hba.conf`. By default everyone is trusted. */
  hba?: string;
  /** Keeps `fsync` and its kin on, for crash tests and timings. */
  durable?: boolean;
  /** Private files in the data folder, such as a TLS key. `settings` can name them as they are. */
  files?: Record<string, string>;
}

/** A program to run, complete. */
export interface Invocation extends Deno.CommandOptions {
  program: string;
}

/** An initialised data folder, and how to serve it. */
export interface Cluster {
  socket: string;
  url(port: number): string;
  serve(port: number): Invocation;
}

/** All that differs between one server and another. */
export interface ServerKind {
  readonly engine: ServerEngine;
  readonly title: string;
  readonly installHint: string;
  /** What the log says once connections are accepted. */
  readonly ready: RegExp;
  /** The signals for a clean shutdown, and for the fastest that leaves nothing behind. */
  readonly signals: { shutDown: Deno.Signal; discard: Deno.Signal };
  isInstalled(): boolean;
  /** Gets the server's programs into a cache folder. */
  fetch(): Promise<void>;
  /** The path of the server's own command-line client. */
  client(): string | undefined;
  initialize(directory: string, options: ServerOptions): Promise<Cluster>;
}
