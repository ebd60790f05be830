/** What `--create` makes: the database, and a schema for its search path. */
import { DatabaseError } from "../../base/errors.ts";
import { Unreachable } from "../net/network.ts";
import type { Query } from "../query.ts";
import { Connection, name } from "./connection.ts";
import { isDirect } from "./pooler.ts";
import type { Settings } from "./settings.ts";
import { LIFTING_ALL } from "./timeouts.ts";

/** Another runner created it first. */
const ALREADY_THERE = /^(42P04|42P06|23505)$/;

/** Returns settings that lead to the primary alone, since a standby may not have caught up. */
export async function createDatabase(settings: Settings): Promise<Settings> {
  let unreachable: Unreachable | undefined;
  let foundStandby = false;
  for (const route of settings.routes) {
    if (route.wanted === "standby" || route.wanted === "read-only") continue;
    const direct: Settings = { ...settings, routes: [{ ...route, wanted: "any" }] };
    try {
      if (await createUnlessStandby(direct)) return direct;
      foundStandby = true;
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      unreachable = error;
    }
  }
  if (unreachable && !foundStandby) throw unreachable;
  const reason = foundStandby
    ? "only a standby answers there"
    : "target_session_attrs asks for a standby or a read-only server";
  throw new (unreachable ? Unreachable : DatabaseError)(
    `Cannot create ${settings.label}: ${reason}.`,
    { detail: unreachable?.message, hint: "Connect to the primary." },
  );
}

async function createUnlessStandby(settings: Settings): Promise<boolean> {
  await using server = await Connection.open(settings, "postgres").catch((error: unknown) =>
    error instanceof Unreachable ? Promise.reject(error) : Connection.open(settings, "template1")
  );
  const [{ standby }] = await server.query(
    `SELECT pg_catalog.pg_is_in_recovery() AS standby,
       CASE WHEN ${isDirect(server.announced)} THEN ${LIFTING_ALL} END`,
  );
  if (standby === "t") return false;
  await create(server.query, `DATABASE ${name(settings.database)}`);
  return true;
}

export function createSchema(query: Query, schema: string): Promise<void> {
  return create(query, `SCHEMA ${name(schema)}`);
}

async function create(query: Query, what: string): Promise<void> {
  await query(`CREATE ${what}`).catch((error: DatabaseError) => {
    if (!ALREADY_THERE.test(error.details.engineCode ?? "")) throw error;
  });
}

/** The first that the path names outright, read as the server reads a list of names. */
export function firstSchemaIn(searchPath: string): string | undefined {
  return searchPath.matchAll(/"((?:[^"]|"")*)"|[^ \t\n\r\f,]+/g)
    .map(([bare, quoted]) =>
      quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]+/g, (upper) => upper.toLowerCase())
    )
    .find((schema) => !/^(\$user$|pg_|$)/.test(schema));
}
