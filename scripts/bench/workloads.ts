import { type Engine, ENGINES } from "../../tests/support/databases.ts";
import type { ToolName } from "./tools.ts";

export interface Input {
  /** Each file's text, in pieces. */
  files(): Iterable<Iterable<string>>;
  /** A query and its answer, to show that a tool really did the work. */
  readonly proof: readonly [sql: string, answer: number];
}

export interface Workload extends Input {
  readonly title: string;
  readonly engine: Engine;
  readonly peers: readonly ToolName[];
  /** We also run this smaller work, in turn with the real one, to show how time grows. */
  readonly tenth?: Input;
  /** The files are applied beforehand, and only this command of ours is timed. */
  readonly afterwards?: "migrate" | "snapshot";
  /** Milliseconds that a proxy adds to each round trip. */
  readonly latency?: number;
}

const GIGABYTE = 1e9;
const HUGE = 200 * 2 ** 20;
const ITEMS = "CREATE TABLE items (id integer PRIMARY KEY, name text NOT NULL, price integer);\n";

function* times<T>(amount: number, make: (n: number) => T): Generator<T> {
  for (let n = 1; n <= amount; n++) yield make(n);
}

function smallFiles(amount: number): Input {
  const file = (n: number): string[] => [
    `CREATE TABLE t${n} (id integer PRIMARY KEY, name varchar(40) NOT NULL);\n`,
    n % 2 === 0 ? `CREATE INDEX t${n}_name ON t${n} (name);\n` : "",
    `INSERT INTO t${n} VALUES (1, 'first');\n`,
  ];
  return { files: () => times(amount, file), proof: [`SELECT count(*) FROM t${amount}`, 1] };
}

function seed(
  rows: number,
  line: (n: number) => string,
  [before, after] = ["", ""],
): Input {
  function* text(): Generator<string> {
    yield before;
    yield* times(rows, line);
    yield after;
  }
  return { files: () => [[ITEMS], text()], proof: ["SELECT count(*) FROM items", rows] };
}

function inserts(rows: number, width = 0): Input {
  const padding = "x".repeat(width);
  return seed(
    rows,
    (n) => `INSERT INTO items VALUES (${n}, 'item number ${n}${padding}', ${n % 997});\n`,
  );
}

/** One statement. Only the literal's length is stored, since a column has limits of its own. */
function hugeLiteral(): Input {
  const piece = "x".repeat(1024);
  const frame: [string, string] = ["INSERT INTO items VALUES (1, 'one', length('", "'));\n"];
  return {
    ...seed(HUGE / piece.length, () => piece, frame),
    proof: ["SELECT price FROM items", HUGE],
  };
}

function hugeInsert(): Input {
  const [rows, name] = [HUGE / 200, "x".repeat(183)];
  const row = (n: number): string => `(${n}, '${name}', 1)${n < rows ? "," : ";"}\n`;
  return seed(rows, row, ["INSERT INTO items VALUES\n", ""]);
}

/** In files of 100, since PostgreSQL has too few locks to create them all in one transaction. */
function tables(amount: number): Input {
  const table = (n: number): string =>
    `CREATE TABLE t${n} (id integer PRIMARY KEY, code varchar(20) NOT NULL UNIQUE, note text,
       parent integer REFERENCES t${n - 1 || 1} (id),
       price integer CHECK (price >= 0), day date);
     CREATE INDEX t${n}_day ON t${n} (day);\n`;
  return {
    files: () => times(amount / 100, (file) => times(100, (n) => table((file - 1) * 100 + n))),
    proof: [`SELECT count(*) FROM t${amount}`, 0],
  };
}

function peersOn(engine: Engine): ToolName[] {
  return [
    "dbmate",
    "sql-migrate",
    ...engine === "postgresql" ? ["node-pg-migrate" as const] : [],
    "client",
  ];
}

function onEach(
  title: string,
  work: (engine: Engine) => Omit<Workload, "title" | "engine">,
): Workload[] {
  return ENGINES.map((engine) => ({ title, engine, ...work(engine) }));
}

export const WORKLOADS: readonly Workload[] = [
  ...onEach("1,000 small files", (engine) => ({ ...smallFiles(1000), peers: peersOn(engine) })),
  ...onEach("seed of 100,000 INSERTs", (engine) => ({
    ...inserts(100_000),
    // On SQLite, dbmate takes minutes.
    peers: peersOn(engine).filter((peer) => engine !== "sqlite3" || peer !== "dbmate"),
  })),
  ...onEach(
    "nothing to do, 1,000 files",
    () => ({ ...smallFiles(1000), peers: ["empty script", "dbmate"], afterwards: "migrate" }),
  ),
  {
    title: "200 files, 20 ms latency",
    engine: "postgresql",
    ...smallFiles(200),
    peers: ["dbmate"],
    latency: 20,
  },
  ...onEach("1 GB of INSERTs", () => ({ ...inserts(GIGABYTE / 1000, 945), peers: [] })),
  {
    title: "1 GB of COPY rows",
    engine: "postgresql",
    ...seed(GIGABYTE / 200, (n) => `${n}\t${"x".repeat(190)}\t1\n`, [
      "COPY items FROM stdin;\n",
      "\\.\n",
    ]),
    peers: [],
  },
  ...onEach("one statement of 200 MiB, a literal", () => ({ ...hugeLiteral(), peers: [] })),
  ...onEach("one statement of 200 MiB, rows", () => ({ ...hugeInsert(), peers: [] })),
  ...onEach("ten times the files", (engine) => ({
    ...smallFiles(10_000),
    tenth: smallFiles(1000),
    // SQLite's own time for a CREATE grows with the schema.
    peers: engine === "sqlite3" ? ["client"] : [],
  })),
  ...onEach("ten times the rows", () => ({
    ...inserts(1_000_000),
    tenth: inserts(100_000),
    peers: [],
  })),
  ...onEach(
    "snapshot of 2,000 tables",
    () => ({ ...tables(2000), peers: [], afterwards: "snapshot" }),
  ),
];
