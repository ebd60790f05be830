/** What the catalog shows of DDL: the definitions of its objects, before and after. */
import { DatabaseError } from "../../base/errors.ts";
import { crc32 } from "../../platform/hash.ts";
import type { Lexed } from "../../sql/dialect.ts";
import { MAX_TOKENS } from "../../sql/lexer.ts";
import { outline, splitAtCommas, unquote } from "../../sql/tokens.ts";
import { REPEATABLE, type Verdict } from "../evidence.ts";
import { type Query, unlessRefused } from "../query.ts";
import { name as quoted } from "./connection.ts";

const SAFE_TO_REPEAT =
  /^(GRANT|TRUNCATE|ANALYZE|CHECK|OPTIMIZE|REPAIR|FLUSH|DROP \w+ IF EXISTS|ALTER (DATABASE|SCHEMA|PROCEDURE|FUNCTION))\b|^SET (GLOBAL|PERSIST) \w+ = \S+$|^CREATE (OR REPLACE |TEMPORARY |(\w+ ){1,2}IF NOT EXISTS )/;
const FILLS_TABLE = /^CREATE (OR REPLACE )?TABLE .*\b(SELECT|AS TABLE|AS VALUES) /;
const DEFINES =
  /^(CREATE|DROP) (?:(?:ALGORITHM|DEFINER|SQL|AGGREGATE) (?:.*? )??)?(TABLE|VIEW|SEQUENCE|PROCEDURE|FUNCTION|TRIGGER|EVENT|DATABASE|SCHEMA)S?(?: IF NOT EXISTS)?(?= )/;
const ALTERS =
  /^ALTER (ONLINE |IGNORE )*TABLE( IF EXISTS)?(?= )|^(CREATE (\w+ ){0,2}|DROP )INDEX .*?\bON(?= )/;
