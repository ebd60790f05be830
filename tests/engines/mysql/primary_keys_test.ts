/** Hosted servers often demand a primary key of every table, or add one unasked. */
import assert from "node:assert/strict";
import { migrate, status } from "../../../mod.ts";
import { createDatabase } from "../../support/databases.ts";
import { needing } from "../../support/features.ts";
import { folder } from "../../support/folder.ts";
import { holds } from "../../support/outcome.ts";
import { canStartServer, isTested, startServer } from "../../support/servers.ts";

const FILE = `CREATE TABLE t (n int PRIMARY KEY); CREATE TEMPORARY TABLE k (n int PRIMARY KEY);
  CREATE TABLE u (n int PRIMARY KEY); INSERT INTO u VALUES (1), (2), (3);
  ALTER TABLE u ADD m int, ALGORITHM = COPY; INSERT INTO t VALUES (ROW_COUNT());
  ANALYZE TABLE t; DELETE FROM later; DROP TABLE k;`;

const { name, ignore } = needing("mysql", "our tables have keys (mysql)", "required primary keys");

if (isTested("mysql")) {
  Deno.test(name, { ignore: ignore || !canStartServer("mysql") }, async () => {
    await using server = await startServer("mysql");
    for (const setting of ["sql_require_primary_key", "sql_generate_invisible_primary_key"]) {
      await using db = await createDatabase("mysql", server);
      await db.exec(`SET GLOBAL ${setting} = ON`);
      const options = { connection: db.connection, migrations: folder({ "1.sql": FILE }).path };
      await assert.rejects(migrate(options), /later/);
      await db.exec("CREATE TABLE later (n int PRIMARY KEY)");
      await migrate(options);
      await holds(db, [3]);
      assert.equal((await status(options)).upToDate, true);
      await db.exec(`SET GLOBAL ${setting} = OFF`);
    }
  });
}
