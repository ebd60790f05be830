/** The parameters that mean the same for PostgreSQL and for MySQL. */
import { placesOf } from "./address.ts";
import { cannotHonour, isOn } from "./parameters.ts";
import { tlsModeOf } from "./tls_mode.ts";
import {
  asTheyAre,
  byValue,
  fixed,
  type Given,
  type Meaning,
  type Meanings,
  passedOver,
  refused,
  switched,
} from "./vocabulary.ts";

export const NO_VERIFICATION = "org.postgresql.ssl.NonValidatingFactory";

export const mode = (value: string): Meaning => fixed("sslmode", value);

export const ADDRESS: Meanings = {
  ...asTheyAre("host port user password dbname"),
  "server hostname datasource": ({ value }): Record<string, string> => {
    const { host, port } = placesOf(value);
    return /\d/.test(port) ? { host, port } : { host };
  },
  "username userid uid": "user",
  "pwd passwd": "password",
  "database db initialcatalog": "dbname",
};

export const TLS: Meanings = {
  ...asTheyAre("sslrootcert sslcert sslkey sslpassword sslcrl sslcrldir"),
  ...asTheyAre("ssl_min_protocol_version ssl_max_protocol_version"),
  "sslmode": (given) => modeOf(given, tlsModeOf(given.named, given.value)),
  "ssl": (given) => modeOf(given, sslSwitch(given)),
  "useSSL": switched(
    (given) =>
      isOn(given.named, given.beside("requireSSL") ?? "true")
        ? modeOf(given, "on")
        : { sslmode: "prefer" },
    mode("disable"),
  ),
  "requiressl": switched(mode("on")),
  "rootcertificate serverSslCert x-tls-ca cacertificatefile": "sslrootcert",
  "ssl-ca": ({ named, value, scheme, beside }) => ({
    sslrootcert: value,
    // PyMySQL checks the name too, unless it is told not to.
    ...scheme.endsWith("+pymysql") && isOn(named, beside("ssl_check_hostname") ?? "true") &&
      { sslmode: "verify-full" },
  }),
  "ssl-capath": "sslrootdir",
  "x-tls-cert": "sslcert",
  "x-tls-key": "sslkey",
  "ssl-key-password": "sslpassword",
  "ssl-crlpath": "sslcrldir",
  // Prisma's. Its `sslcert` names the authority.
  "sslaccept": byValue({ strict: mode("verify-full"), accept_invalid_certs: passedOver }),
  "trustServerCertificate uselibpqcompat sslcompression": passedOver,
  [
    `sslidentity keyStore trustStore clientCertificateKeyStoreUrl trustCertificateKeyStoreUrl
     certificatefile`
  ]: refused(
    "key stores are not read. Export the files in PEM form with `openssl pkcs12 -nodes`, " +
      "and name them with sslrootcert, sslcert and sslkey",
  ),
  "ssl-cipher tls-ciphersuites enabledSslCipherSuites": refused(
    "the ciphers cannot be chosen. Only those with forward secrecy and AEAD are offered",
  ),
  "socketFactory socksProxyHost": refused("it names a way to the server that only Java has"),
};

/** Of the pools and frameworks that serve both engines. */
export const TUNING: Meanings = {
  // Prisma and sqlx
  [
    `connection_limit pool_timeout socket_timeout pgbouncer statement_cache_size
     max_connection_lifetime max_idle_connection_lifetime statement-cache-capacity`
  ]: passedOver,
  // Rails
  [
    `pool checkout_timeout idle_timeout reaping_frequency prepared_statements advisory_locks
     statement_limit reconnect connection_retries retry_deadline max_connections min_connections
     max_age keepalive query_cache verify_timeout replica database_tasks migrations_paths schema_dump`
  ]: passedOver,
  // Ecto, Django, SQLAlchemy, Doctrine and Sequel
  [
    `pool_size pool_count timeout queue_target queue_interval idle_interval conn_max_age
     conn_health_checks atomic_requests pool_recycle pool_pre_ping max_overflow async_fallback
     serverVersion prepared_statement_cache_size minsize maxsize initialSize maxIdleTime`
  ]: passedOver,
  // golang-migrate. `adopt` reads the table that it names.
  [
    `x-migrations-table x-migrations-table-quoted x-statement-timeout x-multi-statement
     x-multi-statement-max-size x-no-lock x-lock-strategy x-lock-table`
  ]: passedOver,
  // They often stay in a JDBC URL when an application moves from MySQL.
  [
    `serverTimezone useUnicode zeroDateTimeBehavior useLegacyDatetimeCode allowMultiQueries
     useJDBCCompliantTimezoneShift`
  ]: passedOver,
  // JDBC and .NET
  [
    `autoReconnect loginTimeout tcpKeepAlive tcpNoDelay pooling minPoolSize maxPoolSize
     minimumPoolSize maximumPoolSize connectionLifetime connectionIdleLifetime commandTimeout
     defaultCommandTimeout persistSecurityInfo`
  ]: passedOver,
};

/** In most of Java's drivers, turning TLS on also turns every check on, unless that is waived. */
function modeOf({ scheme, named, beside }: Given, sslmode: string): Record<string, string> {
  if (sslmode !== "on" || !/^(r2dbc|jdbc:.*(postgres|mariadb))/.test(scheme)) return { sslmode };
  const isWaived = tlsModeOf(named, beside("sslmode") || "on") !== "on" ||
    beside("sslfactory") === NO_VERIFICATION ||
    ["trustServerCertificate", "disableSslHostnameVerification"]
      .some((key) => isOn(named, beside(key) ?? "false"));
  return { sslmode: isWaived ? "on" : "verify-full" };
}

/** Node's drivers also take an object in JSON. */
function sslSwitch({ named, value }: Given): string {
  if (!value.startsWith("{")) return tlsModeOf(named, value);
  const [whole, rejects = "true"] =
    /^\{\s*(?:"?rejectUnauthorized"?\s*:\s*(\w+)\s*)?\}$/.exec(value) ?? [];
  if (whole) return isOn(named, rejects) ? "verify-full" : "require";
  throw cannotHonour(named, "of its options only rejectUnauthorized is read");
}
