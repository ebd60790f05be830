/** The options of the `mysql` client, and the parameters of MySQL's and MariaDB's drivers. */
import { cannotHonour, isOn, SESSION } from "../net/parameters.ts";
import { ADDRESS, mode, TLS, TUNING } from "../net/spellings.ts";
import {
  asTheyAre,
  byValue,
  fixed,
  type Given,
  type Meanings,
  meant,
  passedOver,
  refused,
  sessionSettings,
  switched,
  Vocabulary,
} from "../net/vocabulary.ts";

const TIME_ZONE = `${SESSION}time_zone`;
const SECONDS: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, h: 3600 };
/** Java's names for what the server calls something else. */
const CHARSETS: Readonly<Record<string, string>> = {
  "utf-8": "utf8mb4",
  "iso-8859-1": "latin1",
  "iso8859_1": "latin1",
  "cp1252": "latin1",
  "windows-1252": "latin1",
  "windows-1251": "cp1251",
  "us-ascii": "ascii",
  "shift_jis": "sjis",
  "ms932": "cp932",
  "euc-kr": "euckr",
};

const CLIENT: Meanings = {
  ...asTheyAre("socket protocol collation init-command server-public-key-path"),
  // Go's driver takes a list, and uses the first that the server has.
  "charset default-character-set encoding": ({ value }) => charsetOf(value.split(",")[0]),
  // In milliseconds for Java and Node, whose spelling this is, and in seconds for all others.
  "connect-timeout": ({ key, value }) => secondsOf(key === "connectTimeout" ? `${value}ms` : value),
  "connectionTimeout": "connect-timeout",
  "unix_socket unix_sock socketPath localSocket": "socket",
  "initSql": "init-command",
  "serverRSAPublicKeyFile": "server-public-key-path",
  "get-server-public-key allowPublicKeyRetrieval": "get-server-public-key",
  "enable-cleartext-plugin allowCleartextPasswords": "enable-cleartext-plugin",
  "local-infile allowLoadLocalInfile allowLocalInfile": "local-infile",
  "createDatabaseIfNotExist": "create",
  "safe-updates i-am-a-dummy": switched(fixed(`${SESSION}sql_safe_updates`, "1")),
  "max_allowed_packet compress default-auth auth_plugin secure-auth": passedOver,
};

const ENCRYPTION: Meanings = {
  "ssl-verify-server-cert ssl_verify_identity ssl_check_hostname sslverify": switched(
    mode("verify-full"),
  ),
  "ssl_verify_cert verifyServerCertificate": (given) =>
    meant(switched(isSwitchedOff(given, "useSSL") ? passedOver : checkingAuthority), given),
  "ssl_disabled skip-ssl": switched(mode("disable")),
  // Prisma encrypts as soon as this is given.
  "sslaccept": byValue({ strict: mode("verify-full"), accept_invalid_certs: mode("require") }),
  "tls": goTls,
  "x-tls-insecure-skip-verify allowFallbackToPlaintext disableSslHostnameVerification": passedOver,
  "tls-version tlsVersions enabledTLSProtocols enabledSslProtocolSuites": ({ value }) => {
    const versions = value.split(/[\s,;]+/).sort();
    return {
      ssl_min_protocol_version: versions[0],
      ssl_max_protocol_version: versions[versions.length - 1],
    };
  },
  "ssl-fips-mode": byValue({ off: passedOver, on: refused("there is no FIPS mode") }),
  "ssl-fp ssl-fplist": refused("fingerprints are not checked. Name the certificate with ssl-ca"),
  "serverPubKey": refused("only the application has that key. Use server-public-key-path"),
  "allowNativePasswords": switched(passedOver, refused("the server chooses how a user logs in")),
};

/** Go's driver and Rails send these to the server. `sessionVariables` can set any other. */
const SERVER: Meanings = {
  ...sessionSettings(
    `sql_mode transaction_isolation tx_isolation transaction_read_only tx_read_only
     foreign_key_checks unique_checks lock_wait_timeout innodb_lock_wait_timeout max_execution_time
     max_statement_time sql_safe_updates sql_log_bin sql_require_primary_key group_concat_max_len
     default_storage_engine explicit_defaults_for_timestamp innodb_strict_mode net_read_timeout
     net_write_timeout wsrep_sync_wait`,
    unquoted,
  ),
  "collation_connection connectionCollation": ({ value }) => ({ collation: unquoted(value) }),
  "characterEncoding characterSet": ({ value }) => charsetOf(value.replace(/^utf8$/i, "utf8mb4")),
  "time_zone": timeZoneOf,
  // These only tell the driver how to convert, unless it is told to set the session's zone.
  "connectionTimeZone serverTimezone": (given) => {
    const forces = given.beside("forceConnectionTimeZoneToSession") ?? "false";
    const isLocal = given.value.toUpperCase() === "LOCAL";
    const value = isLocal ? Temporal.Now.zonedDateTimeISO().offset : given.value;
    return isOn(given.named, forces) ? timeZoneOf({ ...given, value }) : {};
  },
  "sessionVariables": "session-variables",
  "variables[]": ({ key, named, value }) => {
    const [, name] = /\[(\w+)\]$/.exec(key) ?? [];
    if (!name) throw cannotHonour(named, "the server has no such variable");
    return { [SESSION + name]: value };
  },
  "transactionIsolation": ({ value }) => ({
    isolation: `TRANSACTION ISOLATION LEVEL ${value.replace(/[^a-z]/gi, " ")}`,
  }),
};

