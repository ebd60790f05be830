import { isIP } from "node:net";
import type { DetailedPeerCertificate } from "node:tls";
import postgres from "postgres";
import { DatabaseError, messageOf } from "../../core/errors.ts";
import type { Quoting } from "../../lexer/dialect.ts";
import { ConnectionLost, type Query, type Row, type TableName } from "../database.ts";
import { codeOf, connectionError } from "../network.ts";
import { building } from "../server.ts";
import { peerFault, type Tls } from "../tls.ts";
import { passwordFor } from "./passfile.ts";
import { refuseTransactionPooling } from "./pooler.ts";
import { firstReachable, refusalIn } from "./routing.ts";
import type { Route, Settings } from "./settings.ts";

export { NO_SUCH_DATABASE } from "./routing.ts";

/** How one connection was made. */
interface Way {
  readonly route: Route;
  readonly tls?: Tls;
  readonly password?: string;
}

/** A run's later connections must reach the server that holds its lock. */
const provenWays = new WeakMap<Settings, Way>();

export const name = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;

/** In ASCII and with explicit escapes, so that neither quoting nor encoding can change it. */
export function text(value: string): string {
  const escape = (char: string): string =>
    `\\U${char.codePointAt(0)?.toString(16).padStart(8, "0")}`;
  return `E'${value.replace(/['\\]/g, "$&$&").replace(/[^ -~]/gu, escape)}'`;
}

export function qualified({ schema, name: table }: TableName): string {
  return schema === undefined ? name(table) : `${name(schema)}.${name(table)}`;
}

/** An expression that is NULL if there is no such table. */
export function oidOf(table: TableName): string {
  return `pg_catalog.to_regclass(${text(qualified(table))})`;
}

/** One connection. Once it is lost it stays lost: the driver's pool would open another. */
export class Connection implements AsyncDisposable {
  onNotice: (notice: postgres.Notice) => void = () => {};
  sql!: postgres.ReservedSql;
  readonly #pool: postgres.Sql;
  readonly #loss = new AbortController();
  #way: Way;

  private constructor(private readonly settings: Settings, database: string, way: Way) {
    const { route: { host, port, socket, name }, tls } = this.#way = way;
    this.#pool = postgres({
      ...settings.driver,
      ...socket ? { path: socket } : { host: [host] },
      port: [port],
      database,
      password: () => this.#password(),
      ssl: tls ? sslOptions(tls, name) : false,
      // Anything, so that the driver does not read the variable. It is cleared below.
      target_session_attrs: "primary",
      sslnegotiation: "postgres",
      max: 1,
      max_lifetime: null,
      fetch_types: false,
      prepare: false,
      // The driver would try again until the timeout. Waiting is for `--wait` to decide.
      backoff: () => (this.#pool.options.connect_timeout = -1, 0),
      onnotice: (notice: postgres.Notice) => this.onNotice(notice),
      onclose: () => this.#loss.abort(new ConnectionLost(settings.label)),
    } as object);
    Object.assign(this.#pool.options, { target_session_attrs: undefined });
  }

  static async open(settings: Settings, database = settings.database): Promise<Connection> {
    const dial = (way: Way): Promise<Connection> => Connection.#dial(settings, database, way);
    try {
      const proven = provenWays.get(settings);
      if (proven) return await dial(proven);
      const found = await firstReachable(settings, (route, tls) => dial({ route, tls }));
      return await building(found, async () => {
        await refuseTransactionPooling(found, () => dial(found.#way));
        if (database === settings.database) provenWays.set(settings, found.#way);
        return found;
      });
    } catch (error) {
      throw connectionError(settings.label, error, refusalIn(error));
    }
  }

  static async #dial(settings: Settings, database: string, way: Way): Promise<Connection> {
    const connection = new Connection(settings, database, way);
    try {
      connection.sql = await connection.#pool.reserve();
      return connection;
    } catch (error) {
      await connection[Symbol.asyncDispose]();
      // SCRAM wants the password normalised and MD5 does not. The driver sends it as it is.
      const tried = connection.#way.password;
      const password = tried && saslPrepared(tried);
      if (refusalIn(error).kind !== "credentials" || password === tried) throw error;
      return await Connection.#dial(settings, database, { ...way, password });
    }
  }

  get lost(): AbortSignal {
    return this.#loss.signal;
  }

  /** The server reports this setting whenever it changes. */
  get quoting(): Quoting {
    const backslashes = this.#pool.parameters.standard_conforming_strings === "off";
    return { backslashes, doubleQuotedNames: true };
  }

  get encoding(): string {
    return String(this.#pool.parameters.client_encoding);
  }

  readonly query: Query = async (sql) => {
    try {
      const result = await this.sql.unsafe(sql).raw();
      const columns = result.columns ?? [];
      return columns.length === 0 ? [] : result.map((values): Row =>
        Object.fromEntries(
          columns.map(({ name }, index) => [name, values[index]?.toString() ?? null]),
        )
      );
    } catch (error) {
      if (isLoss(error)) throw new ConnectionLost(this.settings.label);
      throw new DatabaseError(`${this.settings.label}: ${messageOf(error)}.`, {
        engineCode: codeOf(error),
        hint: codeOf(error) === "42501"
          ? "Grant the right, or connect as another user."
          : undefined,
      });
    }
  };

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#pool.end({ timeout: 0 });
  }

  /** Called only if the server asks. */
  #password(): string {
    const { database, passfile } = this.settings;
    const { name, port, socket } = this.#way.route;
    const hosts = socket ? [name, "localhost"] : [name];
    const password = this.#way.password ?? (this.settings.password ||
      passwordFor({ hosts, port, database, user: String(this.#pool.options.user) }, passfile));
    this.#way = { ...this.#way, password };
    return password;
  }
}

export function isLoss(error: unknown): boolean {
  return !(error instanceof postgres.PostgresError) || /^(FATAL|PANIC)$/.test(error.severity ?? "");
}

function sslOptions(tls: Tls, host: string): object {
  const { verify, ...files } = tls;
  return {
    ...files,
    servername: isIP(host) ? undefined : host,
    rejectUnauthorized: verify !== "nothing",
    checkServerIdentity: (_: string, peer: DetailedPeerCertificate): Error | undefined =>
      peerFault(tls, peer, host),
  };
}

/** The mapping and the normal form of RFC 4013. */
function saslPrepared(password: string): string {
  return password
    .replace(/[\p{Zs}\u200b]/gu, " ")
    .replace(/[\u00ad\u1806\u2060\ufeff]|\u034f|\u200c|\u200d|[\u180b-\u180d]|[\ufe00-\ufe0f]/g, "")
    .normalize("NFKC");
}
