/** Finds passwords in connection strings and in SQL, and hides them. */
import { type Range, secretsIn } from "./secrets.ts";

const HIDDEN = "***";
/** Most texts have nothing to hide, and some are very long. */
const SUSPECT =
  /password|identified|:\/\/|:(?:tcp|socket):|@(?:tcp|unix)\(|near "|token: "|pragma/i;
/** Where SQL starts: a statement that is shown by itself, or one that PostgreSQL gives as context. */
const STATEMENT =
  /^(?=\/\*|(?:ALTER|ATTACH|BEGIN|CALL|CHANGE|COPY|CREATE|DECLARE|DELETE|DO|EXECUTE|GRANT|IF|IMPORT|INSERT|INSTALL|LOAD|MERGE|PRAGMA|PREPARE|REPLACE|SELECT|SET|START|UPDATE|VACUUM|VALUES|WITH|CLONE)[\s(@'"$/])|(?<=SQL (?:statement|expression) ")/i;
/** What a password may have in common with a message by chance. */
const SHORTEST_ECHO = 3;

const GAP = String.raw`(?:\s|/\*(?:[^*]|\*(?!/)){0,200}\*/|--[^\n]{0,200}\n)`;
const ACCOUNT = String.raw`(?:'[^']*'|"[^"]*"|[^\s'"=]){1,300}`;
/** Not the end of a quoted word, as in `column "password" of` or `('password', 1)`. */
const PASSWORD = String.raw`PASSWORD(?!['"](?:[\s,.;:)=]|s\s|$))`;
const IDENTIFIED = String.raw`\bIDENTIFIED${GAP}+(?:(?:WITH|VIA)\s+\S+\s+)?(?:BY|AS|USING)\b`;
const ROLE_PASSWORD = String.raw`\b(?:CREATE|ALTER)\s+(?:USER|ROLE)\b[^;]{0,500}?\sPASSWORD`;
const POLICY = String.raw`(?:EXPIRE|HISTORY|REUSE|REQUIRE)\b`;
/** The rest of the line, unless it starts with a literal, a placeholder or a comment. */
const UNQUOTED = String.raw`(?!\s|(?:[EN]|U&|\\)?['"]|\$\w*[{$]|/\*|--|\*\*\*)([^;\n]+)`;

/** What a quoted password follows. */
const BEFORE_LITERAL = new RegExp(
  [
    String.raw`(?:${PASSWORD}|${IDENTIFIED})${GAP}*(?:[=(]${GAP}*)?`,
    String.raw`PASSWORD\s+FOR\s+${ACCOUNT}\s*=${GAP}*`,
    String.raw`\bREPLACE(?<=(?:PASSWORD|IDENTIFIED)[^;]{0,500}['"]\s+REPLACE)\s+`,
    // An engine quotes the token at fault, with nothing to show whether it is a password.
    String.raw`(?:\bnear|unrecognized token:) "(?!")`,
  ].map((lead) => String.raw`${lead}(?=(?:\b(?:[EN]|U&|_\w+\s*))?\\?['"]|\$\w*\$)`).join("|"),
  "gi",
);

/** In each, the one group is a password without quotes. */
const BARE: readonly RegExp[] = [
  /:\/\/[^\s:/]{0,128}:(\S{0,2048})(?=@)/dg,
  /(?:^|[\s"'=])[^\s:"'=]{0,128}:(\S{1,256})(?=:[^\s:]{0,128}:(?:tcp|socket):)/dg,
  /(?:^|[\s"'=])[^\s:"'=]{0,128}:(?!\/\/)(\S{1,2048})(?=@(?:tcp|unix)\()/dg,
  /\b(?:ssl)?password=(?=[^\s&'"])((?:[^\s&'"\\]|\\.){1,2048})/dgi,
  // The quotes were forgotten, as happens around a placeholder.
  new RegExp(String.raw`${ROLE_PASSWORD}\s+(?!NULL\b|${POLICY}|%L)${UNQUOTED}`, "dgi"),
  new RegExp(String.raw`\bIDENTIFIED\s+BY\s+(?!(?:PASSWORD|RANDOM)\b)${UNQUOTED}`, "dgi"),
  new RegExp(String.raw`\b(?:MASTER|SOURCE)_PASSWORD\s*=\s*${UNQUOTED}`, "dgi"),
  new RegExp(String.raw`\bPRAGMA\s+(?:\w+\.)?(?:hex|text)?(?:re)?key\s*[=(]\s*${UNQUOTED}`, "dgi"),
  /\bIDENTIFIED\s[^;]{0,200}?\s(0x[\da-f]+)/dgi,
  // An argument of `format` or `quote_literal`, for a statement that is put together.
  /PASSWORD\s+(?:%L[^;]{0,200}?'\s*,|'\s*\|\|\s*quote_literal\s*\()([^;]{1,2048}?)(?=\)\s*(?:;|$)|$)/dgi,
];

/** For any text that is shown: a message, a connection string or a statement. */
export function redact(text: string): string {
  const start = text.search(STATEMENT);
  const inSql = start === -1 ? [] : secretsIn(text.slice(start));
  return hide(text, [
    ...passwordsIn(text),
    ...inSql.map(([from, to]): Range => [start + from, start + to]),
  ]);
}

/** What must not be shown of a text that is known to be SQL. */
export function hiddenIn(sql: string): Range[] {
  return [...passwordsIn(sql), ...secretsIn(sql)];
}

export function hide(text: string, ranges: readonly Range[]): string {
  let [safe, done] = ["", 0];
  for (const [start, end] of ranges.toSorted(([a], [b]) => a - b)) {
    if (end <= done) continue;
    if (start >= done) safe += text.slice(done, start) + HIDDEN;
    // An excerpt's lines must keep their numbers.
    safe += text.slice(Math.max(start, done), end).replace(/[^\n]/g, "");
    done = end;
  }
  return safe + text.slice(done);
}

/** Also hides what an engine's message quotes of the passwords in `sql`, whole or in part. */
export function redactEcho(message: string, sql: string): string {
  const pieces = hiddenIn(sql).flatMap(([start, end]) => {
    const password = sql.slice(start, end);
    const value = password.replace(/^'(.*)'$/s, "$1").replaceAll("''", "'");
    return [password, value, ...password.split(/[^\p{L}\p{N}_]+/u)];
  }).filter(({ length }) => length >= SHORTEST_ECHO);
  // MySQL quotes from the fault on, and may cut a password short.
  const isQuoted = pieces.length > 0 && / near '.*' at line \d+$/s.test(message);
  if (isQuoted) return message.replace(/ near '.*'(?= at line \d+$)/s, ` near '${HIDDEN}'`);
  const lowered = message.toLowerCase();
  const echoed = pieces.filter((piece) => lowered.includes(piece.toLowerCase()));
  // A long value is cut short, as in `Failing row contains (1, abc...)`.
  const uncut = message.replace(
    /[^\s'"(]{3,256}(?=\.\.\.)/g,
    (start) => pieces.some((piece) => piece.includes(start)) ? HIDDEN : start,
  ).replace(
    // Oracle's MySQL does not mark the cut.
    /[\p{L}\p{N}_]{3,256}(?=')/gu,
    (start) => pieces.some((piece) => piece.startsWith(start)) ? HIDDEN : start,
  );
  return redact(echoed.reduce((safe, piece) => safe.replace(asWord(piece), HIDDEN), uncut));
}

function asWord(text: string): RegExp {
  return new RegExp(String.raw`(?<!\w)${RegExp.escape(text.slice(0, 2048))}(?!\w)`, "gi");
}

function passwordsIn(text: string): Range[] {
  if (!SUSPECT.test(text)) return [];
  const quoted = [...text.matchAll(BEFORE_LITERAL)].map(({ 0: lead, index }): Range => {
    const start = index + lead.length;
    return [start, endOfLiteral(text, start)];
  });
  const bare = BARE.flatMap((pattern) =>
    [...text.matchAll(pattern)].map(({ indices }) => indices?.[1] as Range)
  );
  return [...quoted, ...bare];
}

/** Where dialects disagree, the later end. A literal that stays open runs to the end of the text. */
function endOfLiteral(text: string, start: number): number {
  const opening = /\$\w*\$|\\['"]|''(?=[^\s',;)])|['"]/g;
  opening.lastIndex = start;
  const [quote = "'"] = opening.exec(text) ?? [];
  const ends = [false, true].map((backslashes) => {
    for (let at = opening.lastIndex; at < text.length; at++) {
      if (text.startsWith(quote, at)) {
        if (quote[0] === "$" || !text.startsWith(quote, at + quote.length)) {
          return at + quote.length;
        }
        at += 2 * quote.length - 1;
      } else if (backslashes && text[at] === "\\") at++;
    }
    return text.length;
  });
  return Math.max(...ends);
}
