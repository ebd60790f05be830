/** Tells whether a table of unknown make is a ledger of a folder's files. */
import type { Recordable } from "./ledger.ts";
import { stemOf } from "./names.ts";

/** The texts and numbers of one row. */
export type Cells = readonly string[];

/** A shorter number, even a date, could be in any table by chance. */
const TELLING_VERSION = /^\d{10,}$/;
export const VERSION = /^[a-z]?(\d+(?:[-_.:T]\d+)*)/i;
const EXTENSION = /(\.(up|do))?\.[a-z]{2,4}$|\/(migration|up)\.sql$/;
const LIKE_A_MIGRATION = /\.sql$|^v?\d[\d.:_-]*[-_]+\p{L}|^(19|20)\d{12}$|^[\da-f]{64}$/iu;

/** How much a table's name and columns suggest a ledger, and so how little its rows need show. */
export type Likeness = "none" | "columns" | "name and columns";

const LEDGER_NAME = /migrat|evolution|schema.?(version|history|change)|changelog|db.?version/i;
const LEDGER_COLUMN =
  /version|appl(y|ied)|installed|executed|run_|checksum|md5|hash|script|migrat/i;

export function isNamedLikeLedger(table: string): boolean {
  return LEDGER_NAME.test(table);
}

export function likenessOf(table: string, columns: readonly string[]): Likeness {
  const hasVersions = columns.some((column) => /version|_script/i.test(column));
  if (isNamedLikeLedger(table) && hasVersions) return "name and columns";
  return isNamedLikeLedger(table) || columns.some((column) => LEDGER_COLUMN.test(column))
    ? "columns"
    : "none";
}

export class LedgerEvidence<F extends Recordable> {
  /** By each text that can only mean that file, in any table. */
  readonly #named = new Map<string, F>();
  /** By what could mean it in a table that is shaped like a ledger, in plain form. */
  readonly #described = new Map<string, F>();
  readonly #numbered = new Map<string, F>();

  constructor(files: readonly F[]) {
    for (const file of files) {
      const stem = stemOf(file.name).toLowerCase();
      const version = VERSION.exec(stem)?.[1] ?? "";
      const digits = version.replace(/\D/g, "");
      const telling = [
        file.name.toLowerCase(),
        file.checksum,
        ...TELLING_VERSION.test(digits) ? [digits, version] : [],
        // `users` or `v1` could be anything's name.
        ...version !== "" && /\p{L}{2}/u.test(stem) ? [stem] : [],
      ];
      for (const text of telling) this.#named.set(text, file);
      if (/\p{L}{2}/u.test(stem)) {
        this.#described.set(plain(stem.replace(/^v(?=\d)|\.do\b/g, "")), file);
      }
      if (version !== "") this.#numbered.set(plain(version), file);
    }
  }

  /** Most of its rows are about migrations, this folder's or others. */
  isLedger(rows: readonly Cells[], likeness: Likeness): boolean {
    const telling = rows.filter((cells) =>
      this.#fileIn(cells, likeness) || cells.some((cell) => LIKE_A_MIGRATION.test(cell))
    );
    return telling.length > 0 && telling.length >= rows.length / 2;
  }

  filesIn(rows: readonly Cells[], likeness: Likeness): Set<F> {
    return new Set(rows.flatMap((cells) => this.#fileIn(cells, likeness) ?? []));
  }

  #fileIn(cells: Cells, likeness: Likeness): F | undefined {
    const named = firstIn(this.#named, cells.flatMap(namesIn));
    if (named || likeness === "none") return named;
    const numbers = cells.filter((cell) => /^v?\d[\d._]*$/i.test(cell)).map((cell) =>
      plain(cell.replace(/^v/i, ""))
    );
    const words = cells.filter((cell) => /\p{L}{2}/u.test(cell)).map(plain);
    const pairs = numbers.flatMap((number) => words.map((text) => `${number} ${text}`));
    // A row that names some other migration has its number only by chance.
    const isBare = likeness === "name and columns" &&
      !cells.some((cell) => LIKE_A_MIGRATION.test(cell));
    return firstIn(this.#described, [...pairs, ...words]) ??
      firstIn(this.#numbered, isBare ? numbers.slice(0, 2) : []);
  }
}

function firstIn<F>(files: ReadonlyMap<string, F>, keys: readonly string[]): F | undefined {
  return keys.map((key) => files.get(key)).find(Boolean);
}

/** With and without its ending, its folders, and the namespace of an embedded resource. */
export function namesIn(cell: string): string[] {
  const text = cell.normalize().toLowerCase().trim().replaceAll("\\", "/");
  const paths = [text, text.replace(EXTENSION, "")].flatMap((path) => [path, baseOf(path)]);
  return [...paths, text.replace(/^([a-z]\w*\.)+(?=.+\.sql$)/, "")];
}

function baseOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Without case, separators and leading zeros. */
export function plain(text: string): string {
  return text.toLowerCase().replace(/(?<!\d)0+(?=\d)/g, "").replace(/[^\p{L}\p{N}]+/gu, " ").trim();
}
