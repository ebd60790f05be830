import assert from "node:assert/strict";
import { project } from "../../support/cli.ts";
import { connect } from "../../support/clients.ts";
import { type TestDatabase, testEachEngine } from "../../support/databases.ts";
import { exits } from "../../support/outcome.ts";

/** A word that each encoding holds. */
const WORDS = { SQL_ASCII: "añadir表😀", WIN1252: "añadir€", LATIN1: "añadir", EUC_JP: "追加" };

interface Encoded {
  readonly connection: string;
  exec(sql: string): Promise<void>;
  value(sql: string): Promise<string | null>;
}

function testIn(encoding: string, name: string, test: (db: Encoded) => Promise<void>): void {
  testEachEngine(`${encoding}: ${name}`, async (admin: TestDatabase) => {
    const database = `${admin.name}_encoded`;
    await using cleanup = new AsyncDisposableStack();
    await admin.exec(
      `CREATE DATABASE ${database} TEMPLATE template0 ENCODING '${encoding}' LOCALE 'C'`,
    );
    cleanup.defer(() => admin.exec(`DROP DATABASE ${database} WITH (FORCE)`));
    const connection = admin.connection.replace(admin.name, database);
    const { exec, rows } = cleanup.use(await connect("postgresql", connection));
    await test({ connection, exec, value: async (sql) => (await rows(sql))[0]?.[0] ?? null });
  }, ["postgresql"]);
}

for (const [encoding, word] of Object.entries(WORDS)) {
  testIn(encoding, "names, notices, errors and resumed settings keep their text", async (db) => {
    const head = `SET app.word = '${word}';
      CREATE TABLE t (word text);
      DO $$ BEGIN RAISE NOTICE '${word}'; END $$;
      VACUUM t;`;
    const insert = (value: string): string => `${head}\nINSERT INTO t VALUES (${value});`;
    const name = `1_${word}.sql`;
    const app = project(db, { [name]: insert(`'${word.repeat(9)}' || ${word}`) });
    const table = ["--table", `${word}.${word}`];
    await db.exec("ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC");

    const { stderr } = await exits(app.run(...table), 1, new RegExp(`sql: ${word}\n`));
    const column = 29 + [...word].length * 9;
    assert.match(stderr, new RegExp(`${name}:5:(${column}|${column + 9}): column "${word}"`));
    app.write(name, insert("current_setting('app.word')"));
    await exits(app.run(...table), 0);
    assert.equal(await db.value("TABLE t"), word);

    app.remove(name);
    app.write(`1_${word}${word}.sql`, insert("current_setting('app.word')"));
    await exits(app.run("repair", ...table), 0);
    await exits(app.run("status", "--check", ...table), 0);
  });

  testIn(encoding, "another tool's ledger is adopted", async (db) => {
    await db.exec(`CREATE TABLE gorp_migrations (id text PRIMARY KEY, applied_at timestamptz);
      INSERT INTO gorp_migrations VALUES ('1_${word}.sql', now())`);
    const app = project(db, { [`1_${word}.sql`]: "-- +migrate Up\nSELECT 1 / 0;" });
    await exits(app.run("adopt"), 0);
    await exits(app.run("status", "--check"), 0);
  });

  if (encoding === "SQL_ASCII") continue;

  testIn(encoding, "a character that the database lacks is reported at its place", async (db) => {
    const app = project(db, { "1.sql": `SELECT '${word}';\nSELECT 2;\nSELECT\n  '😀';` });
    await exits(app.run(), 1, new RegExp(`1\\.sql:4:4: .*hint: .*${encoding}, has no "😀"`, "s"));
  });

  testIn(encoding, "a name that the ledger cannot hold stops the run at once", async (db) => {
    const app = project(db, { "1.sql": "CREATE TABLE t ();", "2_😀.sql": "SELECT 1;" });
    for (const args of [["--dry-run"], [], ["baseline", "2"]]) {
      await exits(app.run(...args), 1, /cannot hold the name 2_😀\.sql.*Rename/s);
    }
    assert.equal(await db.value("SELECT to_regclass('t')"), null);
  });
}

testIn("EUC_JP", "a name that would come back as another is refused", async (db) => {
  await exits(project(db, { "1_¦.sql": "SELECT 1;" }).run(), 1, /cannot hold the name/);
});

testIn("WIN1252", "a conversion that a statement asks for fails at that statement", async (db) => {
  const app = project(db, { "1.sql": "SELECT '€';\nSELECT convert_to('€', 'LATIN1');" });
  await exits(app.run(), 1, /1\.sql:2:1: /);
});

testIn("SQL_ASCII", "bytes that are not UTF-8 stop no run", async (db) => {
  await db.exec(String.raw`CREATE TABLE old AS SELECT E'caf\xe9' AS word;
    DO $$ BEGIN EXECUTE format('CREATE TABLE %I (n int)', (TABLE old)); END $$`);
  const sql = "TABLE old; DO $$ BEGIN RAISE NOTICE '%', (TABLE old); END $$;";
  await exits(project(db, { "1.sql": sql, "2.sql": sql }).run(), 0, /2\.sql: caf/);
});
