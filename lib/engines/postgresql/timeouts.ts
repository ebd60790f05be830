/** The time limits that a server, a database or a role may set, as expressions that lift them. */

/** A connection of ours idles while the other works, or while a file is read. */
const IDLE = ["idle_session_timeout", "idle_in_transaction_session_timeout"];
const ALL = [...IDLE, "transaction_timeout", "statement_timeout"];

/** For a connection that runs no file. */
export const LIFTING_ALL = lifting(ALL);

/** The same, until the transaction ends. */
export const LIFTING_LOCALLY = lifting(ALL, "true", true);

/**
 * A file is one transaction here, and one for each statement in psql. So the limit on a transaction
 * goes too, unless the connection itself asks for it.
 */
export const LIFTING_FOR_FILES = lifting(
  [...IDLE, "transaction_timeout"],
  `(SELECT source FROM pg_catalog.pg_show_all_settings() s WHERE s.name = limited) <> 'client'
   OR limited <> 'transaction_timeout'`,
);

/** The same, for a transaction through a pooler, which is told the connection's own limit later. */
export const LIFTING_FOR_TRANSACTION = lifting([...IDLE, "transaction_timeout"], "true", true);

/** Has the server drop a client whose machine has not answered for 30 seconds, and not for hours. */
export const PROBING_CLIENT = Object.entries({
  tcp_keepalives_idle: 10,
  tcp_keepalives_interval: 5,
  tcp_keepalives_count: 4,
}).map(([name, value]) => `pg_catalog.set_config('${name}', '${value}', false)`).join(", ");

/** Its value is how many were lifted. An older server lacks some. */
function lifting(names: readonly string[], condition = "true", isLocal = false): string {
  return `(SELECT pg_catalog.count(pg_catalog.set_config(limited, '0', ${isLocal}))
    FROM pg_catalog.unnest('{${names}}'::text[]) limited
    WHERE CASE WHEN pg_catalog.current_setting(limited, true) <> '0' THEN ${condition} END)`;
}
