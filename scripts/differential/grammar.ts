/**
 * What a grammar is. Each is written from what its engine accepts, never from what our lexer knows.
 *
 * All have the same seed tables. A statement reads or changes `items`, and writes the state that it
 * finds into `seen`, so that lost state shows in the rows. `gate (n)` holds 1, 2 and 3, and is there
 * to make statements fail. A column that takes a counter's values is named `drawn`.
 */

export interface Choices {
  /** A number for names, which no other topic of the file has. */
  readonly n: number;
  pick<T>(...items: T[]): T;
}

/** A statement, or several that stay next to each other. */
export type Part = string | readonly string[];

/** Parts that belong together. They keep their order, but those of other topics come between. */
export type Topic = (choices: Choices) => Part[];

export interface Grammar {
  /** Fills an empty database, `gate` aside. */
  readonly seed: string;
  /** Statements for the start of a file, and for its end. */
  readonly leading: readonly string[];
  readonly trailing: readonly string[];
  /** Schema, rows, routines and odd spellings. */
  readonly work: readonly Topic[];
  /** Connection state, set and later observed. */
  readonly state: readonly Topic[];
  /** The file's own transactions, and statements that cannot be in one. */
  readonly divisions: readonly Topic[];
  readonly failures: readonly Topic[];
  /** An expression that is an error only on the row of `gate` with this value. */
  failsAt(value: number): string;
  /** Statements that evaluate it on each row of `gate`, and leave nothing behind if it fails. */
  readers(expression: string): string[];
  /** The same, but a failure may leave something behind, so they never stand in for another. */
  untidyReaders(expression: string): string[];
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
