/**
 * Times the `snapshot` command on 2,000 tables, in each empty database given. Each is left empty.
 *
 *     deno run -A scripts/bench/snapshot.ts /tmp/bench.sqlite postgresql://localhost/bench
 */
import { clean, migrate, snapshot } from "../../mod.ts";

const TABLES = 2000;
/** PostgreSQL has too few locks to create them all in one transaction. */
const TABLES_A_FILE = 100;
const RUNS = 5;
const MAIN = import.meta.resolve("../../main.ts");

function table(number: number): string {
  return `CREATE TABLE t${number} (
    id int PRIMARY KEY, parent int, name varchar(50) NOT NULL UNIQUE, stock int DEFAULT 0,
    added date, price decimal(9, 2), CHECK (stock >= 0),
    FOREIGN KEY (parent) REFERENCES t${Math.max(number - 1, 0)} (id));
  CREATE INDEX t${number}_added ON t${number} (added, stock);\n`;
}

async function secondsForSnapshot(connection: string): Promise<number> {
  const args = ["run", "-Aq", MAIN, "snapshot", "--connection", connection];
  const start = performance.now();
  const { success } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  if (!success) throw new Error("The snapshot failed.");
  return (performance.now() - start) / 1000;
}

async function measure(connection: string, migrations: string): Promise<string> {
  if ((await snapshot({ connection })).objects > 0) return "skipped, since it is not empty";
  try {
    await migrate({ connection, migrations });
    const times: number[] = [];
    while (times.length < RUNS) times.push(await secondsForSnapshot(connection));
    return times.sort((a, b) => a - b).map((seconds) => `${seconds.toFixed(2)} s`).join(", ");
  } finally {
    await clean({ connection, confirm: (name) => name });
  }
}

const migrations = await Deno.makeTempDir();
try {
  for (let first = 0; first < TABLES; first += TABLES_A_FILE) {
    const tables = Array.from({ length: TABLES_A_FILE }, (_, at) => table(first + at));
    await Deno.writeTextFile(`${migrations}/${first}_tables.sql`, tables.join(""));
  }
  for (const connection of Deno.args) {
    console.log(connection, await measure(connection, migrations));
  }
} finally {
  await Deno.remove(migrations, { recursive: true });
}
