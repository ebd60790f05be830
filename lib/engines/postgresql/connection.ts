import { isIP } from "node:net";
import type { DetailedPeerCertificate } from "node:tls";
import postgres from "postgres";
import { closeOnError } from "../../base/close_on_error.ts";
import { DatabaseError, messageOf } from "../../base/errors.ts";
import type { Row } from "../../history/ledger.ts";
import type { Quoting } from "../../sql/dialect.ts";
import { codeOf, connectionError } from "../net/network.ts";
import type { Tls } from "../net/tls.ts";
import { ConnectionLost, type Query, type TableName } from "../query.ts";
import { reachSameServer } from "../same_server.ts";
import { singleAttemptPool } from "./driver_internals.ts";
import { passwordFor } from "./passfile.ts";
import { announcedBy, PoolFull, unlessPoolIsFull } from "./pooler.ts";
import { firstReachable, refusalIn } from "./routing.ts";
import type { Route, Settings } from "./settings.ts";

export { NO_SUCH_DATABASE } from "./routing.ts";

/** How one connection was made. */
interface Attempt {
  readonly route: Route;
  readonly tls?: Tls;
  readonly password?: string;
  /** A pooler refuses or drops most settings at login, so they are set after it. */
  readonly isPooled?: boolean;
}

/** A run's later connections must reach the server that holds its lock. */
const provenAttempts = new WeakMap<Settings, Attempt>();
const firstServers = new WeakMap<Settings, string>();

/** An expression that tells servers apart, even a standby from its primary. */
export const SERVER_ID =
  "(pg_catalog.date_part('epoch', pg_catalog.pg_postmaster_start_time()) * 1e6)::bigint";

export const name = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;

/**
 * In ASCII, so that neither quoting nor the client's encoding can change it. Only a value in ASCII
 * gives a literal, since a SQL_ASCII database refuses Unicode escapes.
 */
