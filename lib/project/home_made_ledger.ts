/** Reads a ledger that no known tool wrote. Whatever it leaves in doubt is put to a person. */
import { DatabaseError, UsageError } from "../base/errors.ts";
import { someOf } from "../base/text.ts";
import type { SqlFile } from "../files/file.ts";
import type { Migration } from "../files/folder.ts";
import { type ForeignEntry, sole, withGaps } from "../files/layouts/foreign_ledger.ts";
import type { Row } from "../history/ledger.ts";
import { namesIn, plain, VERSION } from "../history/ledger_evidence.ts";
import { stemOf } from "../history/names.ts";
import { type ForeignLedger, partedByUndone, rowsOf } from "./foreign_ledgers.ts";
import type { Project } from "./project.ts";

export const HOME_MADE = "home-made";

/** In any other column, a small number may merely count the rows. */
const VERSION_COLUMN = /version|revision|migration|number/;
const OUTCOME_COLUMN =
  /succe|status|state$|direction|action|result|^ok$|done|complete|finished|applied$|executed$|active|outcome|operation/;
const GOOD_OUTCOME =
  /^(1|t|true|y|yes|ok|up|apply|applied|succe\w+|done|completed?|finished|executed|migrated|\d{4}-\d\d.*|\d{10,})$/i;
const TROUBLE_COLUMN = /(dirty|fail|error|rolled.?back|reverted|undone|deleted|exit|return.?code)/;
/** In any column. */
const BAD_OUTCOME = /^(fail\w*|error|roll\w*.?back|revert\w*|pending|running|skipped|aborted)$/i;
const TIME_COLUMN = /(applied|executed|installed|run|ran|migrated).?(at|on|time|date)/;
const NO_TROUBLE = /^(0|f|false|n|no|)$/i;
/** By the length of a digest in hex. */
const ALGORITHMS = new Map([[32, "md5"], [40, "sha1"], [64, "sha256"], [96, "sha384"], [
  128,
  "sha512",
]]);

type Finder = (cell: string, holdsVersions: boolean) => Migration | undefined;

/** The file that each row names in one column. */
interface Reading {
  readonly column: string;
  readonly files: readonly (Migration | undefined)[];
}

export async function homeMadeLedger(
  project: Project,
  table: string,
  given: string | undefined,
): Promise<ForeignLedger> {
  const rows = await rowsOf(project, table);
  if (rows.length === 0) {
    throw new DatabaseError(`${table} is missing or empty.`, {
      hint: "Check the name, its schema and its letter case.",
    });
  }
  const { migrations } = project.folder;
  const { column, files } = chooseColumn(table, rows, migrations, given?.toLowerCase());
  // Digests that match no file at all are of something else than its bytes.
  const digests = Object.keys(rows[0]).find((name) =>
    rows.some((row, at) => files[at] && matches(row[name] ?? "", files[at].up.source.file))
  );
  const troubled = new Set(
    rows.filter((row) => isTroubled(row, rows, column)).map((row) => row[column]),
  );
  const entries = rows.map((row, at): ForeignEntry<Migration> => ({
    id: row[column] ?? "",
    file: files[at],
    failure: troubled.has(row[column]) ? "unfinished" : undefined,
    checksum: digests && row[digests] || undefined,
  }));
  const once = [...new Map(entries.map((entry) => [entry.id, entry])).values()];
  return {
    tool: HOME_MADE,
    format: { tables: [table], columns: [column], entries: () => [], matches },
    fitsFolder: false,
    table,
    ...partedByUndone(withGaps(once, migrations), project),
  };
}

