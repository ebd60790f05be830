import assert from "node:assert/strict";
import fc from "fast-check";
import { SourceError } from "../../lib/base/errors.ts";
import { compareSchemas, labelOf, type SchemaObject } from "../../lib/schema/objects.ts";
import { formatSnapshot, parseSnapshot } from "../../lib/schema/snapshot_format.ts";

const table = (name: string, definition = "") => ({ kind: "table", name, definition });
const member = (kind: string) => (parent: string, name: string, definition = "int") => (
  { kind, name, parent, definition }
);
const column = member("column");
const check = member("check");

const USERS = [table("users"), column("users", "id"), column("users", "email", "text")];

function report(expected: SchemaObject[], actual: SchemaObject[], ignore?: string[]) {
  return compareSchemas(expected, actual, ignore).map((d) => `${d.change} ${labelOf(d)}`);
}

Deno.test("a difference carries the definitions on both sides", () => {
  const actual = [table("users"), column("users", "id", "bigint"), column("users", "age")];
  const at = { kind: "column", parent: "users" };
  assert.deepEqual(compareSchemas(USERS, actual), [
    { change: "added", ...at, name: "age", actual: "int" },
    { change: "removed", ...at, name: "email", expected: "text" },
    { change: "changed", ...at, name: "id", expected: "int", actual: "bigint" },
  ]);
  assert.deepEqual(compareSchemas(USERS, USERS.toReversed()), []);
});

Deno.test("a table that came or went is reported once", () => {
  assert.deepEqual(report([], USERS), ["added table users"]);
  assert.deepEqual(report(USERS, []), ["removed table users"]);
});

Deno.test("a new routine does not hide the new column of a table with its name", () => {
  const routine = { kind: "procedure", name: "users", definition: "" };
  assert.deepEqual(report(USERS, [...USERS, routine, column("users", "age")]), [
    "added procedure users",
    "added column users.age",
  ]);
});

Deno.test("constraints that share a name are matched by definition first", () => {
  const checks = (...texts: string[]) => texts.map((text) => check("t", "(n)", text));
  assert.deepEqual(report(checks("a", "b"), checks("b", "a")), []);
  assert.deepEqual(report(checks("a"), checks("a", "a")), ["added check t.(n)"]);
  const [difference, ...rest] = compareSchemas(checks("b", "c"), checks("a", "b"));
  assert.deepEqual([difference.expected, difference.actual, rest], ["c", "a", []]);
});

Deno.test("ignore patterns match a name, a parent, or both together", () => {
  const routine = { kind: "function", name: "f(integer)", definition: "" };
  const actual = [...USERS, column("users", "age"), table("tmp_1"), column("tmp_1", "a"), routine];
  const all = ["added function f(integer)", "added table tmp_1", "added column users.age"];
  for (
    const [pattern, hidden] of [
      ["f", 0],
      ["f(integer)", 0],
      ["tmp_*", 1],
      ["tmp_?", 1],
      ["age", 2],
      ["users", 2],
      ["u*.a*", 2],
      ["user", -1],
      ["tmp.1", -1],
      ["[(", -1],
    ] as const
  ) {
    assert.deepEqual(
      report(USERS, actual, [pattern]),
      all.filter((_, at) => at !== hidden),
      pattern,
    );
  }
});

const HEADER = "mutastructura snapshot format 1\nengine: postgresql\nprivileges: no\n";

/** Files like this one are in users' repositories: add to it, but never change what it has. */
const FORMAT_1 = HEADER + String.raw`
materialized view audit.totals:
    | SELECT 1
    |
    |   # not a comment
    "trailing space "
    "carriage return\r"

table "order lines": UNLOGGED
  column "order lines"."a.b": text DEFAULT 'x: "y"'
  column "order lines".id
  check "order lines".(id): (id > 0)

function "zero\u200bwidth()":
    |  indented
`;

