import { type Place, placeOf, type Position } from "./position.ts";
import { redact } from "./redact.ts";

/** A place in a migration file. */
export interface Location extends Position {
  /** The file's path, starting with the migrations folder as it was given. */
  readonly file: string;
  /** The command that included the file, if it is not the migration's own. */
  readonly includedFrom?: Location;
}

/** A few lines of a file, for showing an error in its place. */
export interface Excerpt {
  /** The number of the first of `lines`. */
  readonly firstLine: number;
  /** The lines, long ones shortened. */
  readonly lines: readonly string[];
  /** The index in the failing line, as shortened, that the error points at. */
  readonly caret: number;
}

/** Something a check found, and what to do about it. */
export interface Finding {
  /** The sort of finding, such as `changed`, `missing` or `out-of-order`. */
  readonly kind: string;
  /** The migration or file concerned. */
  readonly name: string;
  /** What is wrong. */
  readonly message: string;
  /** What to do next. */
  readonly hint: string;
  /** Where in the file, if the finding has a place. */
  readonly location?: Location;
}

/** What any error may carry beside its message. */
export interface ErrorDetails {
  /** What to do next. */
  hint?: string;
  /** The file and place at fault. */
  location?: Location;
  /** The lines around `location`. */
  excerpt?: Excerpt;
  /** The engine's own code: an SQLSTATE, a MySQL error number or a SQLite result code. */
  engineCode?: string;
  /** The engine's further explanation. */
  detail?: string;
  /** What state the database is in now, as a sentence. */
  state?: string;
  /** The migrations that this run completed before it stopped. */
  completed?: readonly string[];
  /** The migration that it stopped in. */
  failed?: string;
}

/** The base of every error that the library throws on purpose. */
export abstract class MutastructuraError extends Error {
  /** A stable name for the class of error. */
  abstract readonly code: string;
  /** Where it happened, what it left behind and what to do next. */
  readonly details: ErrorDetails;

  /** Makes an error from what went wrong and what else is known. */
  constructor(message: string, details: ErrorDetails = {}) {
    super(redact(message));
    this.name = new.target.name;
    this.details = details;
  }
}

/** The options are wrong or contradict each other. Nothing was changed. */
export class UsageError extends MutastructuraError {
  /** Always `usage`. */
  readonly code = "usage";
}

/** A file or the migrations folder cannot be used as it is. */
export class FileError extends MutastructuraError {
  /** Always `file`. */
  readonly code = "file";
}

/** The database cannot be reached, locked or used as it is. */
export class DatabaseError extends MutastructuraError {
  /** Always `database`. */
  readonly code = "database";
}

/** A statement of a migration failed, or an earlier run left one in doubt. */
export class MigrationError extends MutastructuraError {
  /** Always `migration`. */
  readonly code = "migration";
}

/** The `signal` option aborted the run. */
export class InterruptedError extends MutastructuraError {
  /** Always `interrupted`. */
  readonly code = "interrupted";
}

/** A check stopped the run before anything was changed. */
export class FindingsError extends MutastructuraError {
  /** Always `findings`. */
  readonly code = "findings";
  /** Everything that the check found. */
  readonly findings: readonly Finding[];

  /** Makes an error from a summary and the findings behind it. */
  constructor(message: string, findings: readonly Finding[]) {
    super(message);
    this.findings = findings;
  }
}

/** A fault in a text, raised by code that does not know which file the text came from. */
export class SourceError extends Error {
  position: Place;
  readonly hint: string;

  constructor(message: string, place: Place, hint: string) {
    super(message);
    this.position = placeOf(place);
    this.hint = hint;
  }
}

/** The statement is well-formed, but running it would do harm. */
export class ForbiddenStatement extends SourceError {}

export function messageOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  // Deno appends the system call and the path, which our own messages already name.
  return message.replace(/ \(os error \d+\).*$/s, "");
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new InterruptedError("Interrupted.");
}
