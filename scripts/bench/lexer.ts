/**
 * Measures the lexer alone, on text that arrives in 64 KiB chunks.
 *
 *     deno run scripts/bench/lexer.ts           dumps and small files
 *     deno run scripts/bench/lexer.ts awkward   each awkward shape at two sizes
 *     deno run scripts/bench/lexer.ts limit     statements past the size limit
 */
import type { EngineName } from "../../lib/base/engine_name.ts";
import { SourceError } from "../../lib/base/errors.ts";
import { DIALECTS } from "../../lib/sql/dialects.ts";
import { lex } from "../../lib/sql/lexer.ts";

const CHUNK_LENGTH = 64 * 1024;
const MEGABYTE = 1e6;
const ENGINES: readonly EngineName[] = ["sqlite3", "postgresql", "mysql"];

/** A text made of `head`, then `body` any number of times, then `tail`. */
type Shape = readonly [name: string, engine: EngineName, head: string, body: string, tail?: string];

const TABLE = `-- One row for each order line.
CREATE TABLE order_line (
  id INTEGER PRIMARY KEY,
  order_id INTEGER NOT NULL REFERENCES orders (id) ON DELETE CASCADE,
  state VARCHAR(20) NOT NULL DEFAULT 'open',
  price DECIMAL(10, 2) NOT NULL CHECK (price >= 0)
);
CREATE INDEX order_line_order ON order_line (order_id);
`;

function dumpsOf(engine: EngineName): Shape[] {
  const table = { sqlite3: "customer", postgresql: "public.customer", mysql: "`customer`" }[engine];
  const name = engine === "mysql" ? "O\\'Brien" : "O''Brien";
  const row = `(48213,'Ada ${name}','ada@example.com','2024-05-17 09:30:00',149.95,NULL)`;
  const insert = `INSERT INTO ${table} VALUES `;
  return [
    [`${engine}, one-row INSERTs`, engine, "", `${insert}${row};\n`],
    [`${engine}, multi-row INSERTs`, engine, "", `${insert}${`${row},\n`.repeat(10_000)}${row};\n`],
  ];
}

const DUMPS: readonly Shape[] = [
  ...ENGINES.flatMap(dumpsOf),
  [
    "postgresql, COPY data",
    "postgresql",
    "COPY public.customer FROM stdin;\n",
    "48213\tAda O'Brien\tada@example.com\t2024-05-17 09:30:00\t149.95\t\\N\n",
    "\\.\n",
  ],
];

const AWKWARD: readonly Shape[] = [
  ["one string", "sqlite3", "INSERT INTO t VALUES ('", "x", "');"],
  ["one word", "sqlite3", "SELECT ", "x"],
  ["one line of rows", "mysql", "INSERT INTO t VALUES ", "(1,'a'),", "(2,'b');"],
  ["one line of statements", "mysql", "", "DO 1;"],
  ["one comment", "mysql", "-- ", "x"],
  ["empty statements", "postgresql", "", ";"],
  ["empty lines", "sqlite3", "SELECT 1", "\n"],
  ["indented lines", "sqlite3", "SELECT 1", `\n${" ".repeat(2000)}`],
  ["lines that nearly say GO", "sqlite3", "INSERT INTO t", `\ngo${"/**/ ".repeat(100)}x`],
  ["comments between statements", "mysql", "", "/**/"],
  ["nested comments", "postgresql", "", "/*"],
  ["stars in a comment", "mysql", "/*", "*"],
  ["executable comments", "mysql", "SELECT 1", "/*!+1*/"],
  ["doubled quotes", "sqlite3", "SELECT '", "''", "'"],
  ["backslashes", "mysql", "SELECT '", "\\\\", "'"],
  ["strings that nearly continue", "postgresql", "SELECT ", `E''${"\n--".repeat(50)}\n,`],
  ["dollars in a dollar quote", "postgresql", "DO $body$", "$bod", " $body$"],
  ["dollar tags that never close", "postgresql", "SELECT", ` $${"a".repeat(300)}`],
  ["parentheses in a rule", "postgresql", "CREATE RULE r AS ", "(;"],
  ["nested blocks", "mysql", "CREATE PROCEDURE p() ", "BEGIN "],
  ["a trigger that never ends", "sqlite3", "CREATE TRIGGER t BEGIN ", "SELECT 1;"],
  ["near delimiters", "mysql", "DELIMITER $$$$$$$!\nSELECT ", "$"],
  ["delimiter changes", "mysql", "", "DELIMITER $$\n"],
  ["client commands on one line", "postgresql", "", "\\echo '' \\\\"],
  ["unclosed quotes in commands", "postgresql", "", `\\echo '${"\\'".repeat(400)}\n`],
  ["near ends of COPY data", "postgresql", "COPY t FROM stdin;\n", "\\.x\n"],
  ["empty COPYs", "postgresql", "", "COPY t FROM stdin; -- none\n\\.\n"],
];

