/** Which of a connection's hosts is used, with or without TLS, in libpq's order. */
import { closeOnError } from "../../base/close_on_error.ts";
import postgres from "postgres";
import { DatabaseError } from "../../base/errors.ts";
import { codeOf, isHangUp, isNetworkFault, NO_TLS, type Refusal } from "../net/network.ts";
import type { Tls } from "../net/tls.ts";
import type { Query } from "../query.ts";
import type { Route, ServerKind, Settings } from "./settings.ts";

export const NO_SUCH_DATABASE = "3D000";
const TOO_MANY_CONNECTIONS = "53300";
const NO_HBA_ENTRY = "28000";
const WRONG_PASSWORD = "28P01";
/** PgBouncer gives every refusal this code. */
const PROTOCOL_VIOLATION = "08P01";

interface Queryable extends AsyncDisposable {
  readonly query: Query;
}

type Dial<C> = (route: Route, tls: Tls | undefined) => Promise<C>;

class WrongKindOfServer extends Error {}

export async function firstReachable<C extends Queryable>(
  { routes }: Settings,
  dial: Dial<C>,
): Promise<C> {
  let reported: unknown;
  for (const route of routes) {
    try {
      return await closeOnError(await withOrWithoutTls(route, dial), async (connection) => {
        if (await isOfKind(connection.query, route.wanted)) return connection;
        throw new WrongKindOfServer(`no server there is ${route.wanted}`);
      });
    } catch (error) {
      const { kind } = refusalIn(error);
      if (!isNetworkFault(error) && kind !== "starting" && kind !== "full") throw error;
      if (!(reported instanceof WrongKindOfServer)) reported = error;
    }
  }
  throw reported;
}

/** Where any of several hosts will do, a standby is the last resort. */
export function preferringPrimary(settings: Settings): Settings {
  const { routes } = settings;
  if (routes.length === 1 || routes.some(({ wanted }) => wanted !== "any")) return settings;
  const primaries = routes.map((route): Route => ({ ...route, wanted: "primary" }));
  return { ...settings, routes: [...primaries, ...routes] };
}

async function withOrWithoutTls<C>(route: Route, dial: Dial<C>): Promise<C> {
  let reported: unknown;
  for (const tls of route.tls) {
    try {
      return await dial(route, tls);
    } catch (error) {
      if (!mayGoBetterOtherwise(error)) throw error;
      // What went wrong under TLS says more, if the server has TLS at all.
      const saysMore = tls ? codeOf(error) !== NO_TLS : codeOf(reported) === NO_TLS;
      if (reported === undefined || saysMore) reported = error;
    }
  }
  throw reported;
}

/** Unlike libpq, a password that was refused under TLS is not sent again in the clear. */
function mayGoBetterOtherwise(error: unknown): boolean {
  if (error instanceof postgres.PostgresError) {
    return error.code === NO_HBA_ENTRY || /SSL required/.test(error.message);
  }
  return !(error instanceof DatabaseError) && (!isNetworkFault(error) || isHangUp(error));
}

/** The driver's own test takes a standby for a server that can be written to. */
async function isOfKind(query: Query, kind: ServerKind): Promise<boolean> {
  if (kind === "any") return true;
  const [{ standby, readonly }] = await query(
    `SELECT pg_catalog.pg_is_in_recovery() AS standby,
            pg_catalog.current_setting('transaction_read_only')::boolean AS readonly`,
  );
  if (kind === "primary" || kind === "standby") return (standby === "t") === (kind === "standby");
  return (readonly === "t") === (kind === "read-only");
}

export function refusalIn(error: unknown): Refusal {
  if (error instanceof WrongKindOfServer) return { kind: "starting" };
  if (!(error instanceof postgres.PostgresError)) return {};
  const { code, message } = error;
  const poolerSays = (words: RegExp): boolean => code === PROTOCOL_VIOLATION && words.test(message);
  const kind = code === NO_SUCH_DATABASE
    ? "no-database"
    : code === NO_HBA_ENTRY || code === WRONG_PASSWORD || poolerSays(/authentication failed/)
    ? "credentials"
    : code === TOO_MANY_CONNECTIONS || poolerSays(/max_client_conn/)
    ? "full"
    : /^57P0.$/.test(code) || poolerSays(/cannot connect|server_login_retry/)
    ? "starting"
    : undefined;
  return { kind, engineCode: code };
}
