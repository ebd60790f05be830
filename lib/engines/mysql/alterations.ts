/** How the clauses of `ALTER TABLE` show in the table's definition. One that shows speaks for all. */
import { escapeRegExp } from "../../base/text.ts";
import { isQuoted, unquote } from "../../sql/tokens.ts";

/** A pattern for lines of `SHOW CREATE TABLE`, of which a clause makes one more or one fewer. */
export interface Sign {
  readonly line: string;
  readonly change: 1 | -1;
}

/** They set something to a value, which twice is the same as once. */
const SETS =
  /^(MODIFY|ALTER|ALGORITHM|LOCK|FORCE|ENGINE|COMMENT|ROW_FORMAT|AUTO_INCREMENT|CONVERT TO|(DEFAULT )?(CHARSET|CHARACTER SET|COLLATE)|ORDER BY|(ANALYZE|OPTIMIZE|REBUILD|TRUNCATE) PARTITION)\b/;
const KEY =
  "(?:UNIQUE|FULLTEXT|SPATIAL|KEY|INDEX|FOREIGN|PRIMARY|CHECK|CONSTRAINT|PARTITION|PERIOD|SYSTEM|\\()";
const IF = "(?: IF(?: NOT)? EXISTS)?";
const Q = '[`"]?';

/** Each pattern ends before the name that its line starts with. */
const NAMED: readonly [clause: RegExp, line: string, change: 1 | -1][] = [
  [new RegExp(`^ADD(?: COLUMN)?${IF}(?= (?!${KEY} |COLUMN |IF ))`), "", 1],
  [new RegExp(`^DROP(?: COLUMN)?${IF}(?= \\S+$)`), "", -1],
  [new RegExp(`^CHANGE(?: COLUMN)?${IF} \\S+(?= )`), "", 1],
  [/^RENAME COLUMN \S+ TO(?= )/, "", 1],
  [/^RENAME (?:KEY|INDEX) \S+ TO(?= )/, "(\\w+ )?KEY ", 1],
  [new RegExp(`^ADD CONSTRAINT(?= (?!${KEY} )\\S+ (?:FOREIGN|CHECK) )`), "CONSTRAINT ", 1],
  [
    new RegExp(`^ADD(?: UNIQUE| FULLTEXT| SPATIAL)? (?:KEY|INDEX)${IF}(?= (?!\\(|USING |IF ))`),
    "(\\w+ )?KEY ",
    1,
  ],
  [new RegExp(`^DROP (?:KEY|INDEX)${IF}(?= \\S+$)`), "(\\w+ )?KEY ", -1],
  [new RegExp(`^DROP (?:FOREIGN KEY|CHECK|CONSTRAINT)${IF}(?= \\S+$)`), "CONSTRAINT ", -1],
  [/^ADD PARTITION \( PARTITION(?= )/, "\\(?PARTITION ", 1],
  [new RegExp(`^DROP PARTITION${IF}(?= \\S+$)`), "\\(?PARTITION ", -1],
];

export function isRepeatable(clause: readonly string[]): boolean {
  const [, from, to] = /^CHANGE(?: COLUMN)? (\S+) (\S+)/i.exec(clause.map(unquote).join(" ")) ?? [];
  return SETS.test(shapeOf(clause)) || (from !== undefined && from === to);
}

/** `count` is how many of the table's lines match a pattern now. */
export function signOf(
  clauses: readonly (readonly string[])[],
  count: (line: string) => number,
): Sign | undefined {
  const words = clauses.flat().map((token) => unquote(token).toLowerCase());
  for (const clause of clauses) {
    const shape = shapeOf(clause);
    for (const [pattern, start, change] of NAMED) {
      const [lead] = pattern.exec(shape) ?? [];
      if (lead === undefined) continue;
      const name = unquote(clause[lead.split(" ").length]);
      const line = `^${start}${quoted(name)} `;
      // A name that is given up may be taken again by another clause.
      const isOnce = words.filter((word) => word === name.toLowerCase()).length === 1;
      if (change === 1 ? count(line) === 0 : count(line) === 1 && isOnce) return { line, change };
    }
  }
  if (
    words.filter((word) => word === "primary").length === 1 &&
    clauses.map(shapeOf).includes("DROP PRIMARY KEY")
  ) {
    return { line: "^PRIMARY KEY ", change: -1 };
  }
  // Another clause may take away a key like the one that this adds.
  const removes = clauses.some(([verb]) => /^(DROP|CHANGE|RENAME)$/i.test(verb));
  return clauses.map(unnamedKey).find((sign) => sign && (!removes || count(sign.line) === 0));
}

/** A key that the server names is known by its kind and its columns. */
function unnamedKey(clause: readonly string[]): Sign | undefined {
  const [lead, kind = ""] =
    /^ADD(?: CONSTRAINT(?: \S+)??)?(?: (UNIQUE|FULLTEXT|SPATIAL|PRIMARY|FOREIGN))?(?: KEY| INDEX)?(?<!^ADD)(?: \S+)?? \(/
      .exec(shapeOf(clause)) ?? [];
  if (lead === undefined || !/ (UNIQUE|FULLTEXT|SPATIAL|KEY|INDEX) /.test(lead)) return undefined;
  const inside = clause.slice(lead.split(" ").length, clause.indexOf(")"));
  if (inside.some((token, at) => (token === ",") !== (at % 2 === 1))) return undefined;
  const columns = inside.filter((_, at) => at % 2 === 0).map((name) => quoted(unquote(name)));
  const start = kind === "FOREIGN" ? "CONSTRAINT .* FOREIGN KEY" : `${kind && `${kind} `}KEY.*`;
  return { line: `^${start} \\(${columns.join(", ?")}\\)`, change: 1 };
}

function quoted(name: string): string {
  return Q + escapeRegExp(name).replace(/[`"]/g, "$&{1,2}") + Q;
}

function shapeOf(clause: readonly string[]): string {
  return clause.map((token) => isQuoted(token) ? "?" : token).join(" ").toUpperCase();
}
