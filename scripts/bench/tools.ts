/** How each tool wants its files, and how it is called. */
import { join, resolve } from "node:path";
import type { TestDatabase } from "../../tests/support/databases.ts";

export type ToolName =
  | "ours"
  | "dbmate"
  | "sql-migrate"
  | "node-pg-migrate"
  | "client"
  | "empty script";

export interface Tool {
  /** What goes before and after each file's SQL. */
  readonly frame?: readonly [string, string];
  /** It takes all the SQL as one file, `all.sql`, and keeps no ledger. */
  readonly joinsFiles?: boolean;
  command(db: Pick<TestDatabase, "engine" | "connection">, folder: string): string[];
}

const ROOT = resolve(import.meta.dirname!, "../..");
const PEERS = join(ROOT, ".cache/bench");
const PACKAGES = ["dbmate@2.36.0", "node-pg-migrate@9", "pg@8"];

async function must(program: string, ...args: string[]): Promise<void> {
  const { success, stderr } = await new Deno.Command(program, { args, cwd: ROOT }).output()
    .catch(() => ({ success: false, stderr: new Uint8Array() }));
  if (success) return;
  const said = new TextDecoder().decode(stderr);
  throw new Error(`The benchmark needs \`${program} ${args.join(" ")}\` to work.\n${said}`);
}

/** Builds our executable and installs the peers that are on npm. The others are Debian packages. */
export async function prepareTools(scratch: string): Promise<Record<ToolName, Tool>> {
  for (const program of ["/usr/bin/time", "sql-migrate", "sqlite3", "psql", "mariadb"]) {
    await must(program, "--version");
  }
  await must(
    "npm",
    "install",
    "--prefix",
    PEERS,
    "--ignore-scripts",
    "--prefer-offline",
    ...PACKAGES,
  );
  await must(Deno.execPath(), "task", "compile", "--offline");
  const empty = join(scratch, "empty.js");
  await Deno.writeTextFile(empty, "");
  // The program itself: its npm command would add Node's start-up.
  const dbmate = join(PEERS, `node_modules/@dbmate/${process.platform}-${process.arch}/bin/dbmate`);
  const plain = ({ engine, connection }: Pick<TestDatabase, "engine" | "connection">): string =>
    engine === "postgresql" ? `${connection}?sslmode=disable` : connection;

  return {
    "ours": {
      command: (db, folder) => [join(ROOT, "dist/mutastructura"), "-c", plain(db), "-m", folder],
    },
    "dbmate": {
      frame: ["-- migrate:up\n", "-- migrate:down\n"],
      command: (
        db,
        folder,
      ) => [
        dbmate,
        "--no-dump-schema",
        "-d",
        folder,
        "-u",
        db.engine === "sqlite3" ? `sqlite:${db.connection}` : plain(db),
        "migrate",
      ],
    },
    "sql-migrate": {
      frame: ["-- +migrate Up\n", ""],
      command(db, dir) {
        const [, user, host, name] = /\/\/(.*)@(.*)\/(.*)/.exec(db.connection) ?? [];
        const datasource = db.engine === "mysql"
          ? `${user}@tcp(${host})/${name}?parseTime=true`
          : plain(db);
        const config = join(scratch, "sql-migrate.yml");
        Deno.writeTextFileSync(
          config,
          JSON.stringify({
            development: { dialect: db.engine.replace("postgresql", "postgres"), datasource, dir },
          }),
        );
        return ["sql-migrate", "up", "-config", config];
      },
    },
    "node-pg-migrate": {
      frame: ["-- Up Migration\n", ""],
      command: (
        db,
        folder,
      ) => [
        "env",
        `DATABASE_URL=${plain(db)}`,
        join(PEERS, "node_modules/.bin/node-pg-migrate"),
        "up",
        "--no-verbose",
        "-m",
        folder,
      ],
    },
    "client": {
      frame: ["BEGIN;\n", "COMMIT;\n"],
      joinsFiles: true,
      command(db, folder) {
        const file = join(folder, "all.sql");
        if (db.engine === "sqlite3") return ["sqlite3", "-bail", db.connection, `.read ${file}`];
        if (db.engine === "postgresql") {
          return ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", file, plain(db)];
        }
        const { username, hostname, port, pathname } = new URL(db.connection);
        return [
          "mariadb",
          "--no-defaults",
          `-u${username}`,
          `-h${hostname}`,
          `-P${port}`,
          "-e",
          `source ${file}`,
          pathname.slice(1),
        ];
      },
    },
    "empty script": { command: () => [Deno.execPath(), "run", "-A", "--no-config", empty] },
  };
}
