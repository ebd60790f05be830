/** How a tool names, orders, divides and records its migrations. Each tool has a file here. */
import type { ForeignLedgerFormat } from "./foreign_ledger.ts";
import type { Markers } from "./markers.ts";

export type Role = "versioned" | "baseline" | "repeatable" | "undo";

export interface Identity {
  readonly role: Role;
  /** Shared by a migration and its undo file. */
  readonly key: string;
}

export interface Layout {
  readonly name: string;
  /** What a path within the folder is, if it is part of this layout at all. */
  identify(path: string): Identity | undefined;
  /** Orders keys. Two that compare equal are the same version. */
  compare(a: string, b: string): number;
  /** The path for a new file. `stem` is the version, its separator and the title. */
  pathOf(stem: string, role: Role): string | undefined;
  /** The version for an empty folder, with its separator. */
  firstVersion(now: Date): string;
  /** For a layout with the up and down parts in one file. */
  readonly markers?: Markers;
  /** A file beside a migration that can take it out of transactions. */
  readonly sidecar?: { pathOf(path: string): string; readonly noTransaction: RegExp };
  /** Repeatables run only when they have changed. */
  readonly repeatsOnChange?: boolean;
  /** Its tool creates an undo file with every migration. */
  readonly alwaysHasUndo?: boolean;
  /** Subfolders only group the files, and are no part of a version. */
  readonly allowsSubfolders?: boolean;
  /** What must stand between a version and its title, if the tool takes only one thing. */
  readonly separator?: string;
  /** A file's name is enough to detect this layout. Without this or `markers`, it must be chosen. */
  readonly isDetectedByName?: boolean;
  /** At the very start of a file, this takes it out of transactions in any layout. */
  readonly noTransactionHeader?: string;
  /** Why a file that its tool knows is no migration here. */
  skipReason?(path: string): string | undefined;
  /** How to read its tool's own ledger. */
  readonly ledger?: ForeignLedgerFormat;
}
