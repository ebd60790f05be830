/** The servers that `--server` can name, and the one that each engine has without it. */
import type { ServerEngine, ServerKind } from "./kind.ts";
import { mariadb } from "./mariadb.ts";
import { mysql } from "./mysql.ts";
import { postgresql } from "./postgresql.ts";

/** Takes the name to the processes that run the tests. */
const VARIABLE = "MUTASTRUCTURA_TEST_SERVER";

const GTIDS = {
  gtid_mode: "ON",
  enforce_gtid_consistency: "ON",
  log_bin: "binlog",
  server_id: "1",
};

const NAMED = new Map<string, ServerKind>([
  ["postgresql-13", postgresql("13")],
  ["postgresql-18", postgresql("18")],
  ["mysql-5.7", mysql(["mysql=5.7"])],
  ["mysql-5.7-gtid", mysql(["mysql=5.7"], GTIDS)],
  ["mysql-8.0", mysql(["mysql-server=8.0", "mysql-client=8.0"])],
  ["mysql-8.4", mysql(["mysql-server=8.4", "mysql-client=8.4"])],
  ["mysql-9", mysql(["mysql-server=9.6", "mysql-client=9.6"])],
]);

const DEFAULTS: Record<ServerEngine, ServerKind> = { postgresql: postgresql(), mysql: mariadb };

/** Makes it the server of this process and its children. */
export function chooseServer(name: string): ServerKind {
  const kind = NAMED.get(name);
  if (!kind) throw new Error(`There is no server ${name}. Use ${[...NAMED.keys()].join(", ")}.`);
  Deno.env.set(VARIABLE, name);
  return kind;
}

export function chosenName(): string | undefined {
  return Deno.env.get(VARIABLE) || undefined;
}

export function chosenServer(): ServerKind | undefined {
  const name = chosenName();
  return name ? chooseServer(name) : undefined;
}

export function serverKind(engine: ServerEngine): ServerKind {
  const chosen = chosenServer();
  return chosen?.engine === engine ? chosen : DEFAULTS[engine];
}

export async function installServer(kind: ServerKind): Promise<void> {
  if (kind.isInstalled()) return;
  console.error(`${kind.title} is not installed; fetching it into the cache.`);
  await kind.fetch();
}