/** Decoded from bytes, so that the strings are laid out in memory as a file's would be. */
function chunksOf([, , head, body, tail = ""]: Shape, megabytes: number): string[] {
  const text = head + body.repeat(Math.ceil(megabytes * MEGABYTE / body.length)) + tail;
  const bytes = new TextEncoder().encode(text);
  const decoder = new TextDecoder();
  return Array.from(
    { length: Math.ceil(bytes.length / CHUNK_LENGTH) },
    (_, index) => decoder.decode(bytes.subarray(index * CHUNK_LENGTH, (index + 1) * CHUNK_LENGTH)),
  );
}

function lexAll(chunks: Iterable<string>, engine: EngineName): void {
  for (const item of lex(chunks, DIALECTS[engine])) {
    if (item.kind === "statement") { for (const _ of item.rows ?? []); }
  }
}

/** The message of the fault that ends the text, if one does. */
function faultIn(chunks: Iterable<string>, engine: EngineName): string | undefined {
  try {
    lexAll(chunks, engine);
  } catch (error) {
    if (error instanceof SourceError) return error.message;
    throw error;
  }
}

/** The shortest of several runs, which is the one that other processes disturbed least. */
function secondsFor(work: () => void, runs: number): number {
  return Math.min(...Array.from({ length: runs }, () => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  }));
}

export function measureLexer(): { name: string; megabytesPerSecond: number }[] {
  const megabytes = 20;
  const dumps = DUMPS.map((shape) => {
    const [name, engine] = shape;
    const chunks = chunksOf(shape, megabytes);
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    const seconds = secondsFor(() => lexAll(chunks, engine), 7);
    return { name, megabytesPerSecond: length / MEGABYTE / seconds };
  });
  const files = 2000;
  const smallFiles = ENGINES.map((engine) => {
    const seconds = secondsFor(() => {
      for (let file = 0; file < files; file++) lexAll([TABLE], engine);
    }, 7);
    const megabytesPerSecond = files * TABLE.length / MEGABYTE / seconds;
    return { name: `${engine}, ${TABLE.length}-byte DDL files`, megabytesPerSecond };
  });
  return [...dumps, ...smallFiles];
}

function report(name: string, result: string): void {
  console.log(name.padEnd(36) + result);
}

/** Time is linear if ten times the text takes about ten times as long. */
function reportAwkwardShapes(): void {
  for (const shape of AWKWARD) {
    const [name, engine] = shape;
    const sizes = name.startsWith("one ") ? [10, 100] : [1, 10];
    const times = sizes.map((megabytes) => {
      const chunks = chunksOf(shape, megabytes);
      const seconds = secondsFor(() => faultIn(chunks, engine), 2);
      return `${megabytes} MB in ${Math.round(seconds * 1000)} ms`.padEnd(22);
    });
    report(name, times.join("").trimEnd());
  }
}

function* endlessString(text: string): Generator<string> {
  const bytes = new TextEncoder().encode(text.padEnd(CHUNK_LENGTH, "x"));
  yield "INSERT INTO t VALUES ('";
  while (true) yield new TextDecoder().decode(bytes);
}

function reportLimit(): void {
  // One wide character doubles the memory that its chunk takes.
  for (const [name, text] of [["ASCII", ""], ["mostly ASCII", "港"]]) {
    let fault: string | undefined;
    const seconds = secondsFor(() => fault = faultIn(endlessString(text), "sqlite3"), 1);
    report(`an endless string, ${name}`, `${Math.round(seconds * 1000)} ms: ${fault}`);
  }
}

if (import.meta.main) {
  if (Deno.args[0] === "awkward") reportAwkwardShapes();
  else if (Deno.args[0] === "limit") reportLimit();
  else {
    for (const { name, megabytesPerSecond } of measureLexer()) {
      report(name, `${Math.round(megabytesPerSecond)} MB/s`);
    }
  }
}
