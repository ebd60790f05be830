/** What the catalog shows of DDL: its objects before and after. */
import { DatabaseError } from "../../base/errors.ts";
import type { Lexed } from "../../sql/dialect.ts";
import { MAX_TOKENS } from "../../sql/lexer.ts";
import { outline, splitAtCommas, unquote } from "../../sql/tokens.ts";
import { REPEATABLE, type Verdict } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import { isRepeatable, type Sign, signOf } from "./alterations.ts";
import { name as quoted } from "./connection.ts";

const SAFE_TO_REPEAT = new RegExp(
  [
    "(GRANT|TRUNCATE|ANALYZE|CHECK|OPTIMIZE|REPAIR|FLUSH|DROP \\w+ IF EXISTS) ",
    "ALTER (DATABASE|SCHEMA|PROCEDURE|FUNCTION|((ALGORITHM|DEFINER|SQL) .* )?VIEW) ",
    "SET (GLOBAL|PERSIST) \\w+ = \\S+$",
    "CREATE (OR REPLACE|TEMPORARY|(\\w+ ){1,2}IF NOT EXISTS) ",
  ].map((pattern) => `^${pattern}`).join("|"),
);
const FILLS_TABLE = /^CREATE (OR REPLACE )?TABLE .*\b(SELECT|AS TABLE|AS VALUES) /;
const DEFINES =
  /^(CREATE|DROP) (?:(?:ALGORITHM|DEFINER|SQL|AGGREGATE) (?:.*? )??)?(TABLE|VIEW|SEQUENCE|PROCEDURE|FUNCTION|TRIGGER|EVENT|DATABASE|SCHEMA)S?(?: IF NOT EXISTS)?(?= )/;
const ALTERS = /^ALTER (?:ONLINE |IGNORE )*TABLE(?: IF EXISTS)?(?= )/;
const INDEXES = /^(CREATE|DROP) (?:\w+ )?INDEX(?: IF EXISTS)?(?= \S+ (?:USING \w+ )?ON )/;
const RENAMES_TABLE = / RENAME (?!COLUMN|KEY|INDEX)/;
const ABSENT = /^(1049|1146|1305|1360|1539)$/;

/** Either that objects come or go, or that a table's definition gains or loses a line. */
export interface CatalogEvidence {
  /** Whether each was there, by what `SHOW CREATE` takes. */
  readonly objects: Readonly<Record<string, boolean>>;
  readonly sign?: Sign & { readonly count: number };
  /** The table must have its rows too. */
  readonly isFilled?: boolean;
}

/** `database` is the one that the statement's connection is in. */
export async function evidenceFor(
  statement: Lexed,
  database: string,
  query: Query,
): Promise<string | undefined> {
  const shape = outline(statement);
  const isFilled = FILLS_TABLE.test(shape);
  if (SAFE_TO_REPEAT.test(shape) && !isFilled) return REPEATABLE;
  const altered = RENAMES_TABLE.test(shape) ? undefined : alterationOf(statement, database);
  if (altered) {
    const { object, clauses } = altered;
    if (statement.tokens.length < MAX_TOKENS && clauses.every(isRepeatable)) return REPEATABLE;
    const lines = await definitionOf(object, query) ?? [];
    const sign = signOf(clauses, (line) => countOf(line, lines));
    return sign &&
      format({ objects: { [object]: true }, sign: { ...sign, count: countOf(sign.line, lines) } });
  }
  const objects: Record<string, boolean> = {};
  for (const object of objectsOf(statement, database)) {
    objects[object] = await definitionOf(object, query) !== undefined;
  }
  return Object.keys(objects).length > 0 ? format({ objects, isFilled }) : undefined;
}

export async function weighCatalog(
  evidence: CatalogEvidence,
  query: Query,
): Promise<Verdict | undefined> {
  const verdicts = new Set<Verdict | undefined>();
  for (const object of Object.keys(evidence.objects)) {
    verdicts.add(await unlessRefused(verdictOn(object, evidence, query)));
  }
  // Where DDL is not atomic, it may have reached only some of its objects.
  return verdicts.size === 1 ? [...verdicts][0] : undefined;
}

