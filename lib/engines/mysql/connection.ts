import { connect, type Socket } from "node:net";
import { Readable } from "node:stream";
import mysql from "mysql2";
import { DatabaseError, messageOf } from "../../base/errors.ts";
import type { Row } from "../../history/ledger.ts";
import { codeOf, connectionError, type Refusal } from "../net/network.ts";
import type { Tls } from "../net/tls.ts";
import { ConnectionLost, type Query } from "../query.ts";
import { fixCharset, interject, serverStatus, useTls } from "./driver_internals.ts";
import type { Settings } from "./settings.ts";

export const NO_SUCH_DATABASE = 1049;
const UTF8MB4 = 45;
const BINARY = 63;
/** The server is shutting down, has killed the connection, or closes it after this error. */
const ENDS_CONNECTION = new Set([1053, 1152, 1153, 1927, 4031]);
const CUT_SHORT = "Query execution was interrupted between two statements";

export const name = (identifier: string): string => `\`${identifier.replaceAll("`", "``")}\``;

/** Safe under any `sql_mode` and any client character set. */
export function text(value: string): string {
  if (/^[ -&(-[\]-~]*$/.test(value)) return `_utf8mb4'${value}'`;
  return `_utf8mb4 X'${new TextEncoder().encode(value).toHex()}'`;
}

/** What the server said of one statement. */
export interface Reply {
  /** As `ROW_COUNT()` would report it. */
  readonly rowCount: number;
  readonly warnings: number;
  /** Only of a result that looks like `SHOW WARNINGS`, and only if they were asked for. */
  readonly rows?: Row[];
}

export interface Sent {
  /** One for each statement that succeeded, and one more for each result set of a `CALL`. */
  readonly replies: Reply[];
  readonly error?: mysql.QueryError;
}

export class Connection implements AsyncDisposable {
  readonly #driver: mysql.Connection;
  readonly #loss = new AbortController();
  #raw = false;
  #replies: readonly Reply[] = [];
  #request: { isCutShort: boolean } | undefined;

  private constructor(
    private readonly settings: Settings,
    database: string | undefined,
    tls?: Tls,
  ) {
    const { host, port, user } = settings;
    this.#driver = mysql.createConnection({
      ...{ ...settings.driver, host, port, user, database },
      // Only then does the driver take the socket for a safe way to send a password.
      socketPath: settings.socket,
      stream: () => dial(settings),
      charsetNumber: UTF8MB4,
      // The client sets neither: one changes sql_mode, the other what ROW_COUNT() counts.
      flags: ["-IGNORE_SPACE", "-FOUND_ROWS", ...settings.sendsLocalFiles ? [] : ["-LOCAL_FILES"]],
      multipleStatements: true,
      disableEval: true,
      infileStreamFactory: refuseFile,
      typeCast: (field) => field.string("utf8"),
    });
    this.#driver.on("error", () => this.#lose());
    this.#driver.on("end", () => this.#lose());
    fixCharset(this.#driver, () => this.#raw ? BINARY : UTF8MB4);
    if (!tls) return;
    useTls(this.#driver, {
      options: tls.options,
      isOptional: settings.tlsIsOptional,
      faultOf: (peer) => tls.faultOf(peer, host),
    });
  }

  static async open(settings: Settings, withDatabase = true): Promise<Connection> {
    const attempt = (tls?: Tls): Promise<Connection> =>
      new Promise((resolve, reject) => {
        const connection = new Connection(
          settings,
          withDatabase ? settings.database : undefined,
          tls,
        );
        connection.#driver.connect((error) => {
          if (error) connection.#driver.destroy();
          return error ? reject(error) : resolve(connection);
        });
      });
    try {
      return await attempt(settings.tls).catch((error) => {
        if (!settings.tlsIsOptional || codeOf(error) !== "HANDSHAKE_SSL_ERROR") throw error;
        return attempt();
      });
    } catch (error) {
      throw connectionError(settings, error, refusalIn(error as mysql.QueryError));
    }
  }

  get lost(): AbortSignal {
    return this.#loss.signal;
  }

  get id(): number {
    return this.#driver.threadId;
  }

  get inTransaction(): boolean {
    return (serverStatus(this.#driver) & 1) !== 0;
  }

  get autocommits(): boolean {
    return (serverStatus(this.#driver) & 2) !== 0;
  }

  /** How many replies the latest `send` has had so far. */
  get replyCount(): number {
    return this.#replies.length;
  }

  /** Stands for the SQL whose last reply has not come yet. */
  get request(): object | undefined {
    return this.#request;
  }

  /**
   * Has the server end a request that it has dropped, with an error for the statement that was next.
   * That travels behind any reply that is still on its way, so none is missed.
   */
  cutShort(): void {
    if (!this.#request || this.#request.isCutShort || this.lost.aborted) return;
    this.#request.isCutShort = true;
    interject(
      this.#driver,
      `SIGNAL SQLSTATE '70100' SET MYSQL_ERRNO = 1317, MESSAGE_TEXT = '${CUT_SHORT}'`,
    );
  }

  /** Given several statements, it returns the rows of the last. */
  readonly query: Query = (sql) => this.#rowsOf({ sql });

  /** Like `query`, but each value is the name of its column's type. */
  readonly typesOf: Query = (sql) =>
    this.#rowsOf({ sql, typeCast: (field) => (field.buffer(), field.type) });

  /** The rows of each statement that returns any. */
  async resultsOf(sql: string): Promise<Row[][]> {
    return (await this.#resultsOf({ sql })).filter(Array.isArray);
  }

  async #rowsOf(options: mysql.QueryOptions): Promise<Row[]> {
    const rows = (await this.#resultsOf(options)).at(-1);
    return Array.isArray(rows) ? rows as Row[] : [];
  }

  #resultsOf(options: mysql.QueryOptions): Promise<unknown[]> {
    return this.#untilLost((resolve, reject) => {
      this.#request = { isCutShort: false };
      this.#driver.query(options, (error, result, fields: unknown[] | undefined) => {
        const isSeveral = fields?.some((field) => field === undefined || Array.isArray(field));
        if (error) reject(this.#explain(error));
        else resolve(isSeveral ? result as unknown[] : [result]);
        this.#endRequest(error);
      });
    });
  }

  /** Runs a migration's SQL byte for byte, and drops the rows that it returns. */
  send(sql: string, raw: boolean, localFile = refuseFile, keepsWarnings = false): Promise<Sent> {
    const { promise, resolve } = Promise.withResolvers<Sent>();
    const replies: Reply[] = [];
    this.#replies = replies;
    const onLoss = (): void => resolve({ replies, error: this.lost.reason });
    if (this.lost.aborted) return Promise.resolve({ replies, error: this.lost.reason });
    this.lost.addEventListener("abort", onLoss);

    let error: mysql.QueryError | undefined;
    let inRows = false;
    const typeCast: mysql.TypeCast = (field) => keepsWarnings ? field.string("utf8") : null;
    this.#raw = raw;
    this.#request = { isCutShort: false };
    this.#driver.query({ sql, infileStreamFactory: localFile, typeCast })
      .on("fields", (fields?: { name: string }[]) => {
        inRows = fields !== undefined;
        const rows = keepsWarnings && fields?.[0]?.name === "Level" ? [] : undefined;
        if (inRows) replies.push({ rowCount: -1, warnings: 0, rows });
      })
      .on("result", (result: mysql.ResultSetHeader) => {
        if (inRows) replies.at(-1)?.rows?.push(result as unknown as Row);
        else replies.push({ rowCount: result.affectedRows, warnings: result.warningStatus });
      })
      .on("error", (failure) => {
        error = failure;
        if (isLoss(failure)) resolve({ replies, error });
      })
      .on("end", () => {
        resolve({ replies, error });
        this.#endRequest(error);
      });
    this.#raw = false;
    return promise.finally(() => this.lost.removeEventListener("abort", onLoss));
  }

  reset(): Promise<void> {
    return this.#untilLost((resolve, reject) =>
      this.#driver.reset((error) => error ? reject(this.#explain(error)) : resolve())
    );
  }

  /** Hangs up without waiting for the statement that is running. */
  destroy(reason?: ConnectionLost): void {
    if (reason) this.#loss.abort(reason);
    this.#driver.destroy();
    this.#lose();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#untilLost((resolve) => this.#driver.end(resolve)).catch(() =>
      this.#driver.destroy()
    );
  }

  #endRequest(error?: mysql.QueryError | null): void {
    // It has ended by itself after all, and the next one would get the error that was meant for it.
    if (this.#request?.isCutShort && error?.message !== CUT_SHORT) this.destroy();
    this.#request = undefined;
  }

  /** The driver does not call back after `destroy`. */
  #untilLost<T>(
    ask: (resolve: (answer: T) => void, reject: (error: unknown) => void) => void,
  ): Promise<T> {
    if (this.lost.aborted) return Promise.reject(this.lost.reason);
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    const onLoss = (): void => reject(this.lost.reason);
    this.lost.addEventListener("abort", onLoss);
    ask(resolve, reject);
    return promise.finally(() => this.lost.removeEventListener("abort", onLoss));
  }

  #lose(): void {
    this.#loss.abort(new ConnectionLost(this.settings.label));
  }

  #explain(error: mysql.QueryError): DatabaseError {
    if (isLoss(error)) {
      this.#lose();
      return this.lost.reason;
    }
    return new DatabaseError(`${this.settings.label}: ${messageOf(error).replace(/\.$/, "")}.`, {
      engineCode: String(error.errno),
      hint: /denied/.test(error.message)
        ? "Grant the right, or connect as another user."
        : undefined,
    });
  }
}

export function isLoss(error: mysql.QueryError): boolean {
  return error instanceof ConnectionLost || error.fatal || ENDS_CONNECTION.has(error.errno ?? 0);
}

/** What a server gets when it asks for a file that the statement does not name. */
export function refuseFile(path: string): Readable {
  const refusal = new Error(`The server asked for ${path}, which the statement does not name`);
  return new Readable({
    read() {
      this.destroy(refusal);
    },
  });
}

function dial({ socket: path, host, port }: Settings): Socket {
  return path ? connect(path) : connect({ host, port, noDelay: true, keepAlive: true });
}

function refusalIn({ errno = 0, message }: mysql.QueryError): Refusal {
  if (errno < 1000) return {};
  const kind = errno === NO_SUCH_DATABASE
    ? "no-database"
    : [1044, 1045, 1130, 1524, 1698].includes(errno)
    ? "credentials"
    : [1040, 1203].includes(errno) || (errno === 1226 && message.includes("max_user_connections"))
    ? "full"
    : errno === 1053
    ? "starting"
    : undefined;
  return { kind, engineCode: String(errno) };
}
