/** However a file reaches the ledger, no migration runs twice. */
import assert from "node:assert/strict";
import { migrate, status } from "../../mod.ts";
import { testEachEngine } from "../support/databases.ts";
import { folder } from "../support/folder.ts";
import { holds } from "../support/outcome.ts";

const FIRST = "CREATE TABLE IF NOT EXISTS t (n integer); INSERT INTO t VALUES (1);";
const ALONE = "-- mutastructura: no-transaction\n";
const history = (db) =>
  db.rows("SELECT name, checksum, installed_on, installed_by FROM migrations_history ORDER BY id");

async function afterFirst(db, second) {
  const app = folder({ "1.sql": FIRST });
  const options = { connection: db.connection, migrations: app.path };
  await migrate(options);
  app.write("2.sql", second);
  return { app, options, before: await history(db) };
}

const EVERYWHERE = {
  "DELETE": "DELETE FROM migrations_history;",
  "a new name": "UPDATE migrations_history SET name = '0.sql';",
  "a new checksum": "UPDATE migrations_history SET checksum = '';",
  "a mark of failure": "UPDATE migrations_history SET success = 0;",
  "a forged row": "INSERT INTO migrations_history (name, checksum) VALUES ('3.sql', '');",
};
const UNCOMMITTED = {
  sqlite3: {
    "a trigger that swallows the next row":
      "CREATE TRIGGER g BEFORE INSERT ON migrations_history BEGIN SELECT RAISE(IGNORE); END;",
  },
  postgresql: {
    "a loop":
      `DO $$ DECLARE r record; BEGIN FOR r IN SELECT tablename FROM pg_tables WHERE schemaname = 'public'
      LOOP EXECUTE format('TRUNCATE %I', r.tablename); END LOOP; END $$;`,
    "a rule": "CREATE RULE r AS ON INSERT TO migrations_history DO INSTEAD NOTHING;",
    "a table in its place":
      `DO $$ BEGIN EXECUTE 'ALTER TABLE migrations' || '_history RENAME TO old';
      EXECUTE 'CREATE TABLE migrations' || '_history (LIKE old INCLUDING ALL)'; END $$;`,
  },
  mysql: {},
};

for (const [engine, own] of Object.entries(UNCOMMITTED)) {
  for (const [means, sql] of Object.entries({ ...EVERYWHERE, ...own })) {
    testEachEngine(`a step that changes the ledger by ${means} does not commit`, async (db) => {
      const { options, before } = await afterFirst(db, `INSERT INTO t VALUES (2);\n${sql}`);
      await assert.rejects(migrate(options), ({ message, details }) => {
        assert.match(message, /^2\.sql changes the ledger/);
        assert.match(details.state, /2\.sql was rolled back: the database is as it was/);
        assert.equal(details.location.line, 2);
        return true;
      });
      await holds(db, [1]);
      assert.deepEqual(await history(db), before);
    }, [engine]);
  }
}

testEachEngine("a plain statement of a no-transaction file cannot empty the ledger", async (db) => {
  const { options, before } = await afterFirst(db, `${ALONE}DELETE FROM migrations_history;`);
  await assert.rejects(migrate(options), ({ details }) => /as it was/.test(details.state));
  assert.deepEqual(await history(db), before);
}, ["sqlite3", "postgresql"]);

const COMMITTED = {
  postgresql: {
    "a block that drops it": `${ALONE}DO $$ BEGIN
      EXECUTE 'DROP TABLE migrations_history, migrations_history_progress'; END $$;`,
  },
  mysql: {
    "a prepared TRUNCATE":
      "SET @s = CONCAT('TRUNCATE migrations', '_history'); PREPARE s FROM @s; EXECUTE s;",
    "a prepared DROP":
      "PREPARE s FROM 'DROP TABLE migrations_history, migrations_history_progress'; EXECUTE s;",
    "a routine that empties its progress":
      "CREATE PROCEDURE p() DELETE FROM migrations_history_progress; CALL p();",
    "a locked span":
      "LOCK TABLES migrations_history WRITE; DELETE FROM migrations_history; UNLOCK TABLES;",
  },
};

for (const [engine, cases] of Object.entries(COMMITTED)) {
  for (const [means, sql] of Object.entries(cases)) {
    testEachEngine(`the ledger is put back after ${means}`, async (db) => {
      const { options, before } = await afterFirst(db, `${sql}\nINSERT INTO t VALUES (2);`);
      await assert.rejects(migrate(options), ({ details }) => {
        assert.match(details.state, /its rows have been put back/);
        return true;
      });
      assert.deepEqual(await history(db), before);
      await migrate(options);
      await holds(db, [1, 2]);
      assert.equal((await status(options)).upToDate, true);
    }, [engine]);
  }
}

