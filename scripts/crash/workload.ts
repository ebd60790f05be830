/** Migrations of every shape, in which a statement that is repeated or lost leaves a trace. */
import type { Engine } from "../../tests/support/databases.ts";

const CYCLES = 4;
const SMALL_FILES_IN_A_ROW = 5;

/** A line of a file. If a step that can be in doubt starts there, `probe` counts its effects. */
type Line = string | { readonly sql: string; readonly probe: string };

/** Makes a file's lines, given a number that no other file has. */
type Shape = (n: number) => Line[];

export interface Workload {
  readonly files: Record<string, string>;
  /** By `file:line`. */
  readonly probes: Map<string, string>;
}

const effect = (tag: string): string => `INSERT INTO effects SELECT '${tag}', n FROM chain;`;
/** The result depends on how often these run, and in which order. */
const link = (n: number): string => `UPDATE chain SET n = (n * 31 + ${n}) % 1000003;`;
const seen = (tag: string): string => `SELECT count(*) FROM effects WHERE tag = '${tag}'`;
const probed = (tag: string, sql = effect(tag)): Line => ({ sql, probe: seen(tag) });
const harmless = (sql: string): Line => ({ sql, probe: "SELECT 0" });

const create = (table: string, sql: string): Line => ({
  sql,
  probe: `SELECT count(*) FROM information_schema.tables
          WHERE table_schema = DATABASE() AND table_name = '${table}'`,
});
const procedure = (name: string, body: string): Line => ({
  sql: `CREATE PROCEDURE ${name}(label text) BEGIN ${body} END//`,
  probe: `SELECT count(*) FROM information_schema.routines
          WHERE routine_schema = DATABASE() AND routine_name = '${name}'`,
});

const NOTE = "INSERT INTO effects SELECT label, n FROM chain;";
const TABLES = [
  create("effects", "CREATE TABLE effects (tag varchar(20), n integer);"),
  create("chain", "CREATE TABLE chain (n integer);"),
  "INSERT INTO chain VALUES (1);",
];
const PROCEDURES = [
  "DELIMITER //",
  procedure("committing", `${NOTE} COMMIT;`),
  procedure("leaving_open", `START TRANSACTION; ${NOTE}`),
];

const small: Shape = (n) => [link(n), effect(`${n}`)];

const ddl: Shape = (n) => [
  `CREATE TABLE t${n} AS SELECT * FROM effects;`,
  link(n),
  `ALTER TABLE t${n} ADD COLUMN extra integer;`,
  `CREATE INDEX i${n} ON t${n} (n);`,
];

const ownTransactions: Shape = (n) => [
  ...["BEGIN;", link(n), effect(`${n}a`), "COMMIT;"],
  ...["BEGIN;", effect(`${n}b`), "ROLLBACK;"],
  ...["BEGIN;", effect(`${n}c`), "COMMIT;"],
  effect(`${n}d`),
];

const noTransaction: Shape = (n) => [
  "-- mutastructura: no-transaction",
  ...["a", "b", "c"].map((letter) => probed(n + letter)),
];

const vacuum = (sql: string): Shape => (n) => [link(n), harmless(sql), effect(`${n}`)];

function copy(tag: string): Line[] {
  const rows = Array.from({ length: 100 }, (_, index) => `${tag}\t${index}`);
  return [probed(tag, "COPY effects FROM stdin;"), ...rows, "\\."];
}

const concurrently: Shape = (n) => [
  link(n),
  {
    sql: `CREATE INDEX CONCURRENTLY i${n} ON effects (n);`,
    probe: `SELECT count(*) FROM pg_index WHERE indexrelid = to_regclass('i${n}') AND indisvalid`,
  },
  effect(`${n}`),
];

const implicitCommits: Shape = (n) => [
  `SET @kept = ${n};`,
  create(`t${n}`, `CREATE TABLE t${n} (n integer);`),
  link(n),
  {
    sql: `ALTER TABLE t${n} ADD COLUMN extra integer;`,
    probe: `SELECT count(*) FROM information_schema.columns
            WHERE table_schema = DATABASE() AND table_name = 't${n}' AND column_name = 'extra'`,
  },
  "INSERT INTO effects VALUES ('kept', @kept);",
];

const lockTables: Shape = (n) =>
  ["a", "b"].flatMap((letter) => [
    probed(n + letter, "LOCK TABLES effects WRITE, chain WRITE;"),
    link(n),
    effect(n + letter),
    "UNLOCK TABLES;",
  ]);

const call: Shape = (n) => [
  probed(`${n}a`, `CALL committing('${n}a');`),
  probed(`${n}b`, `CALL leaving_open('${n}b');`),
  ...[probed(`${n}c`, "BEGIN;"), link(n), `CALL committing('${n}c');`, "COMMIT;"],
];

const EVERYWHERE = { own_transactions: ownTransactions, no_transaction: noTransaction };
const SHAPES: Record<Engine, Record<string, Shape>> = {
  sqlite3: { ...EVERYWHERE, ddl, vacuum: vacuum("VACUUM;") },
  postgresql: {
    ...EVERYWHERE,
    ddl,
    vacuum: vacuum("VACUUM effects;"),
    concurrently,
    copy: (n) => [link(n), ...copy(`${n}`)],
    copy_alone: (n) => ["-- mutastructura: no-transaction", ...copy(`${n}a`), probed(`${n}b`)],
  },
  mysql: { ...EVERYWHERE, ddl: implicitCommits, lock_tables: lockTables, call },
};

const stateful: Shape = (n) => [
  "SET work_mem = '7MB';",
  ...n % 2 === 0 ? [`SET custom.mark = '${n}';`] : [],
  `SELECT pg_advisory_lock(${n});`,
  "LISTEN news;",
  "CREATE TEMP TABLE kept AS SELECT n FROM chain;",
  `PREPARE noting AS INSERT INTO effects SELECT current_setting('work_mem'), n FROM kept;`,
  "DECLARE held CURSOR WITH HOLD FOR SELECT 1;",
  link(n),
  "EXECUTE noting;",
  "SET ROLE pg_monitor;",
];

/** Those of PostgreSQL that need no session. */
export const POOLED_SHAPES: Record<string, Shape> = {
  ...EVERYWHERE,
  ddl,
  copy: SHAPES.postgresql.copy,
  stateful,
  stateful_too: stateful,
};

export function workloadFor(engine: Engine, shapes = SHAPES[engine]): Workload {
  const setup: Shape = () => engine === "mysql" ? [...TABLES, ...PROCEDURES] : TABLES;
  const cycle: [string, Shape][] = [
    ...Array(SMALL_FILES_IN_A_ROW).fill(["small", small]),
    ...Object.entries(shapes),
  ];
  const all: [string, Shape][] = [["setup", setup], ...Array(CYCLES).fill(cycle).flat()];

  const workload: Workload = { files: {}, probes: new Map() };
  for (const [n, [kind, shape]] of all.entries()) {
    const name = `${n}_${kind}.sql`;
    workload.files[name] = shape(n).map((line, index) => {
      if (typeof line === "string") return `${line}\n`;
      workload.probes.set(`${name}:${index + 1}`, line.probe);
      return `${line.sql}\n`;
    }).join("");
  }
  return workload;
}
