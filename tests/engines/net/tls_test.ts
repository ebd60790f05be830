import { equal, match } from "node:assert/strict";
import { join } from "node:path";
import { migrate } from "../../../mod.ts";
import { type Certificates, makeCertificates, OPENSSL } from "../../support/certificates.ts";
import { folder, run } from "../../support/cli.ts";
import { connect } from "../../support/clients.ts";
import { createDatabase } from "../../support/databases.ts";
import { needing } from "../../support/features.ts";
import { loopbacksOf, tryConnection } from "../../support/network.ts";
import { canStartServer, startServer } from "../../support/servers.ts";

const UNTRUSTED = /^database: .*not signed by a trusted authority/;
const WRONG_NAME = /^database: .*certificate is for .*, not for /;
const HBA = `
  hostssl all certified all cert
  hostssl all encrypted all trust
  hostnossl all plain all trust
  hostssl all scram all scram-sha-256
  host all postgres all trust`;

const ENGINES = {
  postgresql: {
    modes: ["disable", "prefer", "require", "verify-ca", "verify-full"],
    keys: ["sslmode", "sslrootcert", "sslcert", "sslkey"],
    settings: {
      ssl: "on",
      ssl_ca_file: "ca.crt",
      listen_addresses: `${loopbacksOf("postgresql")}`,
    },
    users: `CREATE USER certified; CREATE USER encrypted CREATEDB; CREATE USER plain CREATEDB;
            CREATE USER scram PASSWORD 'right'`,
    isEncrypted: "SELECT ssl::int AS n FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
  },
  mysql: {
    modes: ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"],
    keys: ["ssl-mode", "ssl-ca", "ssl-cert", "ssl-key"],
    settings: {
      ssl_cert: "server.crt",
      ssl_key: "server.key",
      ssl_ca: "ca.crt",
      bind_address: `${loopbacksOf("mysql")}`,
    },
    users: `CREATE USER certified REQUIRE SUBJECT '/CN=certified';
            CREATE USER encrypted REQUIRE SSL; GRANT SELECT ON *.* TO certified, encrypted`,
    isEncrypted: `SELECT variable_value <> '' AS n
      FROM /*!80000 performance_schema */ /*M! information_schema */.session_status
      WHERE variable_name = 'SSL_CIPHER'`,
  },
};

let made: Promise<Certificates> | undefined;
const certificates = () => made ??= makeCertificates();