export function text(value: string): string {
  if (/\P{ASCII}/u.test(value)) {
    const bytes = `pg_catalog.decode('${new TextEncoder().encode(value).toHex()}', 'hex')`;
    return `(pg_catalog.convert_from(${bytes}, 'UTF8') COLLATE pg_catalog."default")`;
  }
  const escape = (char: string): string => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `E'${value.replace(/['\\]/g, "$&$&").replace(/[^ -~]/g, escape)}'`;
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
  onNotification: (channel: string) => void = () => {};
  sql!: postgres.ReservedSql;
  /** Of a run's first connection: what `pg_backend_pid()` gives unless a pooler is in the way. */
  announced = 0;
  readonly #pool: postgres.Sql;
  readonly #loss = new AbortController();
  #attempt: Attempt;

  private constructor(private readonly settings: Settings, database: string, attempt: Attempt) {
    const { route: { host, port, socket, name }, tls } = this.#attempt = attempt;
    // Waiting is for `--wait` to decide, and the kind of server for `firstReachable`.
    this.#pool = singleAttemptPool({
      ...settings.driver,
      user: settings.user,
      connection: {
        ...settings.startup,
        ...!attempt.isPooled && Object.fromEntries(settings.session),
      },
      ...socket ? { path: socket } : { host: [host] },
      port: [port],
      database,
      password: () => this.#password(),
      ssl: tls ? sslOptions(tls, name) : false,
      max: 1,
      max_lifetime: null,
      fetch_types: false,
      prepare: false,
      onnotice: (notice: postgres.Notice) => this.onNotice(notice),
      onnotify: (channel: string) => this.onNotification(channel),
      onclose: () => this.#loss.abort(new ConnectionLost(settings.label)),
    });
  }

  static async open(settings: Settings, database = settings.database): Promise<Connection> {
    const dial = (attempt: Attempt): Promise<Connection> =>
      Connection.#dial(settings, database, attempt);
    try {
      const proven = provenAttempts.get(settings);
      const found = proven
        ? await dial(proven)
        : await firstReachable(settings, (route, tls) => dial({ route, tls }));
      return await closeOnError(found, async () => {
        if (!proven) found.announced = await announcedBy(found.sql, settings);
        if (database === settings.database) provenAttempts.set(settings, found.#attempt);
        return found;
      });
    } catch (error) {
      throw error instanceof PoolFull ? error : connectionError(settings, error, refusalIn(error));
    }
  }

  /** A further connection to the server of `noteServer`. */
  static openAgain(settings: Settings): Promise<Connection> {
    return reachSameServer(settings.label, () => Connection.open(settings), async ({ query }) => {
      const asking = query(`SELECT ${SERVER_ID} AS server`);
      const isDirect = provenAttempts.get(settings)?.isPooled !== true;
      const [{ server }] = await (isDirect ? asking : unlessPoolIsFull(asking, settings));
      return server === firstServers.get(settings);
    });
  }

  static async #dial(settings: Settings, database: string, attempt: Attempt): Promise<Connection> {
    const connection = new Connection(settings, database, attempt);
    try {
      connection.sql = await connection.#pool.reserve();
      return connection;
    } catch (error) {
      await connection[Symbol.asyncDispose]();
      if (!attempt.isPooled && /^unsupported startup parameter/.test(messageOf(error))) {
        return await Connection.#dial(settings, database, { ...attempt, isPooled: true });
      }
      // SCRAM wants the password normalised and MD5 does not. The driver sends it as it is.
      const tried = connection.#attempt.password;
      const password = tried && saslPrepared(tried);
      if (refusalIn(error).kind !== "credentials" || password === tried) throw error;
      return await Connection.#dial(settings, database, { ...attempt, password });
    }
  }

  get lost(): AbortSignal {
    return this.#loss.signal;
  }

  noteServer(id: string): void {
    firstServers.set(this.settings, id);
  }

  /** Later connections leave their settings out of the login. */
  notePooler(): void {
    provenAttempts.set(this.settings, { ...this.#attempt, isPooled: true });
  }

  /** The server reports this setting whenever it changes. */
  get quoting(): Quoting {
    const backslashes = this.#pool.parameters.standard_conforming_strings === "off";
    return { backslashes, doubleQuotedNames: true };
  }

  get encoding(): string {
    return String(this.#pool.parameters.client_encoding);
  }

  /** Of several statements, the last one's rows. */
  readonly query: Query = async (sql) => (await this.results(sql)).at(-1) ?? [];

  /** The rows of each statement of one message. */
  async results(sql: string): Promise<Row[][]> {
    try {
      const answer = await this.sql.unsafe(sql).raw();
      return ("command" in answer ? [answer] : answer as RawResult[]).map(rowsOf);
    } catch (error) {
      if (isLoss(error)) throw lossOf(this.settings.label, error);
      throw new DatabaseError(`${this.settings.label}: ${messageOf(error)}.`, {
        engineCode: codeOf(error),
        hint: codeOf(error) === "42501"
          ? "Grant the right, or connect as another user."
          : undefined,
      });
    }
  }

  destroy(): void {
    this.#loss.abort(new ConnectionLost(this.settings.label));
    this[Symbol.asyncDispose]().catch(() => {});
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#pool.end({ timeout: 0 });
  }

  /** Called only if the server asks. */
  #password(): string {
    const { database, user, passfile } = this.settings;
    const { name: host, port } = this.#attempt.route;
    const password = this.#attempt.password ??
      (this.settings.password || passwordFor({ host, port, database, user }, passfile));
    this.#attempt = { ...this.#attempt, password };
    return password;
  }
}

type RawResult = postgres.RawRowList<postgres.Row[]>;

function rowsOf(result: RawResult): Row[] {
  const columns = result.columns ?? [];
  return columns.length === 0 ? [] : result.map((values): Row =>
    Object.fromEntries(
      columns.map(({ name }, index) => [name, values[index]?.toString() ?? null]),
    )
  );
}

/** A pooler says why it hangs up. */
function lossOf(label: string, error: unknown): ConnectionLost {
  const loss = new ConnectionLost(label);
  if (error instanceof postgres.PostgresError) loss.details.detail = error.message;
  return loss;
}

export function isLoss(error: unknown): boolean {
  return !(error instanceof postgres.PostgresError) || /^(FATAL|PANIC)$/.test(error.severity ?? "");
}

function sslOptions({ options, faultOf }: Tls, host: string): object {
  return {
    ...options,
    servername: isIP(host) ? undefined : host,
    checkServerIdentity: (_: string, peer: DetailedPeerCertificate): Error | undefined =>
      faultOf(peer, host),
  };
}

/** The mapping and the normal form of RFC 4013. */
function saslPrepared(password: string): string {
  return password
    .replace(/[\p{Zs}\u200b]/gu, " ")
    .replace(/[\u00ad\u1806\u2060\ufeff]|\u034f|\u200c|\u200d|[\u180b-\u180d]|[\ufe00-\ufe0f]/g, "")
    .normalize("NFKC");
}