/** They move rows, which no definition shows. */
const MOVES_ROWS = / (EXCHANGE PARTITION|(IMPORT|DISCARD) (PARTITION .*)?TABLESPACE)\b/;
const ABSENT = /^(1049|1146|1305|1360|1539)$/;
const WORDS = /`((?:[^`]|``)+)`|[\w$\x80-\uffff]+/g;

/** An object as it was before the statement. Texts are hashed, since one may hold a secret. */
interface Seen {
  /** As `SHOW CREATE` takes it. */
  readonly object: string;
  /** Absent if there was no such object. */
  readonly lines?: readonly number[];
  /** Those of `lines` that the statement names, and the one with the table's options. */
  readonly named?: readonly number[];
}

export interface CatalogEvidence {
  readonly objects: readonly Seen[];
  /** The words of an `ALTER`. For any other statement, only an object's presence counts. */
  readonly words?: readonly number[];
  /** The table must have its rows too. */
  readonly isFilled?: boolean;
  /** Another version or `sql_mode` would spell the same definition differently. */
  readonly spelling: string;
}

/** `database` is the one that the statement's connection is in. */
export async function evidenceFor(
  statement: Lexed,
  database: string,
  spelling: string,
  query: Query,
): Promise<string | undefined> {
  const shape = outline(statement);
  const isFilled = FILLS_TABLE.test(shape);
  if (SAFE_TO_REPEAT.test(shape) && !isFilled) return REPEATABLE;
  const alters = ALTERS.test(shape);
  if (alters && (statement.tokens.length >= MAX_TOKENS || MOVES_ROWS.test(shape))) return undefined;
  const objects = objectsOf(statement, database);
  if (objects.length === 0) return undefined;
  const words = alters
    ? [...new Set(statement.tokens.map((token) => hashOf(unquote(token).toLowerCase())))]
    : undefined;
  const seen: Seen[] = [];
  for (const object of objects) {
    const lines = await definitionOf(object, query);
    const named = words &&
      lines?.filter((line) => line.startsWith(")") || isNamed(line, words)).map(hashOf);
    seen.push({ object, lines: (words ? lines : lines && [])?.map(hashOf), named });
  }
  return JSON.stringify({ objects: seen, words, isFilled, spelling } satisfies CatalogEvidence);
}

function objectsOf(statement: Lexed, database: string): string[] {
  const shape = outline(statement);
  const after = (start: string): readonly string[] =>
    statement.tokens.slice(start.split(" ").length);
  const nameIn = ([first, dot, second]: readonly string[]): string =>
    (dot === "." ? [unquote(first), unquote(second)] : [database, unquote(first ?? "")]).map(quoted)
      .join(".");

  const [altering] = ALTERS.exec(shape) ?? [];
  if (altering) return [`TABLE ${nameIn(after(altering))}`];
  const [renaming] = /^RENAME TABLES?(?= (?!IF ))/.exec(shape) ?? [];
  if (renaming) {
    const names = splitAtCommas(after(renaming)).flatMap((pair) => {
      const to = pair.findIndex((token) => /^TO$/i.test(token));
      return [nameIn(pair), nameIn(pair.slice(to + 1))];
    });
    // A name that is given up and taken again shows nothing.
    return [...new Set(names)].filter((name) => names.filter((other) => other === name).length % 2)
      .map((name) => `TABLE ${name}`);
  }
  const [defining, verb, kind] = DEFINES.exec(shape) ?? [];
  if (!defining) return [];
  if (kind === "DATABASE" || kind === "SCHEMA") {
    return [`DATABASE ${quoted(unquote(after(defining)[0]))}`];
  }
  const names = verb === "DROP" ? splitAtCommas(after(defining)) : [after(defining)];
  return names.map((name) => `${kind} ${nameIn(name)}`);
}

export async function weighCatalog(
  evidence: CatalogEvidence,
  spelling: string,
  query: Query,
): Promise<Verdict | undefined> {
  if (evidence.words && evidence.spelling !== spelling) return undefined;
  const verdicts = new Set<Verdict | undefined>();
  for (const seen of evidence.objects) {
    verdicts.add(await unlessRefused(verdictOn(seen, evidence, query)));
  }
  // Where DDL is not atomic, it may have reached only some of its objects.
  return verdicts.size === 1 ? [...verdicts][0] : undefined;
}

async function verdictOn(
  { object, lines: before, named = [] }: Seen,
  { words, isFilled }: CatalogEvidence,
  query: Query,
): Promise<Verdict | undefined> {
  const lines = await definitionOf(object, query);
  if (!before !== !lines) {
    const isEmpty = isFilled &&
      (await query(`SELECT 1 FROM ${object.replace("TABLE", "")} LIMIT 1`)).length === 0;
    return isEmpty ? undefined : "done";
  }
  if (!before || !lines || !words) return "redo";
  const now = lines.map(hashOf);
  if (`${now}` === `${before}`) return "redo";
  // A change that the statement does not name is somebody else's.
  const isOurs = before.every((line) => now.includes(line) || named.includes(line)) &&
    lines.every((line) => before.includes(hashOf(line)) || isNamed(line, words));
  return isOurs ? "done" : undefined;
}

/** Without the first line, which has the name, and the counter, which moves with the rows. */
async function definitionOf(object: string, query: Query): Promise<string[] | undefined> {
  try {
    const [row] = await query(`SHOW CREATE ${object}`);
    return (row["Create Table"] ?? "").replace(/(?<=^\).*) AUTO_INCREMENT=\d+/m, "").split("\n")
      .slice(1).map((line) => line.trim().replace(/,$/, ""));
  } catch (error) {
    if (error instanceof DatabaseError && ABSENT.test(error.details.engineCode ?? "")) {
      return undefined;
    }
    throw error;
  }
}

/** A column or a key goes by the names in it, and anything else by any of its words. */
function isNamed(line: string, words: readonly number[]): boolean {
  const goesByNames = /^(`|(\w+ )?KEY `|CONSTRAINT )/.test(line);
  return line.matchAll(WORDS).some(([word, name]) =>
    (name !== undefined || (!goesByNames && word !== "KEY")) &&
    words.includes(hashOf((name?.replaceAll("``", "`") ?? word).toLowerCase()))
  );
}

function hashOf(text: string): number {
  return crc32(text, 0);
}
