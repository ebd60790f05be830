/** Takes apart and lays out the SQL text in which SQLite and MySQL describe their objects. */
import type { LexicalRules } from "../sql/dialect.ts";
import { isComment } from "../sql/spans.ts";
import { regionsOf } from "../sql/tokens.ts";

/** A token, or a pair of parentheses with all that is between them. */
export interface Term {
  /** The token as written, or `(`. */
  readonly text: string;
  /** The white space before it. */
  readonly gap: string;
  readonly inside?: readonly Term[];
}

const NUMBER = String.raw`(?:\d[\d_]*\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w$\x80-\uffff])`;
const WORD = String.raw`[\w$\x80-\uffff]+`;
const OPERATOR = String.raw`->>?|\|\||<<|>>|<>|[<>=!]=`;
const TOKEN = new RegExp(String.raw`[ \t-\r]+|${NUMBER}|${WORD}|${OPERATOR}|.`, "gis");

const CLAUSES = new Set(
  "FROM WHERE GROUP HAVING WINDOW ORDER LIMIT UNION INTERSECT EXCEPT".split(" "),
);
const JOIN_WORDS = new Set("NATURAL LEFT RIGHT FULL INNER CROSS OUTER JOIN".split(" "));

/** The terms of a text, without its comments. */
export function termsOf(sql: string, rules: LexicalRules): Term[] {
  const open: Term[][] = [[]];
  let gap = "";
  for (const text of tokensOf(sql, rules)) {
    if (/^[ \t-\r]/.test(text)) {
      gap += text;
      continue;
    }
    const siblings = open[open.length - 1];
    if (text === "(") {
      const inside: Term[] = [];
      siblings.push({ text, gap, inside });
      open.push(inside);
    } else if (text === ")" && open.length > 1) open.pop();
    else siblings.push({ text, gap });
    gap = "";
  }
  return open[0];
}

function tokensOf(sql: string, rules: LexicalRules): string[] {
  return regionsOf(sql, rules, rules.defaultQuoting).flatMap(({ text, opening }) => {
    if (!opening) return text.match(TOKEN) ?? [];
    return isComment(opening) ? " " : text;
  });
}

export function textOf(terms: readonly Term[]): string {
  return terms.map(({ text, gap, inside }, at) =>
    (at === 0 ? "" : gap) + (inside ? `(${textOf(inside)})` : text)
  ).join("");
}

/** A term in upper case, for comparing with keywords. A quoted term equals none. */
export function wordOf(term: Term | undefined): string {
  return term?.text.toUpperCase() ?? "";
}

/** Splits before each term that `starts` a part. */
export function splitBefore(
  terms: readonly Term[],
  starts: (word: string, at: number) => boolean,
): Term[][] {
  const parts: Term[][] = [];
  terms.forEach((term, at) => {
    if (at === 0 || starts(wordOf(term), at)) parts.push([]);
    parts[parts.length - 1].push(term);
  });
  return parts;
}

/** The items of a list with commas. */
export function itemsOf(terms: readonly Term[] = []): Term[][] {
  return splitBefore(terms, (word) => word === ",").map((item, at) => item.slice(at ? 1 : 0));
}

/** Gives each clause and each selected column of a query a line, so that a diff stays small. */
export function layOutQuery(terms: readonly Term[]): string {
  let inSelectList = false;
  return textOf(terms.map((term, at) => {
    const [before, word] = [wordOf(terms[at - 1]), wordOf(term)];
    const startsJoin = JOIN_WORDS.has(word) && !JOIN_WORDS.has(before) && !terms[at + 1]?.inside;
    const startsClause = (CLAUSES.has(word) && before !== "DISTINCT") || word === "SELECT";
    if (startsClause) inSelectList = word === "SELECT";
    if (startsClause || startsJoin) return { ...term, gap: "\n" };
    return inSelectList && before === "," ? { ...term, gap: "\n  " } : term;
  }));
}

/** Joins the parts of a definition that are there. */
export function phrase(...parts: (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}

/** Joins the lines of a definition that are there. */
export function lines(...parts: (string | null)[]): string {
  return parts.filter(Boolean).join("\n");
}

/** The name of a constraint that the user gave none. */
export function nameAfterColumns(columns: readonly string[]): string {
  return `(${columns.join(",")})`;
}