async function verdictOn(
  object: string,
  { objects, sign, isFilled }: CatalogEvidence,
  query: Query,
): Promise<Verdict | undefined> {
  const lines = await definitionOf(object, query);
  if (sign) {
    const change = lines && countOf(sign.line, lines) - sign.count;
    return change === 0 ? "redo" : change === sign.change ? "done" : undefined;
  }
  if (objects[object] === (lines !== undefined)) return "redo";
  const isEmpty = isFilled &&
    (await query(`SELECT 1 FROM ${object.replace("TABLE", "")} LIMIT 1`)).length === 0;
  return isEmpty ? undefined : "done";
}

/** `CREATE INDEX` and `DROP INDEX` count as the clause that does the same. */
function alterationOf(
  statement: Lexed,
  database: string,
): { object: string; clauses: string[][] } | undefined {
  const shape = outline(statement);
  const [altering] = ALTERS.exec(shape) ?? [];
  if (altering) {
    const rest = after(altering, statement);
    return {
      object: `TABLE ${nameIn(rest, database)}`,
      clauses: splitAtCommas(rest.slice(rest[1] === "." ? 3 : 1)),
    };
  }
  const [indexing, verb] = INDEXES.exec(shape) ?? [];
  if (!indexing) return undefined;
  const [index, ...rest] = after(indexing, statement);
  const table = rest.slice(rest.findIndex((token) => /^ON$/i.test(token)) + 1);
  return {
    object: `TABLE ${nameIn(table, database)}`,
    clauses: [[verb === "DROP" ? verb : "ADD", "KEY", index]],
  };
}

function objectsOf(statement: Lexed, database: string): string[] {
  const shape = outline(statement);
  const [altering] = ALTERS.exec(shape) ?? [];
  if (altering) return [`TABLE ${nameIn(after(altering, statement), database)}`];
  const [renaming] = /^RENAME TABLES?(?= (?!IF ))/.exec(shape) ?? [];
  if (renaming) {
    const names = splitAtCommas(after(renaming, statement)).flatMap((pair) =>
      [pair, pair.slice(pair.findIndex((token) => /^TO$/i.test(token)) + 1)]
        .map((name) => `TABLE ${nameIn(name, database)}`)
    );
    // A name that is given up and taken again shows nothing.
    return names.filter((name) => names.filter((other) => other === name).length % 2 === 1);
  }
  const [defining, verb, kind] = DEFINES.exec(shape) ?? [];
  if (!defining) return [];
  const rest = after(defining, statement);
  if (kind === "DATABASE" || kind === "SCHEMA") return [`DATABASE ${quoted(unquote(rest[0]))}`];
  return (verb === "DROP" ? splitAtCommas(rest) : [rest]).map((name) =>
    `${kind} ${nameIn(name, database)}`
  );
}

/** `start` is the beginning of the statement's outline. */
function after(start: string, { tokens }: Lexed): string[] {
  return tokens.slice(start.split(" ").length);
}

function nameIn([first = "", dot, second]: readonly string[], database: string): string {
  return (dot === "." ? [unquote(first), unquote(second)] : [database, unquote(first)]).map(quoted)
    .join(".");
}

/** Nothing if there is no such object. Only a table has lines. */
async function definitionOf(object: string, query: Query): Promise<string[] | undefined> {
  try {
    const [row] = await query(`SHOW CREATE ${object}`);
    return (row["Create Table"] ?? "").split("\n").map((line) => line.trim());
  } catch (error) {
    if (!(error instanceof DatabaseError && ABSENT.test(error.details.engineCode ?? ""))) {
      throw error;
    }
  }
}

function countOf(pattern: string, lines: readonly string[]): number {
  const line = new RegExp(pattern, "i");
  return lines.filter((text) => line.test(text)).length;
}

function format(evidence: CatalogEvidence): string {
  return JSON.stringify(evidence);
}
