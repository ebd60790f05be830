import { deepEqual, equal, match, rejects } from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { clean, drift, migrate, verify } from "../../../mod.ts";
import { folder } from "../../support/cli.ts";
import { testEachEngine } from "../../support/databases.ts";

const SOURCE = `
  #include <sqlite3ext.h>
  SQLITE_EXTENSION_INIT1
  static void twice(sqlite3_context *context, int count, sqlite3_value **values) {
    sqlite3_result_int(context, 2 * sqlite3_value_int(values[0]));
  }
  int sqlite3_twice_init(sqlite3 *db, char **error, const sqlite3_api_routines *api) {
    SQLITE_EXTENSION_INIT2(api);
    int flags = SQLITE_UTF8 | SQLITE_DETERMINISTIC;
    return sqlite3_create_function(db, "twice", 1, flags, 0, twice, 0, 0);
  }`;
const built = folder({ "twice.c": SOURCE }).path;
const isBuilt =
  spawnSync("cc", ["-shared", "-fPIC", "-o", "twice.so", "twice.c"], { cwd: built }).status === 0;

const at = ({ connection }, files, ...sqliteExtensions) => ({
  connection,
  migrations: folder(files).path,
  sqliteExtensions,
});
const says = (message, hint) => (error) => {
  match(error.message, message);
  match(error.details.hint, hint);
  return true;
};

testEachEngine("an extension is in every connection", async (db) => {
  const options = at(db, {
    "1.sql": "CREATE TABLE t (n, m AS (twice(n)) STORED); CREATE VIEW v AS SELECT twice(1) AS n;",
    "2.sql": "INSERT INTO t VALUES (twice(2));",
  }, `${built}/twice`);
  await rejects(
    migrate({ ...options, sqliteExtensions: [] }),
    says(/no such function/, /--sqlite-extension/),
  );
  await migrate(options);
  equal(await db.value("SELECT m FROM t"), "8");
  deepEqual((await drift(options)).differences, []);
  deepEqual((await verify(options)).findings, []);
  await clean({ ...options, confirm: (name) => name });
  deepEqual(await db.tables(), []);
}, isBuilt || Deno.env.get("CI") ? ["sqlite3"] : []);

testEachEngine("a file cannot load an extension, and a bad path is named", async (db) => {
  const first = { "1.sql": "CREATE TABLE t AS SELECT 'load_extension(x)' AS v;" };
  for (const sql of [".load ./twice\n", "SELECT LOAD_EXTENSION ('./twice');"]) {
    await rejects(migrate(at(db, { ...first, "2.sql": sql })), says(/load/, /--sqlite-extension/));
  }
  await rejects(migrate(at(db, first, `${built}/none`)), /none is not a file/);
  await rejects(migrate(at(db, first, `${built}/twice.c`)), /Cannot load .*twice\.c/);
  deepEqual(await db.tables(), []);
  await migrate(at(db, first));
  equal(await db.value("SELECT v FROM t"), "load_extension(x)");
}, ["sqlite3"]);
