const HIDDEN = "***";
const QUOTED = String.raw`[EN]?'(?:[^'\\]|\\.|'')*'?|"(?:[^"\\]|\\.)*"?`;

/** Each pattern's first group is what comes before the password. */
const PASSWORDS: readonly RegExp[] = [
  /(:\/\/[^\s:/]{0,128}:)\S{0,2048}(?=@)/g,
  /((?:^|[\s"'=])[^\s:"'=]{0,128}:)\S{1,256}(?=:[^\s:]{0,128}:(?:tcp|socket):)/g,
  new RegExp(String.raw`(\b(?:ssl)?password=)(?:${QUOTED}|[^\s&'"]+)`, "gi"),
  new RegExp(
    String
      .raw`((?:PASSWORD(?:\s+FOR\s+\S+)?\s*[=(]?|\bIDENTIFIED\s+(?:(?:WITH|VIA)\s+\S+\s+)?(?:BY|AS|USING))\s*)(?:${QUOTED})`,
    "gi",
  ),
];

/** Hides the passwords in connection strings and in SQL that sets one. */
export function redact(text: string): string {
  return PASSWORDS.reduce((safe, pattern) => safe.replace(pattern, `$1${HIDDEN}`), text);
}
