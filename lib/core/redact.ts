/** Finds passwords in connection strings and in SQL, and hides them. */
const HIDDEN = "***";
/** Most texts have nothing to hide, and some are very long. */
const SUSPECT = /password|identified|:\/\/|:(?:tcp|socket):|at or near "/i;
/** What a password may have in common with a message by chance. */
const SHORTEST_ECHO = 3;

const GAP = String.raw`(?:\s|/\*(?:[^*]|\*(?!/)){0,200}\*/|--[^\n]{0,200}\n)`;
const ACCOUNT = String.raw`(?:'[^']*'|"[^"]*"|[^\s'"=]){1,300}`;
/** Not the end of a quoted word, as in `column "password" of` or `('password', 1)`. */
const PASSWORD = String.raw`PASSWORD(?!['"](?:[\s,.;:)=]|$))`;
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
    // PostgreSQL quotes the token at fault, with nothing to show whether it is a password.
    String.raw`at or near "(?!")`,
  ].map((lead) => String.raw`${lead}(?=(?:[EN]|U&|_\w+\s*)?\\?['"]|\$\w*\$)`).join("|"),
  "gi",
);

/** In each, the one group is a password without quotes. */
const BARE: readonly RegExp[] = [
  /:\/\/[^\s:/]{0,128}:(\S{0,2048})(?=@)/dg,
  /(?:^|[\s"'=])[^\s:"'=]{0,128}:(\S{1,256})(?=:[^\s:]{0,128}:(?:tcp|socket):)/dg,
  /\b(?:ssl)?password=(?=[^\s&'"])((?:[^\s&'"\\]|\\.){1,2048})/dgi,
  // The quotes were forgotten, as happens around a placeholder.
  new RegExp(String.raw`${ROLE_PASSWORD}\s+(?!NULL\b|${POLICY}|%L)${UNQUOTED}`, "dgi"),
  new RegExp(String.raw`\bIDENTIFIED\s+BY\s+(?!(?:PASSWORD|RANDOM)\b)${UNQUOTED}`, "dgi"),
  // An argument of `format` or `quote_literal`, for a statement that is put together.
  /PASSWORD\s+(?:%L[^;]{0,200}?'\s*,|'\s*\|\|\s*quote_literal\s*\()([^;]{1,2048}?)(?=\)\s*(?:;|$)|$)/dgi,
];

type Span = readonly [start: number, end: number];

export function redact(text: string): string {
  let [safe, done] = ["", 0];
  for (const [start, end] of passwordsIn(text).sort(([a], [b]) => a - b)) {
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
  const pieces = passwordsIn(sql).flatMap(([start, end]) => {
    const password = sql.slice(start, end);
    return [password, ...password.split(/[^\p{L}\p{N}_]+/u)];
  }).filter(({ length }) => length >= SHORTEST_ECHO);
  // MySQL quotes from the fault on, and may cut a password short.
  const isQuoted = pieces.length > 0 && / near '.*' at line \d+$/s.test(message);
  if (isQuoted) return message.replace(/ near '.*'(?= at line \d+$)/s, ` near '${HIDDEN}'`);
  return redact(pieces.reduce((safe, piece) => safe.replace(asWord(piece), HIDDEN), message));
}

function asWord(text: string): RegExp {
  return new RegExp(String.raw`(?<!\w)${RegExp.escape(text.slice(0, 2048))}(?!\w)`, "gi");
}

function passwordsIn(text: string): Span[] {
  if (!SUSPECT.test(text)) return [];
  const quoted = [...text.matchAll(BEFORE_LITERAL)].map(({ 0: lead, index }): Span => {
    const start = index + lead.length;
    return [start, endOfLiteral(text, start)];
  });
  const bare = BARE.flatMap((pattern) =>
    [...text.matchAll(pattern)].map(({ indices }) => indices?.[1] as Span)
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
