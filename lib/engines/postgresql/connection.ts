import { checkServerIdentity, type PeerCertificate } from "node:tls";
import postgres from "postgres";
import { DatabaseError, messageOf } from "../../core/errors.ts";
import type { Quoting } from "../../lexer/dialect.ts";
import { ConnectionLost, type Query, type Row } from "../database.ts";
import { codeOf, connectionError, connectWithTls, type Refusal, type Tls } from "../network.ts";
import { building } from "../server.ts";
import type { Settings } from "./settings.ts";

export const NO_SUCH_DATABASE = "3D000";

export const name = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;

/** In ASCII and with explicit escapes, so that neither quoting nor encoding can change it. */
export function text(value: string): string {
  const escape = (char: string): string =>
    `\\U${char.codePointAt(0)?.toString(16).padStart(8, "0")}`;
  return `E'${value.replace(/['\\]/g, "$&$&").replace(/[^ -~]/gu, escape)}'`;
}

/** One connection. Once it is lost it stays lost: the driver's pool would open another. */
export class Connection implements AsyncDisposable {
  onNotice: (notice: postgres.Notice) => void = () => {};
  sql!: postgres.ReservedSql;
  readonly #pool: postgres.Sql;
  readonly #loss = new AbortController();

  private constructor(private readonly settings: Settings, database: string, tls: Tls | undefined) {
    this.#pool = postgres({
      ...settings.driver,
      database,
      ssl: sslOptions(tls, settings.certifiedName),
      max: 1,
      max_lifetime: null,
      fetch_types: false,
      prepare: false,
      onnotice: (notice) => this.onNotice(notice),
      onclose: () => this.#loss.abort(new ConnectionLost(settings.label)),
    });
    if (settings.passfile) Object.assign(this.#pool.options, { passfile: settings.passfile });
  }

  static async open(settings: Settings, database = settings.database): Promise<Connection> {
    try {
      return await connectWithTls(
        settings.tls,
        (tls) =>
          building(new Connection(settings, database, tls), async (connection) => {
            connection.sql = await connection.#pool.reserve();
            return connection;
          }),
        "SSL_NOT_SUPPORTED",
      );
    } catch (error) {
      throw connectionError(settings.label, error, refusalIn(error));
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
}

export function isLoss(error: unknown): boolean {
  return !(error instanceof postgres.PostgresError) || /^(FATAL|PANIC)$/.test(error.severity ?? "");
}

function sslOptions(tls: Tls | undefined, certifiedName: string | undefined): object | false {
  if (!tls) return false;
  const { verify, ...files } = tls;
  return {
    ...files,
    rejectUnauthorized: verify !== "nothing",
    checkServerIdentity: (host: string, certificate: PeerCertificate): Error | undefined =>
      verify === "identity" ? checkServerIdentity(certifiedName ?? host, certificate) : undefined,
  };
}

function refusalIn(error: unknown): Refusal {
  if (!(error instanceof postgres.PostgresError)) return {};
  const { code } = error;
  const kind = code === NO_SUCH_DATABASE
    ? "no-database"
    : code.startsWith("28")
    ? "credentials"
    : /^(57P0.|53300)$/.test(code)
    ? "starting"
    : undefined;
  return { kind, engineCode: code };
}
