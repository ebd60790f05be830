import { deepEqual, equal, rejects } from "node:assert/strict";
import { migrate, newMigration, rollback, status } from "../../mod.ts";
import { folder, run } from "../support/cli.ts";
import { exits } from "../support/outcome.ts";

const FILES = {
  "schema/1_t.sql": "CREATE TABLE t (n int);",
  "schema/10_c.sql": "ALTER TABLE t RENAME n TO c;",
  "seeds/2_rows.sql": "INSERT INTO t (n) VALUES (1);",
  "seeds/2_rows.undo.sql": "DELETE FROM t;",
};
const names = (list) => list.map(({ name }) => name);

function setUp(files, ...folders: string[]) {
  const { path } = folder(files);
  return { connection: `${path}/a.db`, migrations: folders.map((name) => `${path}/${name}`) };
}

Deno.test("several folders are merged by name into one order", async () => {
  const options = setUp(FILES, "schema", "seeds");
  const flags = options.migrations.flatMap((path) => ["-m", path]);
  const { stdout } = await exits(run(["-c", options.connection, ...flags, "--target", "2"]), 0);
  deepEqual(stdout.match(/\w+\.sql/g), ["1_t.sql", "2_rows.sql"]);
  deepEqual(names((await rollback(options)).undone), ["2_rows.sql"]);
  deepEqual(names((await migrate(options)).applied), ["2_rows.sql", "10_c.sql"]);
});

Deno.test("one name in two folders is an error that names both", async () => {
  const options = setUp({ ...FILES, "seeds/1_T.sql": "SELECT 1;" }, "schema", "seeds");
  await rejects(migrate(options), /seeds\/1_T\.sql and .*schema\/1_t\.sql have the same name/);
});

Deno.test("a folder that is named twice, or lies in another, is read once", async () => {
  const files = { "db/V1__a.sql": "SELECT 1;", "db/dev/V2__b.sql": "SELECT 1;" };
  const { migrations, warnings } = await status(setUp(files, "db", "db/dev", "db/"));
  deepEqual([names(migrations), warnings], [["V1__a.sql", "V2__b.sql"], []]);
});

Deno.test("a missing folder or an empty list is an error", async () => {
  await rejects(status(setUp(FILES, "schema", "sedes")), /sedes does not exist/);
  await rejects(status(setUp(FILES)), /list of migrations folders is empty/);
});

Deno.test("new writes to the first folder, and after the files of all", async () => {
  const options = setUp({ ...FILES, "schema/demo.sql": "" }, "seeds", "schema");
  const { files: [file] } = await newMigration({ ...options, name: "more" });
  equal(file, `${options.migrations[0]}/11_more.sql`);
});

Deno.test("repeatables made by new run last, in the order in which they were made", async () => {
  for (const first of ["1_a", "2026-01-01_00-00-00_a", "V1_a", "schema_001"]) {
    const options = setUp({ [`m/${first}.sql`]: "SELECT 1;" }, "m");
    for (const [name, repeatable] of [["views", true], ["b", false], ["1_grants", true]]) {
      await newMigration({ ...options, name, repeatable });
    }
    const order = names((await status(options)).migrations).map((name) =>
      /([a-z1]+)\./.exec(name)[1]
    );
    deepEqual(order.slice(1), ["b", "views", "grants"], first);
  }
});
