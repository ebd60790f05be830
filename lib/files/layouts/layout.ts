/** How a tool names, orders, divides and records its migrations. Each tool has a file here. */
import type { EngineName } from "../../base/engine_name.ts";
import type { Direction } from "../../base/events.ts";
import type { SqlFile } from "../file.ts";
import type { Listed } from "../listing.ts";
import type { ForeignLedgerFormat } from "./foreign_ledger.ts";
import type { Markers } from "./markers.ts";
import type { Part } from "./parts.ts";

export type Role = "versioned" | "baseline" | "repeatable" | "undo";

export interface Identity {
  readonly role: Role;
  /** Shared by a migration and its undo file. */
  readonly key: string;
}

/** What a folder shows of its tool. */
export interface Clues {
  readonly path: string;
  /** Of every file, SQL or not. */
  readonly names: readonly string[];
  /** The SQL files with a comment line that matches, each with its lines before any statement. */
  commented(
    line: RegExp,
  ): { readonly name: string; readonly header: string; readonly head: string }[];
}

export interface Opened extends Listed {
  readonly file: SqlFile;
}

/** A migration's place in an order that names alone do not give. */
export interface Placement {
  readonly name: string;
  /** What the tool's ledger knows it by, where only the tool's index says that. */
  readonly alias?: string;
  readonly isBaseline?: boolean;
  /** Why it cannot run here. It is thrown only if the migration is to run. */
  readonly refusal?: Error;
}

/** A point in a run. */
export type Moment =
  | "connected"
  | "validating"
  | "validated"
  | `${"before" | "after"} ${"up" | "down" | "each up" | "each down"}`
  | "after versioned"
  | "before repeatables"
  | "after any up";

/** Where, when and by whom files are run. */
export interface RunFacts {
  readonly database: string;
  readonly schema: string;
  readonly user: string;
  readonly folder: string;
  readonly now: Date;
}

export interface Layout {
  readonly name: string;
  /** What a path within the folder is, if anything. Code is refused when it is due. */
  identify(path: string): Identity | undefined;
  /** Orders keys. Two that compare equal are the same version. */
  compare(a: string, b: string): number;
  /** For a tool with an index or dependencies: those of the sorted files that run, in order. */
  arrange?(files: readonly Opened[], others: readonly Listed[]): Placement[];
  /** The path for a new file. `stem` is the version, its separator and the title. */
  pathOf(stem: string, role: Role): string | undefined;
  /** The version for an empty folder, with its separator. */
  firstVersion(now: Date): string;
  /** What to do instead of `new`, where only the tool can write a migration that it would take. */
  readonly insteadOfNew?: string;
  /** For a tool whose comments start the up and down parts of a file, and count in any folder. */
  readonly markers?: Markers;
  /**
   * For a tool that cuts a file's text with no regard for its SQL: the parts to run, in order. None
   * means that there is no undo. Throws `SourceError` for what only the tool can run.
   */
  divide?(file: Part, direction: Direction, engine: EngineName): Part[];
  /** The lines that start the two parts, if `divide` finds the undo in the migration's own file. */
  readonly headings?: Readonly<Record<Direction, string>>;
  /** The tool's own variables, which placeholders fill. The global pattern captures a name. */
  readonly variables?: {
    readonly pattern: RegExp;
    readonly defaults?: Readonly<Record<string, string>>;
  };
  /**
   * The engines on which the tool, left at its defaults, runs a file in a transaction that the file
   * did not begin. The implicit one of a PostgreSQL query with several statements counts. A file's
   * own way out, such as a no-transaction marker, is not considered.
   */
  readonly wrapsOn: readonly EngineName[];
  /** On SQLite, it does not wrap a file that has `PRAGMA foreign_keys`. */
  readonly obeysKeysPragma?: boolean;
  /** On SQLite, its connection has foreign keys on, whatever driver the project chose. */
  readonly enforcesKeys?: boolean;
  /** A file beside a migration that can take it out of transactions. */
  readonly sidecar?: { pathOf(path: string): string; readonly noTransaction: RegExp };
  /** Whether a repeatable that starts like this runs only when it has changed. */
  repeatsOnChange?(head: string): boolean;
  /** When a file that is no migration is to run, if it is one of the tool's callbacks. */
  momentOf?(path: string): Moment | undefined;
  /** The placeholders that its tool fills by itself, by their names in lower case. */
  builtIns?(run: RunFacts, path: string): Readonly<Record<string, string>>;
  /** Its tool creates an undo file with every migration. */
  readonly alwaysHasUndo?: boolean;
  /** Subfolders only group the files, and are no part of a version. */
  readonly allowsSubfolders?: boolean;
  /** What must stand between a version and its title, if the tool takes only one thing. */
  readonly separator?: string;
  /** Its keys are those of the native layout, so `--order`, undo files and repeatables work too. */
  readonly hasNativeNames?: boolean;
  /** A file's name is enough to detect this layout. */
  readonly isDetectedByName?: boolean;
  /** Its files pass for another layout's, until a clue shows the tool. */
  readonly resembles?: { readonly layout: Layout; unless(clues: Clues): boolean };
  /** At the very start of a file, this takes it out of transactions in any layout. */
  readonly noTransactionHeader?: string;
  /** Why a file that its tool knows is no migration here. */
  skipReason?(path: string): string | undefined;
  /** How to read its tool's own ledger. */
  readonly ledger?: ForeignLedgerFormat;
}

/** For a layout that keeps a migration and its undo in one file. */
export function headingsOf({ markers, headings }: Layout): Layout["headings"] {
  return markers ?? headings;
}
