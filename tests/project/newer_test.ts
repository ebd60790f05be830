/** An older release meets a newer database. */
import { deepEqual, equal, rejects } from "node:assert/strict";
import { migrate, status, validate } from "../../mod.ts";
import { folder } from "../support/cli.ts";
import { testEachEngine } from "../support/databases.ts";
import { holds } from "../support/outcome.ts";

const setting = (n) => `DELETE FROM t; INSERT INTO t VALUES (${n});`;
const OLD = { "2.sql": "CREATE TABLE t (n int);", "v.repeatable.sql": setting(1) };
const NEW = { ...OLD, "10.sql": "SELECT 1;", "v.repeatable.sql": setting(2) };
const at = ({ connection }, files) => ({ connection, migrations: folder(files).path });
const kinds = ({ warnings }) => warnings.map(({ kind }) => kind);

testEachEngine("an older release leaves the newer repeatables in place", async (db) => {
  await migrate(at(db, { ...NEW, "0.repeatable.sql": "SELECT 0;" }));
  const old = at(db, OLD);
  deepEqual(kinds(await migrate(old)), ["missing", "missing", "newer"]);
  await rejects(migrate({ ...old, strict: true }), { code: "findings" });
  equal((await status(old)).upToDate, false);

  const allowed = { ...old, allowNewer: true };
  deepEqual(kinds(await migrate({ ...allowed, strict: true })), ["newer"]);
  equal((await status(allowed)).upToDate, true);
  deepEqual((await validate(allowed)).findings, []);
  await holds(db, [2]);
});

testEachEngine("an earlier file that is missing is no sign of a later release", async (db) => {
  await migrate(at(db, { ...OLD, "1.sql": "SELECT 0;", "w.repeatable.sql": "SELECT 2;" }));
  const options = at(db, { ...OLD, "v.repeatable.sql": setting(3) });
  await migrate(options);
  await holds(db, [3]);
  await rejects(migrate({ ...options, strict: true, allowNewer: true }), { code: "findings" });
  equal((await status({ ...options, allowNewer: true })).upToDate, false);
}, ["sqlite3"]);

testEachEngine("with nothing to apply, a run needs no right to write", async (db) => {
  await migrate(at(db, NEW));
  await using cleanup = new AsyncDisposableStack();
  let connection = `file:${db.connection}?mode=ro`;
  if (db.engine !== "sqlite3") {
    const [user, isMysql] = [db.name, db.engine === "mysql"];
    await db.exec(
      isMysql
        ? `CREATE USER ${user} IDENTIFIED BY 'pw'; GRANT SELECT ON ${db.name}.* TO ${user}`
        : `CREATE USER ${user} PASSWORD 'pw'; GRANT SELECT ON migrations_history TO ${user}`,
    );
    cleanup.defer(() => db.exec(`${isMysql ? "" : `DROP OWNED BY ${user};`} DROP USER ${user}`));
    connection = Object.assign(new URL(db.connection), { username: user, password: "pw" }).href;
  }
  const options = { ...at({ connection }, OLD), strict: true, allowNewer: true };
  deepEqual((await migrate(options)).applied, []);
  await rejects(migrate(at({ connection }, { ...NEW, "11.sql": setting(3) })));
  await holds(db, [2]);
});

testEachEngine("a deleted repeatable does not hold back the others", async (db) => {
  await migrate(
    at(db, { ...OLD, "a.repeatable.sql": "SELECT 0;", "z.repeatable.sql": "SELECT 2;" }),
  );
  await migrate({ ...at(db, NEW), allowNewer: true });
  await holds(db, [2]);
}, ["sqlite3"]);

testEachEngine("a later release is also known by a late file", async (db) => {
  await migrate(at(db, OLD));
  await migrate(at(db, { ...OLD, "1.sql": "SELECT 0;", "v.repeatable.sql": setting(2) }));
  await migrate(at(db, OLD));
  await holds(db, [2]);
}, ["sqlite3"]);
