/** Tells whether a table of unknown make is a ledger of a folder's files. */
import type { Recordable } from "./ledger.ts";
import { stemOf } from "./names.ts";

/** The texts and numbers of one row. */
export type Cells = readonly string[];

/** A shorter number, even a date, could be in any table by chance. */
const TELLING_VERSION = /^\d{10,}$/;
const VERSION = /^[a-z]?(\d+(?:[-_.:T]\d+)*)/i;
const EXTENSION = /(\.(up|do))?\.[a-z]{2,4}$|\/(migration|up)\.sql$/;
const LIKE_A_MIGRATION = /\.sql$|^v?\d[\d.:_-]*[-_]+\p{L}|^(19|20)\d{12}$|^[\da-f]{64}$/iu;

export class LedgerEvidence<F extends Recordable> {
  /** By each text that by itself can only mean that file. */
  readonly #named = new Map<string, F>();
  /** By its number and its words, which count only together. */
  readonly #described = new Map<string, F>();

  constructor(files: readonly F[]) {
    for (const file of files) {
      const stem = stemOf(file.name).replace(/.*\//, "").toLowerCase();
      const version = VERSION.exec(stem)?.[1] ?? "";
      const digits = version.replace(/\D/g, "");
      const telling = [
        file.name.toLowerCase(),
        file.checksum,
        ...TELLING_VERSION.test(digits) ? [digits, version] : [],
        // `users` or `v1` could be anything's name.
        ...version !== "" && file.description !== "" && /\p{L}{2}/u.test(stem) ? [stem] : [],
      ];
      for (const text of telling) this.#named.set(text, file);
      if (version !== "") this.#described.set(`${plain(version)} ${plain(file.description)}`, file);
    }
  }

  /** Most of its rows are about migrations, this folder's or others. */
  isLedger(rows: readonly Cells[]): boolean {
    const telling = rows.filter((cells) =>
      this.#fileIn(cells) || cells.some((cell) => LIKE_A_MIGRATION.test(cell))
    );
    return telling.length > 0 && telling.length >= rows.length / 2;
  }

  filesIn(rows: readonly Cells[]): Set<F> {
    return new Set(rows.flatMap((cells) => this.#fileIn(cells) ?? []));
  }

  #fileIn(cells: Cells): F | undefined {
    for (const cell of cells) {
      const text = cell.normalize().toLowerCase().trim().replaceAll("\\", "/");
      const forms = [text, text.replace(EXTENSION, "")].flatMap((path) => [path, baseOf(path)]);
      const file = forms.map((form) => this.#named.get(form)).find(Boolean);
      if (file) return file;
    }
    const numbers = cells.filter((cell) => /^v?\d[\d._]*$/i.test(cell));
    return numbers.flatMap((number) =>
      cells.flatMap((words) =>
        /\p{L}/u.test(words)
          ? this.#described.get(`${plain(number.replace(/^v/i, ""))} ${plain(words)}`) ?? []
          : []
      )
    )[0];
  }
}

function baseOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Without case, separators and leading zeros. */
function plain(text: string): string {
  return text.toLowerCase().replace(/(?<!\d)0+(?=\d)/g, "").replace(/[^\p{L}\p{N}]+/gu, " ").trim();
}