function chooseColumn(
  table: string,
  rows: readonly Row[],
  migrations: readonly Migration[],
  given: string | undefined,
): Reading {
  const columns = Object.keys(rows[0]);
  const hint = `Name the column of names or versions with --from-column: ${columns.join(", ")}.`;
  if (given !== undefined && !columns.includes(given)) {
    throw new UsageError(`${table} has no column "${given}".`, { hint });
  }
  const found = ({ files }: Reading): number => files.filter(Boolean).length;
  const readWith = (find: Finder): Reading[] =>
    (given === undefined ? columns : [given]).map((column): Reading => {
      const holdsVersions = column === given || VERSION_COLUMN.test(column);
      return { column, files: rows.map((row) => find(row[column] ?? "", holdsVersions)) };
    }).sort((a, b) => found(b) - found(a));
  // A title may be used twice, so it leads only where the table has nothing better.
  const exact = readWith(byNameOrVersion(migrations));
  const titled = readWith(byTitleOrChecksum(migrations));
  const [best, ...others] = found(exact[0]) > 0 ? [...exact, ...titled] : titled;
  if (found(best) === 0) {
    const values = given === undefined ? undefined : rows.map((row) => row[given] ?? "NULL");
    throw new DatabaseError(`No row of ${table} is seen to name a file of this folder.`, {
      detail: values && `${given} holds ${someOf(values, 3)}.`,
      hint: `${hint} Or record what has run with \`mutastructura baseline NAME\`.`,
    });
  }
  const rival = others.find(({ column, files }) =>
    column !== best.column && files.some((file, at) => file && file !== best.files[at])
  );
  if (!rival) return best;
  throw new UsageError(`In ${table}, ${best.column} and ${rival.column} name different files.`, {
    hint,
  });
}

function byNameOrVersion(migrations: readonly Migration[]): Finder {
  const stem = ({ name }: Migration): string => stemOf(name).replace(/^v(?=\d)|\.do\b/gi, "");
  const byName = Map.groupBy(migrations, ({ name }) => name.toLowerCase());
  const byStem = Map.groupBy(migrations, (file) => plain(stem(file)));
  const byVersion = Map.groupBy(migrations, (file) => versionIn(stem(file)));
  return (cell, holdsVersions) => {
    if (/^v?\d[\d._:-]*$/i.test(cell)) {
      const version = versionIn(cell);
      return holdsVersions || /^\d{10,}$/.test(version) ? sole(byVersion.get(version)) : undefined;
    }
    const texts = namesIn(cell);
    return sole([
      ...texts.map((text) => byName.get(text)),
      ...texts.map((text) => byStem.get(plain(text.replace(/^v(?=\d)/, "")))),
    ].find(Boolean));
  };
}

function byTitleOrChecksum(migrations: readonly Migration[]): Finder {
  const byTitle = Map.groupBy(migrations, ({ description }) => plain(description));
  const byChecksum = Map.groupBy(migrations, ({ checksum }) => checksum);
  return (cell) =>
    /\p{L}/u.test(cell)
      ? sole(byChecksum.get(cell.toLowerCase()) ?? byTitle.get(plain(cell)))
      : undefined;
}

/** A time is the same version with its separators or without. */
function versionIn(text: string): string {
  const version = VERSION.exec(text)?.[1] ?? "";
  const digits = version.replace(/\D/g, "");
  return digits.length >= 10 ? digits : plain(version);
}

function isTroubled(row: Row, rows: readonly Row[], naming: string): boolean {
  return Object.entries(row).some(([column, value]) => {
    if (column === naming) return false;
    if (TROUBLE_COLUMN.test(column)) return !NO_TROUBLE.test(value ?? "");
    if (OUTCOME_COLUMN.test(column)) return !GOOD_OUTCOME.test(value ?? "");
    if (TIME_COLUMN.test(column)) return !value && rows.some((other) => other[column]);
    return BAD_OUTCOME.test(value ?? "");
  });
}

function matches(digest: string, file: SqlFile): boolean {
  const algorithm = /^[\da-f]+$/i.test(digest) ? ALGORITHMS.get(digest.length) : undefined;
  return algorithm !== undefined && file.matches(digest, algorithm);
}
