import { count } from "../../base/text.ts";
import type { Query } from "../query.ts";
import { identified, inUserSchema, isUserRelation, standsAlone } from "./catalog/scope.ts";

/** A transaction holds a lock on all it drops, and the lock table has room for a few thousand. */
const BATCH = 50;
/** `DROP` takes only one of these at a time. */
const DROPPED_SINGLY = /^(access method|cast|event trigger|language|operator|conversion|text )/;

/** For one message, since the next may reach another server connection of a pool. */
const SETTINGS =
  "SET LOCAL search_path = ''; SET LOCAL jit = off; SET LOCAL client_min_messages = warning";

/** An extension that an administrator installed is not ours to drop, and nor is its schema. */
const OURS = "pg_has_role(extowner, 'USAGE')";

/** Each selects `oid`, `type` and `identity`. What no stage names goes by `CASCADE`. */
const STAGES = [
  identified(["pg_event_trigger", "pg_publication"]),
  relations("vm"),
  `${relations("rpf")} AND o.relispartition`,
  relations("rpf"),
  relations("S"),
  `SELECT oid, 'routine' AS type, identity FROM (${identified(["pg_proc"])}) routine`,
  identified(["pg_type"]),
  identified(),
  `SELECT oid, 'extension' AS type, quote_ident(extname) AS identity FROM pg_extension o
    WHERE ${standsAlone("pg_extension", "o.oid")} AND ${OURS}`,
  `SELECT oid, 'schema' AS type, quote_ident(nspname) AS identity FROM pg_namespace o
    WHERE ${inUserSchema("o.oid")} AND ${standsAlone("pg_namespace", "o.oid")}
      AND nspname <> 'public' AND oid NOT IN (SELECT extnamespace FROM pg_extension)`,
];

function relations(kinds: string): string {
  return `SELECT o.oid, i.type, i.identity
    FROM pg_class o, pg_identify_object(o.tableoid, o.oid, 0) i
    WHERE ${isUserRelation("o", kinds)}`;
}

export async function schemasIn(query: Query): Promise<string[]> {
  const rows = await query(`
    SELECT nspname AS name FROM pg_namespace o WHERE ${inUserSchema("o.oid")}
      AND (nspname = 'public' OR ${standsAlone("pg_namespace", "o.oid")}) ORDER BY 1`);
  return rows.map(({ name }) => name ?? "");
}

/** Drops every object in every schema, a batch at a time, and keeps `public` itself. */
export async function dropEverything(run: Query): Promise<string[]> {
  const query: Query = (sql) => run(`${SETTINGS}; ${sql}`);
  for (const stage of STAGES) await dropAll(query, stage);
  await dropLargeObjects(query);
  const [{ missing }] = await query("SELECT to_regnamespace('public') IS NULL AS missing");
  if (missing === "t") await query("CREATE SCHEMA public");
  return await leftovers(query);
}

async function leftovers(query: Query): Promise<string[]> {
  const extensions = await query(`
    SELECT extname AS name, pg_get_userbyid(extowner) AS owner FROM pg_extension o
    WHERE ${standsAlone("pg_extension", "o.oid")} ORDER BY 1`);
  const largeObjects = await query(`
    SELECT pg_get_userbyid(lomowner) AS owner, count(*) AS amount FROM pg_largeobject_metadata
    GROUP BY 1 ORDER BY 1`);
  const subscriptions = await query(`
    SELECT subname AS name FROM pg_subscription
    WHERE subdbid = (SELECT oid FROM pg_database WHERE datname = current_database()) ORDER BY 1`);
  return [
    ...extensions.map(({ name, owner }) =>
      `The extension ${name} stays, with its objects and its schema: it belongs to ${owner}.`
    ),
    ...largeObjects.map(({ owner, amount }) =>
      `${count(Number(amount), "large object")} of ${owner} could not be dropped.`
    ),
    ...subscriptions.map(({ name }) =>
      `The subscription ${name} stays: dropping it would also change its publisher.`
    ),
  ];
}

async function dropAll(query: Query, stage: string): Promise<void> {
  // Newest first, so that a cascade seldom has far to go.
  const rows = await query(`SELECT type, identity FROM (${stage}) stage ORDER BY oid DESC`);
  for (const [type, objects] of Map.groupBy(rows, (row) => row.type ?? "")) {
    const size = DROPPED_SINGLY.test(type) ? 1 : BATCH;
    for (let at = 0; at < objects.length; at += size) {
      const names = objects.slice(at, at + size).map(({ identity }) => identity);
      await query(`DROP ${type.replace("-", " ")} IF EXISTS ${names.join(", ")} CASCADE`);
    }
  }
}

async function dropLargeObjects(query: Query): Promise<void> {
  const unlinkSome = `SELECT lo_unlink(oid) FROM pg_largeobject_metadata
    WHERE pg_has_role(lomowner, 'USAGE') LIMIT 1000`;
  while ((await query(unlinkSome)).length > 0);
}
