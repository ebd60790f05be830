/** The SQL that gives a new or reset connection what the connection string and the server ask for. */
import type { DatabaseError } from "../../base/errors.ts";
import type { Row } from "../../history/ledger.ts";
import { reachSameServer } from "../same_server.ts";
import { Connection, name, text } from "./connection.ts";
import { PACKET_LIMIT } from "./packets.ts";
import { type Role, roleOf, SHOW_ROLE } from "./role.ts";
import { showAll } from "./row_limit.ts";
import type { SessionSettings, Settings } from "./settings.ts";

const BARE_VALUE = /^(-?\d+(\.\d+)?|DEFAULT|TRUE|FALSE)$/i;
/** Up to a comma or a semicolon outside quotes and parentheses. */
const ASSIGNMENT =
  /(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|[^,;])+/gs;
/** The collation that the driver asks for at login. */
const AT_LOGIN = "utf8mb4_general_ci";
/** A file's connection is idle while we read ahead or back off, but a dead runner's must end. */
const IDLE_LIMIT = "SET wait_timeout = 600";

/** On a connection that runs no file, nothing may cut a result short. */
export const FOR_OUR_QUERIES =
  "SET NAMES utf8mb4, sql_select_limit = 18446744073709551615, sql_big_selects = 1";

/** What a run has learnt of how its connections start. */
export interface Setup {
  /** For a connection that is new, or has been reset. */
  readonly sql: string;
  /** Literals are converted to a character set that may lack some of their characters. */
  readonly convertsText: boolean;
  /** The most bytes that the control connection may send at once. */
  readonly packetLimit: number;
  /** The server that the control connection has reached. */
  readonly server: string;
  readonly replicatesBy: Role["replicatesBy"];
}

/** Readies the control connection, and learns from it what `init_connect` gives the others. */
export async function setUp(
  control: Connection,
  session: SessionSettings,
): Promise<{ setup: Setup; facts: Row; role: Role }> {
  const results = await control.resultsOf([
    ...notingCollation(session),
    `${FOR_OUR_QUERIES}, autocommit = 1, wait_timeout = 2147483, time_zone = '+00:00'`,
    SHOW_ROLE,
    `SELECT @@sql_mode AS mode, SUBSTRING_INDEX(USER(), '@', 1) AS login, DATABASE() AS db, CONNECTION_ID() AS id,
       ${PACKET_LIMIT} AS packet, @mutastructura_collation AS chosen LIMIT 1`,
  ].join(";")).catch((error: DatabaseError) => {
    if (error.details.engineCode) error.details.hint ??= "Check the connection's parameters.";
    throw error;
  });
  const [variables, [facts]] = results.slice(-2);
  const { chosen, packet } = facts;
  const role = roleOf(variables);
  const setup = {
    sql: [...askedFor(session), settingNames(chosen), IDLE_LIMIT].join(";"),
    convertsText: chosen !== null && !chosen.startsWith("utf8"),
    packetLimit: Number(packet),
    server: role.server,
    replicatesBy: role.replicatesBy,
  };
  return { setup, facts, role };
}

/** A further connection to the control connection's server. */
export function connectAgain(settings: Settings, { server }: Setup): Promise<Connection> {
  return reachSameServer(
    settings.label,
    () => Connection.open(settings),
    async ({ query }) => roleOf(await showAll(query, SHOW_ROLE)).server === server,
  );
}

/** The connection's own wishes, but for its character set. */
export function askedFor(session: SessionSettings): string[] {
  const { variables, assignments = "", command } = session;
  return [
    ...variables.map(([variable, value]) =>
      `SET SESSION ${name(variable)} = ${BARE_VALUE.test(value) ? value : text(value)}`
    ),
    ...(assignments.match(ASSIGNMENT) ?? []).map((assignment) =>
      `SET ${assignment.trim().startsWith("@") ? "" : "SESSION "}${assignment}`
    ),
    ...command ? [`${command.replace(/[\s;]+$/, "")}\n`] : [],
  ];
}

/** Leaves in `@mutastructura_collation` the collation that was asked for, or else NULL. */
function notingCollation(session: SessionSettings): string[] {
  const { charset, collation, command = "" } = session;
  const names = collation
    ? `SET NAMES ${name(charset ?? collation.split("_")[0])} COLLATE ${name(collation)}`
    : charset && `SET NAMES ${name(charset)}`;
  const isChosen = names || command.includes(AT_LOGIN)
    ? "TRUE"
    : `@@collation_connection <> '${AT_LOGIN}' OR LOCATE('${AT_LOGIN}', @@init_connect)`;
  return [
    ...names ? [names] : [],
    ...askedFor(session),
    `SET @mutastructura_collation = IF(${isChosen}, @@collation_connection, NULL)`,
  ];
}

/** What is sent is UTF-8 whatever the collation, so the server converts it to any other charset. */
function settingNames(collation: string | null): string {
  if (collation === null) return "SET NAMES utf8mb4";
  const [charset] = collation.split("_");
  return charset.startsWith("utf8")
    ? `SET NAMES ${charset} COLLATE ${collation}`
    : `SET NAMES utf8mb4; SET collation_connection = ${name(collation)}`;
}