const DRIVERS: Meanings = {
  // A migration runs as it does in the client, whatever these say.
  "autocommit wait_timeout clientFoundRows useAffectedRows found_rows strict": passedOver,
  // Go's
  [
    `allowAllFiles allowOldPasswords checkConnLiveness columnsWithAlias interpolateParams loc
     multiStatements parseTime timeTruncate readTimeout writeTimeout rejectReadOnly
     connectionAttributes`
  ]: passedOver,
  "timeout": ({ value }) => /\d$/.test(value) ? {} : secondsOf(value),
  // Connector/J's, of MySQL and of MariaDB
  [
    `allowNanAndInf allowUrlInLocalInfile alwaysSendSetIsolation
     autoDeserialize autoReconnectForPools blobSendChunkSize cacheCallableStmts cachePrepStmts
     cacheResultSetMetadata cacheServerConfiguration callableStmtCacheSize characterSetResults
     continueBatchOnError databaseTerm defaultFetchSize disableMariaDbDriver dumpQueriesOnException
     elideSetAutoCommits emptyStringsConvertToZero enableQueryTimeouts failOverReadOnly
     forceConnectionTimeZoneToSession includeInnodbStatusInDeadlockExceptions initialTimeout
     interactiveClient jdbcCompliantTruncation logger logSlowQueries maintainTimeStats
     maxQuerySizeToLog maxReconnects netTimeoutForStreamingResults noAccessToProcedureBodies
     noDatetimeStringSync nullCatalogMeansCurrent nullDatabaseMeansCurrent nullNamePatternMatchesAll
     permitMysqlScheme pinGlobalTxToPhysicalConnection poolName prepStmtCacheSize
     prepStmtCacheSqlLimit preserveInstants profileSQL queryInterceptors retriesAllDown
     rewriteBatchedStatements sendFractionalSeconds slowQueryThresholdMillis statementInterceptors
     tcpRcvBuf tcpSndBuf tinyInt1isBit transformedBitIsBoolean useBulkStmts useCompression
     useConfigs useCursorFetch useInformationSchema
     useLocalSessionState useLocalTransactionState useMysqlMetadata
     useOldAliasMetadataBehavior useServerPrepStmts useTimezone useUsageAdvisor
     yearIsDateType`
  ]: passedOver,
  // Node's, Python's and .NET's
  [
    `multipleStatements dateStrings supportBigNumbers bigNumberStrings decimalNumbers
     namedPlaceholders maxIdle waitForConnections queueLimit enableKeepAlive acquireTimeout binary_prefix
     use_pure buffered allowUserVariables convertZeroDateTime allowZeroDateTime treatTinyAsBoolean
     guidFormat prefer_socket`
  ]: passedOver,
};

export const vocabulary: Vocabulary = new Vocabulary(
  ADDRESS,
  TLS,
  TUNING,
  CLIENT,
  ENCRYPTION,
  SERVER,
  DRIVERS,
);

function unquoted(value: string): string {
  return value.replace(/^(['"])(.*)\1$/s, "$2");
}

function isSwitchedOff({ named, beside }: Given, key: string): boolean {
  return !isOn(named, beside(key) ?? "true");
}

/** Without an authority's file, only the name makes a public certificate the server's own. */
function checkingAuthority({ beside }: Given): Record<string, string> {
  return { sslmode: beside("ssl-ca") || beside("serverSslCert") ? "verify-ca" : "verify-full" };
}

/** Any other value than these names settings that only the application, or golang-migrate, has. */
function goTls({ named, value, beside }: Given): Record<string, string> {
  if (/^(skip-verify|preferred|false|0)$/i.test(value)) {
    return { sslmode: /^s/i.test(value) ? "require" : /^p/i.test(value) ? "prefer" : "disable" };
  }
  if (!/^(true|1)$/i.test(value) && !beside("x-tls-ca")) {
    throw cannotHonour(named, "only the application knows that name. Use ssl-mode and ssl-ca");
  }
  const verifies = !isOn(named, beside("x-tls-insecure-skip-verify") ?? "false");
  return { sslmode: verifies ? "verify-full" : "require" };
}

/** Node's driver takes a collation here too. */
function charsetOf(given: string): Record<string, string> {
  const name = given.toLowerCase();
  if (name === "auto") return {};
  if (Object.hasOwn(CHARSETS, name)) return { charset: CHARSETS[name] };
  return name.includes("_") ? { collation: name } : { charset: name };
}

/** A server knows zones by name only if its tables are loaded, so UTC goes as an offset. */
function timeZoneOf({ value }: Given): Record<string, string> {
  const zone = unquoted(value).replace(/ (?=\d)/, "+");
  if (/^(local|server|auto|disabled?)$/i.test(zone)) return {};
  if (/^(Z|(Etc\/)?(UTC|GMT))$/i.test(zone)) return { [TIME_ZONE]: "+00:00" };
  const [, hours, minutes = "00"] = /^(?:UTC|GMT)([-+]\d\d?)(?::?(\d\d))?$/i.exec(zone) ?? [];
  return { [TIME_ZONE]: hours ? `${hours}:${minutes}` : zone };
}

/** From a number of seconds, or a time such as `1m30s`. */
function secondsOf(time: string): Record<string, string> {
  const parts = [...time.matchAll(/([\d.]+)(ms|s|m|h)/g)];
  const seconds = parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * SECONDS[unit], 0);
  return { "connect-timeout": parts.length > 0 ? String(Math.ceil(seconds)) : time };
}
