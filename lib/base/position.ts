/** A place in a text. Both numbers count from 1. */
export interface Position {
  /** The line. */
  readonly line: number;
  /** The column, in UTF-16 code units. */
  readonly column: number;
}

/** A position in a migration's own file. Where that includes another, the place goes on in it. */
export interface Place extends Position {
  readonly included?: Place & { readonly file: string };
}

/** A place and nothing else, of something that has one. */
export function placeOf({ line, column, included }: Place): Place {
  return included ? { line, column, included } : { line, column };
}

/** Where `offset` lies, in a text that itself starts at `start`. */
export function positionIn(text: string, offset: number, start: Place): Place {
  const { included } = start;
  if (included) {
    return { ...placeOf(start), included: { ...included, ...positionIn(text, offset, included) } };
  }
  let { line } = start;
  let lineStart = 1 - start.column;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

/** The included file in which the text itself is, if it is not in the migration's own. */
export function innermost(
  { included }: Omit<Place, "column">,
): (Position & { file: string }) | undefined {
  if (!included) return undefined;
  const { file, line, column } = included;
  return innermost(included) ?? { file, line, column };
}

/** For a message: `line 3`, or `line 3 of parts/a.sql`. */
export function lineOf(place: Omit<Place, "column">): string {
  const inner = innermost(place);
  return inner ? `line ${inner.line} of ${inner.file}` : `line ${place.line}`;
}
