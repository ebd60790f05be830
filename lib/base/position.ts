/** A place in a text. Both numbers count from 1. */
export interface Position {
  /** The line. */
  readonly line: number;
  /** The column, in UTF-16 code units. */
  readonly column: number;
}

/** Where `offset` lies, in a text that itself starts at `start`. */
export function positionIn(text: string, offset: number, start: Position): Position {
  let { line } = start;
  let lineStart = 1 - start.column;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}
