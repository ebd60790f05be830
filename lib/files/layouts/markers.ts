/** The comments with which some tools keep the up and the down part of a migration in one file. */
import type { Direction } from "../../base/events.ts";
import type { Lexed } from "../../sql/dialect.ts";
import type { Substitution } from "../../sql/placeholders.ts";
import type { SqlFile } from "../file.ts";

/** What a marker comment says about the statements after it. */
export interface Marker {
  readonly section?: Direction;
  readonly noTransaction?: boolean;
}

export interface Markers {
  /** Wider than what the tool itself takes: a down marker that is missed lets its part run. */
  readonly pattern: RegExp;
  /** An up or down marker as the tool itself takes it. */
  readonly exact: RegExp;
  /** Nothing if the marker is unknown. */
  read(comment: string): Marker | undefined;
  /** A quick test of a long text: without this, it has no marker. */
  readonly prefilter: RegExp;
  /** The word by which a misspelt marker is still known. */
  readonly keyword: string;
  readonly up: string;
  readonly down: string;
  /** A marker that takes the whole file out of transactions, wherever it stands. */
  readonly noTransaction?: RegExp;
  /** For a tool that fills variables of its own into the SQL. */
  readonly variables?: {
    in(file: SqlFile): Variables;
    /** The names in a text that a placeholder would fill too. */
    namesIn(text: string): string[];
  };
}

export interface Variables {
  /** What to fill into a statement, given the placeholders. Statements must come in their order. */
  substitutionFor(statement: Lexed, placeholders?: Substitution): Substitution | undefined;
}

const COMMENT = String.raw`^(?:--+|#|/\*)\s*`;

export function comment(body: RegExp): RegExp {
  return new RegExp(`${COMMENT}(?:${body.source})`, "i");
}

export function wordsAfter(tool: string, text: string): string[] {
  const lower = text.toLowerCase();
  return lower.slice(lower.indexOf(tool) + tool.length).match(/\w+/g) ?? [];
}