for (const engine of ["postgresql", "mysql"] as const) {
  const { modes, keys, settings, users, isEncrypted } = ENGINES[engine];
  const [disable, prefer, require, verifyCa, verifyFull] = modes;
  const [modeKey, caKey, certKey, keyKey] = keys;

  const { name, ignore } = needing(engine, `TLS (${engine})`, "TLS 1.2");
  Deno.test(name, { ignore: ignore || !OPENSSL || !canStartServer(engine) }, async (t) => {
    const { path, text } = await certificates();
    await using server = await startServer(engine, {
      settings,
      hba: HBA,
      files: {
        "server.crt": text("good.crt"),
        "server.key": text("server.key"),
        // MySQL 8 checks its own certificate against this.
        "ca.crt": text("ca.crt", "middle.crt"),
      },
    });
    await using admin = await connect(engine, server.url);
    await admin.exec(users);

    function url(mode: string, { ca = "", host = "localhost", user = "", more = "" } = {}) {
      const { protocol, username, pathname } = new URL(server.url);
      return `${protocol}//${user || username}@${host}:${server.port}${pathname}?` +
        `${modeKey}=${mode}&${caKey}=${ca && path(`${ca}.crt`)}&${more}`;
    }
    const attempt = (...args: Parameters<typeof url>) => tryConnection(url(...args));

    async function serve(...chain: string[]) {
      const pem = text(...chain.map((name) => `${name}.crt`));
      Deno.writeTextFileSync(join(server.directory, "data/server.crt"), pem);
      if (engine === "mysql") {
        return await admin.exec("/*M! FLUSH SSL */ /*!80000 ALTER INSTANCE RELOAD TLS */");
      }
      const loadedAt = async () => (await admin.rows("SELECT pg_conf_load_time()"))[0][0];
      const before = await loadedAt();
      await admin.exec("SELECT pg_reload_conf()");
      while (await loadedAt() === before);
    }

    await t.step("each mode encrypts a migration's connection, or does not", async () => {
      const migrations = folder({ "1.sql": `CREATE TABLE seen AS ${isEncrypted};` }).path;
      for (const mode of ["", ...modes]) {
        await using db = await createDatabase(engine, server);
        const ca = [verifyCa, verifyFull].includes(mode) ? path("ca.crt") : "";
        const connection = `${db.connection}?${modeKey}=${mode}&${caKey}=${ca}`;
        await migrate({ connection, migrations });
        equal(await db.value("SELECT n FROM seen"), mode === disable ? "0" : "1", mode);
      }
      equal(await attempt(prefer, { user: "encrypted" }), "ok");
      match(await attempt(disable, { user: "encrypted" }), /lets this user in/);
    });

    await t.step("a private authority, by name and by address", async () => {
      for (
        const host of [
          "localhost",
          "127.0.0.1",
          ...loopbacksOf(engine).includes("::1") ? ["[::1]"] : [],
        ]
      ) {
        equal(await attempt(verifyFull, { ca: "ca", host }), "ok");
      }
    });

    await t.step("a wrong authority is refused, and so is none", async () => {
      match(await attempt(verifyFull, { ca: "other" }), UNTRUSTED);
      match(await attempt(verifyCa, { ca: "other" }), UNTRUSTED);
      match(await attempt(verifyFull), UNTRUSTED);
      match(await attempt(verifyCa), /^usage: .*needs that authority's certificate/);
      // Given an authority, libpq verifies under `require`, and MySQL when no mode is named.
      match(await attempt(engine === "mysql" ? "" : require, { ca: "other" }), UNTRUSTED);
    });

    await t.step("the system's authorities count when none is named", async () => {
      const connection = url(verifyFull, { more: engine === "mysql" ? "" : "sslrootcert=system" });
      const { code, stderr } = await run(["snapshot", "-c", connection], {
        env: { SSL_CERT_FILE: path("ca.crt") },
      });
      equal(code, 0, stderr);
    });

    await t.step("client certificates, and files that will not do", async () => {
      const withFiles = (cert: string, key: string, more = "") =>
        attempt(verifyFull, {
          ca: "ca",
          user: "certified",
          more: `${certKey}=${path(cert)}&${keyKey}=${path(key)}&${more}`,
        });
      equal(await withFiles("client.crt", "client.key"), "ok");
      match(await attempt(require, { user: "certified" }), /lets this user in/);
      match(await withFiles("client.crt", "server.key"), /^file: .*does not belong/);
      match(await withFiles("client.crt", "client.crt"), /^file: .*no readable private key/);
      match(await withFiles("client.key", "client.key"), /^file: .*no readable certificate/);
      match(await withFiles("client.crt", "locked.key"), /^file: Cannot decrypt/);
      match(await attempt(verifyFull, { ca: "absent" }), /^file: Cannot read .*absent/);
      if (engine === "mysql") return;
      equal(await withFiles("client.crt", "locked.key", "sslpassword=phrase"), "ok");
    });

    await t.step("other tools' words for a mode", async () => {
      const spelt = (more: string) => attempt("", { user: "encrypted", more });
      const isMysql = engine === "mysql";
      const encrypting = ["ssl=1", "sslmode=no-verify", 'ssl={"rejectUnauthorized":false}'];
      const verifying = [
        "sslaccept=strict",
        "SSL Mode=VerifyFull",
        'ssl={"rejectUnauthorized":true}',
      ];
      if (isMysql) {
        encrypting.push("useSSL=true", "tls=skip-verify", "sslMode=DISABLED&requireSSL=true");
        verifying.push("tls=true", "verifyServerCertificate=true", "ssl_verify_identity=true");
      }
      for (const more of encrypting) equal(await spelt(more), "ok", more);
      for (const more of verifying) match(await spelt(more), UNTRUSTED, more);
      equal(await spelt(`sslaccept=strict&sslcert=${path("ca.crt")}`), "ok");
      match(await spelt(`sslcert=${path("other.crt")}&ssl=true`), UNTRUSTED);
      const roots = folder({ "a.pem": text("ca.crt"), "notes": "" }).path;
      equal(await spelt(`ssl-capath=${roots}&sslmode=verify-full`), "ok");
      match(await spelt("sslrootcert=system"), UNTRUSTED);
      equal(await spelt("ssl-mode=required&SSLMODE=disable"), "ok");
      const switched = url("", { user: "encrypted", more: "ssl=true" }).replace(
        /^mysql/,
        "mariadb",
      );
      for (const prefix of ["jdbc:", "r2dbc:"]) {
        match(await tryConnection(prefix + switched), UNTRUSTED);
      }
      equal(await tryConnection(`jdbc:${switched}&trustServerCertificate=true`), "ok");
      if (isMysql) {
        const beside = (line: string, more: string) => {
          const defaultsFile = join(folder({ file: `[client]\n${line}` }).path, "file");
          return tryConnection(url("", { more }), { defaultsFile });
        };
        match(await beside("skip-ssl", `ssl-ca=${path("other.crt")}`), UNTRUSTED);
        return match(await beside("ssl-verify-server-cert", "ssl=true"), UNTRUSTED);
      }
      match(await tryConnection(`jdbc:${url("", { more: "ssl=" })}`), UNTRUSTED);
      const jdbc = `jdbc:${url("", { user: "encrypted", more: "ssl=true" })}`;
      match(await tryConnection(jdbc), UNTRUSTED);
      equal(
        await tryConnection(`${jdbc}&sslfactory=org.postgresql.ssl.NonValidatingFactory`),
        "ok",
      );
    });

    await t.step("a revoked certificate is refused", async () => {
      const against = (list: string) =>
        attempt(verifyCa, { ca: "ca", more: `sslcrl=${path(list)}` });
      equal(await against("none.crl"), "ok");
      equal(await against("middle.crl"), "ok");
      match(await against("good.crl"), /the server's certificate is revoked, according to .*good/);
      match(await against("forged.crl"), /no current revocation list/);
      match(await against("stale.crl"), /no current revocation list/);
      match(await against("early.crl"), /no current revocation list/);
      match(await against("ca.crt"), /^file: .*no readable revocation list/);
      const lists = folder({ "1a2b.r0": text("good.crl") }).path;
      match(await attempt(verifyFull, { ca: "ca", more: `sslcrldir=${lists}` }), /is revoked/);
      if (engine === "mysql") return;
      const HOME = folder({
        ".postgresql/root.crt": text("ca.crt"),
        ".postgresql/root.crl": text("good.crl"),
      }).path;
      const DENO_DIR = Deno.env.get("DENO_DIR") ?? join(Deno.env.get("HOME")!, ".cache/deno");
      const { stderr } = await run(["snapshot", "-c", url(require)], { env: { HOME, DENO_DIR } });
      match(stderr, /is revoked, according to .*root.crl/);
    });

    if (engine === "postgresql") {
      await t.step("the limits on the version of TLS", async () => {
        await using db = await createDatabase(engine, server);
        const migrations = folder({
          "1.sql":
            "CREATE TABLE seen AS SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
        }).path;
        await migrate({
          connection: `${db.connection}?ssl_max_protocol_version=TLSv1.2`,
          migrations,
        });
        equal(await db.value("TABLE seen"), "TLSv1.2");
        await admin.exec("ALTER SYSTEM SET ssl_max_protocol_version = 'TLSv1.2'");
        await serve("good");
        const env = { PGSSLMINPROTOCOLVERSION: "TLSv1.3" };
        const { stderr } = await run(["snapshot", "-c", url(require)], { env });
        match(stderr, /speaks no allowed TLS version/);
        equal(await attempt(require), "ok");
      });

      await t.step("allow and prefer try the other way, and report what matters", async () => {
        equal(await attempt("allow", { user: "encrypted" }), "ok");
        equal(await attempt("prefer", { user: "plain" }), "ok");
        match(await attempt("require", { user: "plain" }), /no pg_hba.conf entry/);
        match(await attempt("", { user: "plain", more: "ssl=true" }), /no pg_hba.conf entry/);
        match(await attempt("allow", { user: "scram:wrong" }), /password authentication failed/);
        match(await attempt("allow", { user: "encrypted", more: "dbname=absent" }), /--create/);
        match(await attempt("prefer", { user: "plain", more: "dbname=absent" }), /--create/);
        const bound = { user: "scram:right", more: "channel_binding=require" };
        equal(await attempt("require", bound), "ok");
      });
    }

    await t.step("a wrong name is refused only by the strictest mode", async () => {
      await serve("elsewhere");
      for (const host of ["localhost", "127.0.0.1"]) {
        equal(await attempt(verifyCa, { ca: "ca", host }), "ok");
        match(await attempt(verifyFull, { ca: "ca", host }), WRONG_NAME);
      }
      if (engine === "mysql") return;
      const byAddress = { ca: "ca", host: "db.example.com", more: "hostaddr=127.0.0.1" };
      equal(await attempt(verifyFull, byAddress), "ok");
    });

    await t.step("an intermediate authority, and a signature by RSA-PSS", async () => {
      for (const chain of [["deep", "middle"], ["pss"]]) {
        await serve(...chain);
        equal(await attempt(verifyFull, { ca: "ca" }), "ok");
        match(await attempt(verifyFull, { ca: "other" }), UNTRUSTED);
      }
    });

    await t.step("every authority in a chain needs a list, and may be revoked itself", async () => {
      await serve("deep", "middle");
      const against = (...lists: string[]) => {
        const file = join(folder({ all: text(...lists) }).path, "all");
        return attempt(verifyFull, { ca: "ca", more: `sslcrl=${file}` });
      };
      equal(await against("none.crl", "below-middle.crl"), "ok");
      match(await against("none.crl"), /no current revocation list/);
      match(await against("middle.crl", "below-middle.crl"), /intermediate certificate is revoked/);
    });

    await t.step("a certificate with only a common name", async () => {
      await serve("cn");
      equal(await attempt(verifyFull, { ca: "ca" }), "ok");
      match(await attempt(verifyFull, { ca: "ca", host: "127.0.0.1" }), WRONG_NAME);
      await serve("cn-address");
      equal(await attempt(verifyFull, { ca: "ca", host: "127.0.0.1" }), "ok");
      match(await attempt(verifyFull, { ca: "ca" }), WRONG_NAME);
    });

    await t.step("a self-signed certificate that is its own authority", async () => {
      await serve("self");
      equal(await attempt(require), "ok");
      equal(await attempt(verifyFull, { ca: "self" }), "ok");
      match(await attempt(verifyFull, { ca: "ca" }), UNTRUSTED);
    });

    await t.step("a version 1 certificate encrypts, but never passes for verified", async () => {
      await serve("v1");
      equal(await attempt(require, { user: "encrypted" }), "ok");
      for (const mode of [verifyCa, verifyFull]) {
        for (const ca of ["other", "ca"]) {
          match(await attempt(mode, { ca }), /version 1, which cannot be verified.*subjectAltName/);
        }
      }
    });
  });
}
