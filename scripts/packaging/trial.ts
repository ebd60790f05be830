import { existsSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { BuildError, execute, scratchFolder } from "./build_tools.ts";

const MIGRATION = `
CREATE TABLE trial (outcome TEXT);
INSERT INTO trial VALUES ('migrated');
VACUUM;`;

/** Has an executable migrate a real database, and fails unless the database shows it. */
export async function tryOut(executable: string): Promise<void> {
  using folder = scratchFolder();
  const database = join(folder.path, "trial.sqlite");
  await Deno.mkdir(join(folder.path, "migrations"));
  await Deno.writeTextFile(join(folder.path, "migrations/1_trial.sql"), MIGRATION);
  await execute(executable, ["migrate", "--connection", database, "--migrations", "migrations"], {
    cwd: folder.path,
    env: { XDG_CACHE_HOME: folder.path },
    signal: AbortSignal.timeout(120_000),
  });
  if (!existsSync(database) || outcomeIn(database) !== "migrated") {
    throw new BuildError(`${executable} ran, but did not migrate its database.`);
  }
}

function outcomeIn(path: string): unknown {
  using database = new DatabaseSync(path, { readOnly: true });
  return database.prepare("SELECT outcome FROM trial, migrations_history").get()?.outcome;
}

// The release workflow runs this on each platform.
if (import.meta.main) await tryOut(await Deno.realPath(Deno.args[0]));