testEachEngine("the ledger is put back after a routine that emptied it and failed", async (db) => {
  await db.exec("CREATE PROCEDURE p() BEGIN DELETE FROM migrations_history; CALL nowhere(); END");
  const { options, before } = await afterFirst(db, "CALL p();");
  await assert.rejects(migrate(options), ({ details }) => /put back/.test(details.state));
  assert.deepEqual(await history(db), before);
}, ["mysql"]);

testEachEngine("in a long run, an old trigger that empties the ledger is found out", async (db) => {
  const { app, options } = await afterFirst(db, "INSERT INTO t VALUES (2);");
  const emptying = "DELETE FROM migrations_history;";
  await db.exec(
    db.engine === "postgresql"
      ? `CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${emptying} RETURN NULL; END';
         CREATE TRIGGER g AFTER INSERT ON t EXECUTE FUNCTION f()`
      : `CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW BEGIN ${emptying} END`,
  );
  for (let n = 3; n < 20; n++) app.write(`${n}.sql`, "UPDATE t SET n = n;");
  await assert.rejects(migrate(options), /changed the ledger/);
  assert.deepEqual((await migrate(options)).applied, []);
  await holds(db, [1, 2]);
});

testEachEngine(
  "in a long run, the files before one that empties the ledger are kept",
  async (db) => {
    const { app, options } = await afterFirst(db, "INSERT INTO t VALUES (2);");
    for (let n = 3; n < 20; n++) app.write(`${n}.sql`, "UPDATE t SET n = n;");
    app.write("10.sql", "DELETE FROM migrations_history;");
    await assert.rejects(migrate(options), /10\.sql changes the ledger/);
    assert.equal((await history(db)).length, 9);
  },
);

testEachEngine("a file may read the ledger, index it and add to its columns", async (db) => {
  const charset = {
    postgresql: "SET client_encoding = 'LATIN1';",
    mysql: "SET NAMES latin1, sql_select_limit = 1;",
  };
  const { app, options } = await afterFirst(
    db,
    `CREATE INDEX by_kind ON migrations_history (kind); ALTER TABLE migrations_history ADD note text;
     UPDATE migrations_history SET note = 'seen'; INSERT INTO t SELECT count(*) + 1 FROM migrations_history;`,
  );
  app.write("3_é.sql", `${charset[db.engine] ?? ""} INSERT INTO t VALUES (3);`);
  await migrate(options);
  await holds(db, [1, 2, 3]);
});

/** A role that owns a schema of its own name, where its tables go. */
async function withRole(db, test) {
  const role = `${db.name}_r`;
  await db.exec(`CREATE ROLE ${role} LOGIN; CREATE SCHEMA AUTHORIZATION ${role}`);
  try {
    await test(role, Object.assign(new URL(db.connection), { username: role }).href);
  } finally {
    await db.exec(`RESET ROLE; DROP OWNED BY ${role} CASCADE; DROP ROLE ${role}`);
  }
}

testEachEngine(
  "row security that hides the ledger is an error",
  (db) =>
    withRole(db, async (role, connection) => {
      const app = folder({
        "1.sql": `${FIRST} ALTER TABLE migrations_history ENABLE ROW LEVEL SECURITY;`,
      });
      const options = { connection, migrations: app.path };
      await migrate(options);
      const hiding = `ALTER TABLE ${role}.migrations_history FORCE ROW LEVEL SECURITY;
      CREATE POLICY w ON ${role}.migrations_history FOR INSERT WITH CHECK (true);`;
      app.write("2.sql", hiding);
      await assert.rejects(migrate(options), /2\.sql changes the ledger.*Row security can hide/);

      app.write("2.sql", "SELECT 1;");
      await db.exec(hiding);
      await assert.rejects(status(options), /Row security can hide the rows/);
      await db.exec(`CREATE POLICY r ON ${role}.migrations_history TO ${role} USING (true)`);
      assert.deepEqual((await migrate(options)).applied.map(({ name }) => name), ["2.sql"]);
    }),
  ["postgresql"],
);

testEachEngine(
  "default privileges let others read the new ledger, but not write it",
  (db) =>
    withRole(db, async (role) => {
      await db.exec(
        `ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON TABLES TO ${role}, PUBLIC;
      ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO ${role}`,
      );
      await migrate({
        connection: db.connection,
        migrations: folder({ "1.sql": `${FIRST} VACUUM t;` }).path,
      });
      const rights = (table) =>
        db.value(
          `SELECT string_agg(r, ' ') FROM unnest('{SELECT,INSERT,UPDATE,DELETE,TRUNCATE,TRIGGER}'::text[]) r
        WHERE has_table_privilege('${role}', '${table}', r)`,
        );
      assert.equal(await rights("migrations_history"), "SELECT");
      assert.equal(await rights("migrations_history_progress"), "SELECT");
      assert.equal(await rights("t"), "SELECT INSERT UPDATE DELETE TRUNCATE TRIGGER");
      assert.equal(
        await db.value(
          `SELECT has_sequence_privilege('${role}', 'migrations_history_id_seq', 'UPDATE')`,
        ),
        "f",
      );
    }),
  ["postgresql"],
);
