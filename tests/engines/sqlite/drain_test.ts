import assert from "node:assert/strict";
import { migrate } from "../../../mod.ts";
import { testEachEngine } from "../../support/databases.ts";
import { folder } from "../../support/folder.ts";

const TABLES = `
  CREATE TABLE u (id INTEGER PRIMARY KEY, email TEXT UNIQUE);
  INSERT INTO u VALUES (1, 'a'), (2, 'A'), (3, '{');
  CREATE TABLE now (u REFERENCES u);
  CREATE TABLE later (u REFERENCES u DEFERRABLE INITIALLY DEFERRED);`;
const MANY = "WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up LIMIT 50000)";
const ALONE = "-- mutastructura: no-transaction\n";

const FAILURES = {
  "WITH … INSERT": [
    "WITH c AS (SELECT id + 9, lower(email) FROM u) INSERT INTO u SELECT * FROM c",
    /UNIQUE constraint failed: u.email/,
  ],
  "UPDATE … RETURNING": ["UPDATE u SET email = lower(email) RETURNING id", /UNIQUE constraint/],
  "the value that RETURNING gives for a later row": [
    "DELETE FROM u RETURNING iif(id = 3, json(email), 0)",
    /malformed JSON/,
  ],
  "a foreign key behind RETURNING": [
    "PRAGMA foreign_keys = ON; INSERT INTO now VALUES (1), (404) RETURNING u",
    /FOREIGN KEY constraint failed/,
  ],
  "the commit behind RETURNING": [
    `${ALONE}PRAGMA foreign_keys = ON; INSERT INTO later VALUES (404) RETURNING u`,
    /FOREIGN KEY constraint failed/,
  ],
  "the first row of a query": ["SELECT json('{')", /malformed JSON/],
  "the last row of a long query": [
    `${MANY} SELECT iif(n = 50000, json('{' || n), n) FROM up`,
    /malformed JSON/,
  ],
  "a later row of VALUES": ["VALUES (1), (abs(-9223372036854775807 - 1))", /integer overflow/],
  "a pragma": ["PRAGMA query_only = ON; PRAGMA user_version = 7", /readonly database/],
};

for (const [place, [sql, message]] of Object.entries(FAILURES)) {
  testEachEngine(`an error in ${place} fails the file`, async (db) => {
    await db.exec(TABLES);
    const migrations = folder({ "1.sql": `${sql};\nPRAGMA query_only = OFF; DROP TABLE u;` }).path;
    await assert.rejects(migrate({ connection: db.connection, migrations }), {
      code: "migration",
      message,
    });
    assert.equal(await db.value("SELECT count(*) FROM u"), "3");
    assert.equal(await db.value("SELECT count(*) FROM migrations_history"), "0");
  }, ["sqlite3"]);
}

testEachEngine("statements that return rows and succeed take their whole effect", async (db) => {
  await db.exec(TABLES);
  const sql = `${MANY} INSERT INTO now SELECT n FROM up RETURNING u;
    ${MANY} SELECT n, 9223372036854775807, CAST(x'ff' AS TEXT), zeroblob(9) FROM up;
    INSERT OR IGNORE INTO u VALUES (1, 'again') RETURNING id;
    SELECT 1 WHERE 0; PRAGMA no_such_pragma; EXPLAIN DROP TABLE u;`;
  await migrate({ connection: db.connection, migrations: folder({ "1.sql": sql }).path });
  assert.equal(await db.value("SELECT count(*) FROM now, u"), "150000");
}, ["sqlite3"]);

testEachEngine("a query that does not compile is located", async (db) => {
  const migrations = folder({ "1.sql": "SELECT 1;\nSELECT * FORM t;" }).path;
  await assert.rejects(migrate({ connection: db.connection, migrations }), ({ details }) => {
    assert.deepEqual([details.location.line, details.location.column], [2, 10]);
    return true;
  });
}, ["sqlite3"]);
