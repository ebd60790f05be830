/** Other tools' ledgers: which of a folder's files each says is applied. */
import type { Row } from "../../history/ledger.ts";
import type { SqlFile } from "../file.ts";

export interface KnownFile {
  readonly name: string;
  /** The version, as the file's layout reads it. */
  readonly key: string;
  readonly kind: "versioned" | "repeatable";
  readonly isBaseline: boolean;
}

/** One migration that the other ledger lists. */
export interface ForeignEntry<F extends KnownFile = KnownFile> {
  /** What the other tool calls it. */
  readonly id: string;
  readonly file?: F;
  /** It was started, and is not known to have finished. */
  readonly failure?: "dirty" | "failed";
  readonly checksum?: string;
}

export interface ForeignLedgerFormat {
  /** Other layouts that the tool's folders may be taken for. */
  readonly otherLayouts?: readonly string[];
  /** The usual names of its ledger. */
  readonly tables: readonly string[];
  /** Columns that tell this tool's table from the others'. */
  readonly columns: readonly string[];
  readonly binaryColumn?: string;
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[];
  /** For a ledger with checksums: whether one is that of a file. */
  matches?(checksum: string, file: SqlFile, text: () => Iterable<string>): boolean;
}

export const isTrue = (value: string | null): boolean => /^(1|t|true)$/i.test(value ?? "");
export const isVersion = (text: string): boolean => /^\d+([._]\d+)*$/.test(text);
export const digitsOf = ({ name }: KnownFile): string => /\d+/.exec(name)?.[0] ?? "";
export const numberOf = (file: KnownFile): string => canonicalId(digitsOf(file));

/** One spelling for a version: `01_2.0` is `1.2`. Any other text stays as it is. */
export function canonicalId(id: string): string {
  if (!isVersion(id)) return id;
  return id.split(/[._]/).map(BigInt).join(".").replace(/(\.0)+$/, "");
}

export function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]));
}

/** Gives entries their files. Files that share an id are all applied, as the other tool sees it. */
export function withFiles<F extends KnownFile>(
  entries: readonly ForeignEntry<never>[],
  files: readonly F[],
  idOf: (file: F) => string,
): ForeignEntry<F>[] {
  const byId = Map.groupBy(files.filter(({ kind }) => kind === "versioned"), idOf);
  return entries.flatMap((entry): ForeignEntry<F>[] =>
    byId.get(entry.id.normalize())?.map((file) => ({ ...entry, file })) ?? [entry]
  );
}

/** For a ledger that is simply a list. */
export function listOf(
  column: string,
  idOf: (file: KnownFile) => string,
): ForeignLedgerFormat["entries"] {
  return (rows, files) => withFiles(rows.map((row) => ({ id: row[column] ?? "" })), files, idOf);
}