const FORMAT_1_OBJECTS = [
  {
    kind: "materialized view",
    name: "audit.totals",
    definition: "SELECT 1\n\n  # not a comment\ntrailing space \ncarriage return\r",
  },
  table("order lines", "UNLOGGED"),
  column("order lines", "a.b", `text DEFAULT 'x: "y"'`),
  column("order lines", "id", ""),
  check("order lines", "(id)", "(id > 0)"),
  { kind: "function", name: "zero\u200bwidth()", definition: " indented" },
];

Deno.test("format 1 is written and read exactly so", () => {
  const snapshot = {
    format: 1,
    engine: "postgresql",
    privileges: false,
    objects: FORMAT_1_OBJECTS,
  } as const;
  assert.equal(formatSnapshot({ ...snapshot, objects: FORMAT_1_OBJECTS.toReversed() }), FORMAT_1);
  assert.deepEqual(parseSnapshot(FORMAT_1), snapshot);
});

Deno.test("a snapshot survives a BOM, CRLF, comments and a missing last newline", () => {
  const text = `\ufeff# Generated.\n${FORMAT_1.trimEnd()}`.replaceAll("\n", "\r\n");
  assert.deepEqual(parseSnapshot(text).objects, FORMAT_1_OBJECTS);
});

Deno.test("names are sorted by code point", () => {
  const names = ["B", "a", "\uff5e", "😀"];
  const objects = names.toReversed().map((name) => table(name));
  const text = formatSnapshot({ format: 2, engine: "mysql", privileges: true, objects });
  assert.deepEqual(parseSnapshot(text).objects.map(({ name }) => name), names);
});

Deno.test("a faulty snapshot is refused with its line", () => {
  for (
    const [text, line, message] of [
      ["", 1, /not a snapshot/],
      ["CREATE TABLE t (a);", 1, /not a snapshot/],
      ["mutastructura snapshot format 3\nanything", 1, /format 3.*up to format 2/],
      [HEADER.replace("postgresql", "oracle"), 2, /engine:/],
      [HEADER.replace("privileges: no\n", ""), 3, /privileges:/],
      [`${HEADER}\nTABLE`, 5, /Expected an object/],
      [`${HEADER}table t\n  column c: int`, 5, /Expected an object/],
      [`${HEADER}view v:`, 4, /definition is missing/],
      [`${HEADER}view v\n    | SELECT 1`, 5, /belongs to no definition/],
      [`${HEADER}view v:\n    SELECT 1`, 5, /line of a definition/],
      [`${HEADER}table "\\x"`, 4, /JSON string/],
      [`${HEADER}table a\n<<<<<<< HEAD\n`, 5, /merge conflict/],
    ] as const
  ) {
    assert.throws(() => parseSnapshot(text), (fault) => {
      assert.ok(fault instanceof SourceError && fault.hint);
      assert.match(fault.message, message);
      assert.equal(fault.position.line, line, text);
      return true;
    });
  }
});

Deno.test("any names and definitions come back, in whatever order they were given", () => {
  const awkward = fc.constantFrom(...' \t\n\r"\\:.|#<a\0\x85\xa0\u2028\ufeff😀', "\ud800", "    ");
  const text = fc.oneof(fc.string({ unit: awkward }), fc.string({ unit: "binary" }), fc.string());
  const object = fc.record(
    {
      kind: fc.constantFrom("table", "column", "foreign key"),
      name: text,
      parent: text,
      definition: text,
    },
    { requiredKeys: ["kind", "name", "definition"], noNullPrototype: true },
  );
  const canonical = (objects: readonly SchemaObject[]) =>
    objects.map((o) => JSON.stringify([o.kind, o.name, o.parent, o.definition])).sort();

  fc.assert(
    fc.property(fc.array(object), fc.boolean(), (objects, privileges) => {
      const written = formatSnapshot({ format: 1, engine: "sqlite3", privileges, objects });
      assert.ok(written.isWellFormed());
      assert.doesNotMatch(written, /\r|[ \t]\n/);
      const read = parseSnapshot(written.replaceAll("\n", "\r\n"));
      assert.deepEqual(canonical(read.objects), canonical(objects));
      assert.equal(formatSnapshot({ ...read, objects: objects.toReversed() }), written);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
