const TEXT = String.raw`'(?:[^']|'')*'`;

/**
 * `status IN ('a', 'b')` on a varchar prints with one cast of the array. Once it has been parsed
 * again, by a restore or a change of the column's type, it prints with a cast of each element.
 */
export function castOnce(definition: string, format: number): string {
  const element = `(?:${TEXT}${format >= 2 ? "|NULL" : ""})::character varying`;
  const plain = respell(definition, `(${element})::text`, (list) => `${list}::text[]`);
  // A function's body is printed with all its parentheses.
  return format >= 2
    ? respell(plain, String.raw`\((${element})\)::text`, (list) => `(${list})::text[]`)
    : plain;
}

/** `cast` matches an element with its cast, and captures it without. */
function respell(definition: string, cast: string, castList: (list: string) => string): string {
  if (!definition.includes("ARRAY[")) return definition;
  return definition.replace(
    new RegExp(String.raw`ARRAY\[${cast}(?:, ${cast})*\]`, "g"),
    (list) => castList(list.replace(new RegExp(cast, "g"), "$1")),
  );
}
