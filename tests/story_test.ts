/** A team's week, through the real command, with no flag but `--env`. */
import { deepEqual, equal, match, ok } from "node:assert/strict";
import { cpSync, renameSync } from "node:fs";
import { folder, run } from "./support/cli.ts";
import { createDatabase, testEachEngine } from "./support/databases.ts";
import { exits } from "./support/outcome.ts";

const CONFIG = `[env.dev]
connection = "\${DEV_URL}"
migrations = ["migrations", "seeds"]

[env.prod]
connection = "\${PROD_URL}"
protected = true
strict = true
allow-newer = true
`;
const view = (columns) =>
  `DROP VIEW IF EXISTS names; CREATE VIEW names AS SELECT ${columns} FROM users;`;

testEachEngine("a team's week", async (dev) => {
  await using prod = await createDatabase(dev.engine);
  const repository = folder({ ".env": `DEV_URL=${dev.connection}` });
  const call = (words: string, { cwd = repository.path, stdin = "" } = {}) =>
    run(words.split(" "), {
      cwd,
      stdin,
      env: { PROD_URL: prod.connection, DATABASE_URL: prod.connection },
    });
  const says = async (words: string, more?) => (await exits(call(words, more), 0)).stdout;
  async function add(title: string, up: string, undo: string): Promise<string[]> {
    const file = (await says(`new ${title}`)).trim();
    const files = [file, file.replace(/sql$/, "undo.sql")];
    files.forEach((path, index) => repository.write(path, [up, undo][index]));
    return files;
  }

  match(await says("init"), /Next: mutastructura new/);
  repository.write("mutastructura.toml", CONFIG);
  repository.write(
    "seeds/users.repeatable.sql",
    "DELETE FROM users; INSERT INTO users (id) VALUES (1);",
  );
  const [users] = await add("users", "CREATE TABLE users (id int);", "DROP TABLE users;");
  ok((await says("--env dev")).includes(dev.name));

  repository.write(users, "CREATE TABLE users (id int, name text);");
  await says("redo --env dev");
  deepEqual(await dev.rows("SELECT id, name FROM users"), [["1", null]]);

  // Another branch has a migration, which is gone after switching back.
  const branch = await add("orders", "CREATE TABLE orders (id int);", "DROP TABLE orders;");
  await says("--env dev");
  const move = (from: string, to: string) =>
    branch.forEach((path) =>
      renameSync(`${repository.path}/${path}${from}`, `${repository.path}/${path}${to}`)
    );
  move("", ".away");
  await exits(call("--env dev"), 0, /missing from the folder[^]*another branch's, switch to that/);
  move(".away", "");
  await says("rollback --env dev");
  move("", ".away");
  repository.write("migrations/names.repeatable.sql", view("name"));
  const name = /Type (\S+) to/.exec((await exits(call("reset --env dev"), 2)).stderr)[1];
  await says("reset --env dev", { stdin: `${name}\n` });
  match(await says("status --env dev"), /^Up to date/m);

  await says("--env prod");
  equal(await prod.value("SELECT count(*) FROM users"), "0");
  const oldRelease = folder().path;
  cpSync(repository.path, oldRelease, { recursive: true });

  move(".away", "");
  repository.write("migrations/names.repeatable.sql", view("id, name"));
  match(await says("--env prod"), /applied \S+orders\.sql/);
  match(await says("--env prod", { cwd: oldRelease }), /Nothing to apply/);
  deepEqual(await prod.rows("SELECT id, name FROM names"), []);

  await exits(call("reset --env prod"), 2, /protected/);
  await exits(
    call("rollback --env prod"),
    2,
    /is protected\. This undoes:\n.*orders[^]*not confirmed/,
  );
  ok((await prod.tables()).includes("orders"));
});
