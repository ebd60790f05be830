/** MySQL and MariaDB servers as people set them up. */
import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { migrate } from "../../../mod.ts";
import { folder } from "../../support/cli.ts";
import { connect } from "../../support/clients.ts";
import { createDatabase } from "../../support/databases.ts";
import { needing } from "../../support/features.ts";
import { tryConnection } from "../../support/network.ts";
import { canStartServer, startServer } from "../../support/servers.ts";

Deno.test("a server as it is set up (mysql)", { ignore: !canStartServer("mysql") }, async (t) => {
  await using server = await startServer("mysql");
  await using admin = await connect("mysql", server.url);
  await admin.exec("CREATE USER app; GRANT ALL ON `test\\_%`.* TO app");

  /** A database for a user without SUPER, on the server with one global changed. */
  async function under(variable: string, value: string, files: Record<string, string>) {
    const db = await createDatabase("mysql", server);
    await admin.exec(`SET GLOBAL ${variable} = ${value}`);
    const connection = db.connection.replace("root@", "app@");
    return {
      db,
      options: { connection, migrations: folder(files).path },
      async [Symbol.asyncDispose]() {
        await admin.exec(`SET GLOBAL ${variable} = DEFAULT`);
        await db[Symbol.asyncDispose]();
      },
    };
  }

  await t.step(
    "what init_connect sets holds in every file, unless the string differs",
    async () => {
      const cases = [
        ["utf8mb4 COLLATE utf8mb4_unicode_ci", "", "utf8mb4_unicode_ci"],
        ["utf8mb4 COLLATE utf8mb4_general_ci", "", "utf8mb4_general_ci"],
        ["latin1", "", "latin1_swedish_ci"],
        ["latin1", "?collation=utf8mb4_bin", "utf8mb4_bin"],
      ];
      for (const [names, query, collation] of cases) {
        const insert =
          "INSERT INTO t SELECT CONCAT(COLLATION('a'), @a, 'é'); SET NAMES ascii, @a = 0;";
        await using run = await under(
          "init_connect",
          `'SET NAMES ${names}, @a = 1, autocommit = 0'`,
          {
            "1.sql": `CREATE TABLE t (s text); ${insert}`,
            "2_é.sql": insert,
          },
        );
        await migrate({ ...run.options, connection: run.options.connection + query });
        deepEqual((await run.db.rows("SELECT s FROM t")).flat(), Array(2).fill(`${collation}1é`));
      }
    },
  );

  await t.step("our tables can be made where rows are COMPACT", async () => {
    await using run = await under("innodb_default_row_format", "compact", {
      "1.sql": "CREATE TABLE t (n int); INSERT INTO t VALUES (1);",
    });
    await migrate(run.options);
    deepEqual(await run.db.tables(), ["migrations_history", "migrations_history_progress", "t"]);
  });

  await t.step("statements that each fit in max_allowed_packet all run", async () => {
    const row = `INSERT INTO t VALUES ('${"é".repeat(100)}');\n`;
    await using run = await under("max_allowed_packet", "16384", {
      "1.sql": `CREATE TABLE t (s text);\n${row.repeat(600)}`,
      "2.sql": `DO 1;\nINSERT INTO t VALUES ('${"é".repeat(9000)}');`,
    });
    await rejects(migrate(run.options), ({ details }) => {
      match(details.hint, /max_allowed_packet/);
      return details.location.line === 2 && details.failed === "2.sql";
    });
    equal(await run.db.value("SELECT count(*) FROM t"), "600");

    Deno.writeTextFileSync(
      `${run.options.migrations}/1_a.sql`,
      "SET GLOBAL max_allowed_packet = 65536;",
    );
    await migrate({ ...run.options, connection: run.db.connection });
    equal(await run.db.value("SELECT count(*) FROM t"), "601");
  });

  await t.step("a variable too long for a packet stops only the resume that needs it", async () => {
    for (const length of [5000, 12000]) {
      await using run = await under("max_allowed_packet", "16384", {
        "1.sql":
          `SET @a = REPEAT('x', ${length}), @b = REPEAT('y', ${length}); CREATE TABLE t (n int);
                  DROP TABLE gate;\nINSERT INTO t VALUES (LENGTH(@a) + LENGTH(@b));`,
      });
      await rejects(migrate(run.options), /Unknown table/);
      await run.db.exec("CREATE TABLE gate (n int)");
      await rejects(migrate(run.options), /depends on @[ab]/);
      deepEqual(await run.db.rows("SELECT n FROM t"), []);
    }
  });

  await t.step("wait_timeout ends neither connection while the other works", async () => {
    await using run = await under("wait_timeout", "1", {
      "1.sql": "DO SLEEP(2); CREATE TABLE t (n int);",
      "2.sql": "INSERT INTO t VALUES (1);",
    });
    // The handler keeps the runner, and so the files' connection, idle.
    const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
    await migrate({ ...run.options, onEvent: ({ type }) => type === "completed" && pause() });
    equal(await run.db.value("SELECT count(*) FROM t"), "1");
  });

  await t.step({
    ...needing("mysql", "the first login by caching_sha2_password", "caching_sha2_password"),
    async fn() {
      await admin.exec(
        `CREATE USER sha IDENTIFIED WITH caching_sha2_password BY 'pw'; GRANT SELECT ON *.* TO sha`,
      );
      const first = async (query: string) => {
        await admin.exec("FLUSH PRIVILEGES");
        return await tryConnection(`${server.url.replace("root", "sha:pw")}?${query}`);
      };
      const key = `${server.directory}/data/public_key.pem`;
      equal(await first(`socket=${server.socket}`), "ok");
      equal(await first("ssl-mode=REQUIRED"), "ok");
      equal(await first("useSSL=false&allowPublicKeyRetrieval=true"), "ok");
      equal(await first(`ssl-mode=DISABLED&server-public-key-path=${key}`), "ok");
      match(
        await first("ssl-mode=DISABLED"),
        /needs the server's public key.*get-server-public-key/,
      );
    },
  });
});
