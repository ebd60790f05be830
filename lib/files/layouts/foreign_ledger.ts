/** Other tools' ledgers: which of a folder's files each says is applied. */
import type { Row } from "../../history/ledger.ts";
import type { Dialect } from "../../sql/dialect.ts";
import type { SqlFile } from "../file.ts";
import type { StandIn } from "./stand_in.ts";

export interface KnownFile {
  readonly name: string;
  /** The version, as the file's layout reads it. */
  readonly key: string;
  /** What the tool's index calls it. */
  readonly alias?: string;
  readonly kind: "versioned" | "repeatable";
  readonly isBaseline: boolean;
  readonly up: { readonly source: { readonly file: SqlFile; readonly dialect: Dialect } };
}

/** One migration that the other ledger lists. */
export interface ForeignEntry<F extends KnownFile = KnownFile> {
  /** What the other tool calls it. */
  readonly id: string;
  readonly file?: F;
  /** It is not known to have finished; or it has no row, though later migrations have. */
  readonly failure?: "dirty" | "failed" | "unfinished" | "unlisted";
  readonly checksum?: string;
  /** The file's checksum, where that takes more to work out than `matches` is given. */
  readonly actual?: string;
}

export interface ForeignLedgerFormat {
  /** Other layouts that the tool's folders may be taken for. */
  readonly otherLayouts?: readonly string[];
  /** The usual names of its ledger. One with a schema is looked for on PostgreSQL only. */
  readonly tables: readonly string[];
  /** Columns that tell this tool's table from the others'. In lower case, as in rows. */
  readonly columns: readonly string[];
  /** A further test, where the columns could be a home-made table's. */
  fits?(rows: readonly Row[]): boolean;
  readonly binaryColumn?: string;
  /** Absent if the tool leaves it to a migration, or to a server, to make the table. */
  readonly standIn?: StandIn;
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

/**
 * For a tool that runs only what follows its newest row. An earlier file with no row may have been
 * skipped by mistake, or be in the database by other means, so a person must say.
 */
export function withGaps<F extends KnownFile>(
  entries: readonly ForeignEntry<F>[],
  files: readonly F[],
): ForeignEntry<F>[] {
  const listed = new Set(entries.map(({ file }) => file));
  const start = files.findLastIndex((file) => file.isBaseline && listed.has(file));
  const end = files.findLastIndex((file) => file.kind === "versioned" && listed.has(file));
  const gaps = files.slice(start + 1, end + 1)
    .filter((file) => file.kind === "versioned" && !file.isBaseline && !listed.has(file));
  return [
    ...entries,
    ...gaps.map((file) => ({ id: file.name, file, failure: "unlisted" as const })),
  ];
}

export function withoutEnding({ name }: Pick<KnownFile, "name">): string {
  return name.replace(/\.\w+$/, "");
}

/** What fits two files names neither. */
export function sole<F>(files: readonly F[] = []): F | undefined {
  return files.length === 1 ? files[0] : undefined;
}
