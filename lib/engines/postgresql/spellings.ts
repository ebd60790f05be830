/** The parameters of libpq and of PostgreSQL's other drivers. */
import { SESSION } from "../net/parameters.ts";
import { ADDRESS, mode, NO_VERIFICATION, TLS, TUNING } from "../net/spellings.ts";
import {
  asTheyAre,
  byValue,
  fixed,
  type Meanings,
  passedOver,
  refused,
  sessionSettings,
  switched,
  Vocabulary,
} from "../net/vocabulary.ts";

const SEARCH_PATH = `${SESSION}search_path`;

const LIBPQ: Meanings = {
  ...asTheyAre(`hostaddr service servicefile passfile application_name fallback_application_name
    connect_timeout keepalives keepalives_idle target_session_attrs channel_binding require_auth
    requirepeer gssencmode sslnegotiation sslcertmode sslsni min_protocol_version`),
  // Go and Java write a space in a URL as a plus.
  "options": ({ value }) => ({ options: value.replace(/(?<=(^|\s|\+)-c)\+|\+(?=-[c-])/g, " ") }),
  "replication": byValue({
    false: passedOver,
    off: passedOver,
    0: passedOver,
    database: refused("such a connection cannot run migrations"),
  }),
  "oauth_issuer oauth_client_id oauth_client_secret oauth_scope scram_client_key scram_server_key":
    refused("that way to log in is not supported"),
  // The server converts what is sent, which is always UTF-8, to the database's encoding.
  "client_encoding encoding charset characterEncoding": passedOver,
  [
    `keepalives_interval keepalives_count tcp_user_timeout load_balance_hosts max_protocol_version
     krbsrvname krbspn gsslib gssdelegation sslkeylogfile`
  ]: passedOver,
};

/** Go's and Node's drivers send these to the server. `options` can set any other. */
const SERVER: Meanings = {
  ...sessionSettings(`timezone datestyle intervalstyle role statement_timeout lock_timeout
    idle_in_transaction_session_timeout idle_session_timeout transaction_timeout
    default_transaction_read_only default_transaction_isolation default_tablespace
    client_min_messages standard_conforming_strings extra_float_digits bytea_output work_mem
    maintenance_work_mem synchronous_commit check_function_bodies row_security jit plan_cache_mode`),
  "search_path currentSchema schema_search_path schema_order": ({ value }) => ({
    [SEARCH_PATH]: value.replace(/,\+/g, ","),
  }),
  // Prisma's is one schema's exact name.
  "schema": ({ value }) => ({ [SEARCH_PATH]: `"${value.replaceAll('"', '""')}"` }),
  "options[] variables[]": ({ key, value }) => ({
    [SESSION + key.slice(key.indexOf("[") + 1, -1).toLowerCase()]: value,
  }),
  "min_messages": `${SESSION}client_min_messages`,
};

const JDBC: Meanings = {
  "sslfactory": byValue({
    [NO_VERIFICATION]: passedOver,
    "org.postgresql.ssl.LibPQFactory": passedOver,
    "org.postgresql.ssl.DefaultJavaSSLFactory": mode("verify-full"),
  }),
  "readOnly": switched(({ beside }): Record<string, string> =>
    beside("readOnlyMode") === "ignore" ? {} : { [`${SESSION}default_transaction_read_only`]: "on" }
  ),
  "targetServerType": byValue({
    any: passedOver,
    primary: fixed("target_session_attrs", "read-write"),
    master: fixed("target_session_attrs", "read-write"),
    secondary: fixed("target_session_attrs", "read-only"),
    slave: fixed("target_session_attrs", "read-only"),
    preferPrimary: fixed("target_session_attrs", "prefer-primary"),
    preferSecondary: fixed("target_session_attrs", "prefer-standby"),
    preferSlave: fixed("target_session_attrs", "prefer-standby"),
  }),
  [
    `adaptiveFetch adaptiveFetchMaximum adaptiveFetchMinimum allowEncodingChanges
     assumeMinServerVersion autosave binaryTransfer binaryTransferDisable binaryTransferEnable
     cancelSignalTimeout cleanupSavepoints convertBooleanToNumeric databaseMetadataCacheFields
     databaseMetadataCacheFieldsMiB defaultRowFetchSize disableColumnSanitiser escapeSyntaxCallMode
     flushCacheOnDdl groupStartupParameters hideUnprivilegedObjects hostRecheckSeconds loggerFile
     loggerLevel logLevel logServerErrorDetail logUnclosedConnections maxResultBuffer
     maxSendBufferSize preferQueryMode preparedStatementCacheQueries preparedStatementCacheSizeMiB
     prepareThreshold protocolVersion queryTimeout quoteReturningIdentifiers readOnlyMode
     receiveBufferSize reWriteBatchedInserts sendBufferSize sslResponseTimeout stringtype
     unknownLength`
  ]: passedOver,
};

const OTHERS: Meanings = {
  "socket socket_dir unix_sock": "host",
  // pgx and lib/pq
  [
    `pool_max_conns pool_min_conns pool_min_idle_conns pool_max_conn_lifetime
     pool_max_conn_lifetime_jitter pool_max_conn_idle_time pool_health_check_period
     description_cache_capacity default_query_exec_mode statement_cache_mode prefer_simple_protocol
     binary_parameters disable_prepared_binary_result`
  ]: passedOver,
  // Node's drivers, and what hosts add to their URLs
  [
    `max prepare fetch_types max_lifetime keep_alive connectionTimeoutMillis idleTimeoutMillis supa
     workaround`
  ]: passedOver,
  // Npgsql
  "includeErrorDetail maxAutoPrepare noResetOnClose multiplexing enlist": passedOver,
};

export const vocabulary: Vocabulary = new Vocabulary(
  ADDRESS,
  TLS,
  LIBPQ,
  SERVER,
  TUNING,
  JDBC,
  OTHERS,
);
