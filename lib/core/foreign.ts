/** Other tools' ledgers: which of a folder's files each says is applied. */
import type { Row } from "./ledger.ts";
import { compareVersions } from "./names.ts";

export interface KnownFile {
  readonly name: string;
  /** The version, as the file's layout reads it. */
  readonly key: string;
  readonly kind: "versioned" | "repeatable";
  readonly isBaseline: boolean;
}

export interface ForeignChecksum {
  readonly algorithm: "sha256" | "sha384" | "crc32";
  readonly value: string;
}

/** One migration that the other ledger lists. */
export interface ForeignEntry<F extends KnownFile = KnownFile> {
  /** What the other tool calls it. */
  readonly id: string;
  readonly file?: F;
  /** It was started, and is not known to have finished. */
  readonly failure?: "dirty" | "failed";
  readonly checksum?: ForeignChecksum;
}

export interface ForeignTool {
  readonly tool: string;
  /** The layouts of that tool's folders. */
  readonly layouts: readonly string[];
  /** The usual names of its ledger. */
  readonly tables: readonly string[];
  /** Columns that tell this tool's table from the others'. */
  readonly columns: readonly string[];
  readonly binaryColumn?: string;
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[];
}

const isTrue = (value: string | null): boolean => /^(1|t|true)$/i.test(value ?? "");
const isVersion = (text: string): boolean => /^\d+([._]\d+)*$/.test(text);
const digitsOf = ({ name }: KnownFile): string => /\d+/.exec(name)?.[0] ?? "";
const numberOf = (file: KnownFile): string => canonicalId(digitsOf(file));

/** One spelling for a version: `01_2.0` is `1.2`. Any other text stays as it is. */
export function canonicalId(id: string): string {
  if (!isVersion(id)) return id;
  return id.split(/[._]/).map(BigInt).join(".").replace(/(\.0)+$/, "");
}

function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]));
}

/** Gives entries their files. Files that share an id are all applied, as the other tool sees it. */
function withFiles<F extends KnownFile>(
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
function listOf(column: string, idOf: (file: KnownFile) => string): ForeignTool["entries"] {
  return (rows, files) => withFiles(rows.map((row) => ({ id: row[column] ?? "" })), files, idOf);
}

const GOLANG_MIGRATE: ForeignTool = {
  tool: "golang-migrate",
  layouts: ["golang-migrate"],
  tables: ["schema_migrations"],
  columns: ["version", "dirty"],
  // Its one row stands for every version up to that one.
  entries(rows, files) {
    const { version, dirty } = inOrderOf("version", rows)[rows.length - 1];
    const failure = isTrue(dirty) ? "dirty" : undefined;
    const versioned = files.filter(({ kind }) => kind === "versioned");
    const numbers = [...new Set(versioned.map(numberOf))].filter(isVersion);
    // Version -1 is none. It is dirty if undoing the first migration failed.
    const id = version === "-1" && failure ? numbers[0] : version;
    if (!id || !isVersion(id)) return [];
    // With neither its file nor that tool's naming, the row is some other application's.
    const isOurs = numbers.includes(id) || files.some(({ name }) => /\.up\.sql$/i.test(name));
    const earlier = numbers.filter((number) => isOurs && compareVersions(number, id) < 0);
    return withFiles([...earlier.map((id) => ({ id })), { id, failure }], files, numberOf);
  },
};

const GOOSE: ForeignTool = {
  tool: "goose",
  layouts: ["goose"],
  tables: ["goose_db_version"],
  columns: ["version_id", "is_applied"],
  entries(rows, files) {
    const newest = new Map(inOrderOf("id", rows).map((row) => [row.version_id ?? "", row]));
    const applied = [...newest].filter(([id, row]) => id !== "0" && isTrue(row.is_applied));
    return withFiles(applied.map(([id]) => ({ id })), files, numberOf);
  },
};

const SQLX: ForeignTool = {
  tool: "sqlx",
  layouts: ["sqlx", "golang-migrate", "native"],
  tables: ["_sqlx_migrations"],
  columns: ["version", "success", "execution_time", "checksum"],
  binaryColumn: "checksum",
  entries(rows, files) {
    const entries = rows.map(({ version, success, checksum }): ForeignEntry<never> => ({
      id: version ?? "",
      failure: isTrue(success) ? undefined : "failed",
      checksum: { algorithm: "sha384", value: checksum ?? "" },
    }));
    return withFiles(entries, files, numberOf);
  },
};

const PRISMA: ForeignTool = {
  tool: "prisma",
  layouts: ["prisma"],
  tables: ["_prisma_migrations"],
  columns: ["migration_name", "finished_at", "rolled_back_at"],
  entries(rows, files) {
    const entries = rows.filter(({ rolled_back_at }) => rolled_back_at === null)
      .map(({ migration_name, finished_at, checksum }): ForeignEntry<never> => ({
        id: migration_name ?? "",
        failure: finished_at === null ? "failed" : undefined,
        checksum: { algorithm: "sha256", value: checksum ?? "" },
      }));
    return withFiles(entries, files, ({ key }) => key);
  },
};

const FLYWAY: ForeignTool = {
  tool: "flyway",
  layouts: ["flyway"],
  tables: ["flyway_schema_history", "schema_version"],
  columns: ["installed_rank", "version", "type", "script", "success"],
  // The table is a log: a later row about a migration overrides an earlier one.
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[] {
    const byKey = new Map(files.map((file) => [+file.isBaseline + canonicalId(file.key), file]));
    const byScript = new Map(files.map((file) => [file.name.replace(/.*\//, ""), file]));
    const entries = new Map<string, ForeignEntry<F>>();
    const covered = new Map<string, ForeignEntry<F>>();

    for (const row of inOrderOf("installed_rank", rows)) {
      const { version, description, script, checksum } = row;
      const [type, success] = [row.type ?? "", isTrue(row.success)];
      const key = version === null ? `R ${description}`.normalize() : canonicalId(version);
      const isBaseline = type.endsWith("BASELINE");
      const file = byKey.get(+isBaseline + key) ??
        byScript.get(script?.normalize().replace(/.*\//, "") ?? "");
      if (isBaseline && success && (type === "BASELINE" || !file)) {
        for (const file of filesUpTo(key, files)) {
          covered.set(canonicalId(file.key), { id: file.key, file });
        }
      }
      if (type === "SCHEMA" || type === "BASELINE") continue;
      if (type === "DELETE") entries.delete(key);
      else if (type.startsWith("UNDO") && success) {
        entries.delete(key);
        covered.delete(key);
      } else {
        entries.set(key, {
          id: version ?? script ?? "",
          file,
          failure: success ? undefined : "failed",
          checksum: checksum ? { algorithm: "crc32", value: checksum } : undefined,
        });
      }
    }
    const own = new Set([...entries.values()].map(({ file }) => file));
    return [...covered.values().filter(({ file }) => !own.has(file)), ...entries.values()];
  },
};

/** What a Flyway baseline stands for: the migrations up to it, or failing those a baseline file. */
function filesUpTo<F extends KnownFile>(version: string, files: readonly F[]): F[] {
  const earlier = files.filter(({ key }) =>
    isVersion(key) && isVersion(version) && compareVersions(key, version) <= 0
  );
  const ordinary = earlier.filter(({ isBaseline }) => !isBaseline);
  return ordinary.length > 0 ? ordinary : earlier.slice(-1);
}

/** Where two could be meant, the first wins. */
export const FOREIGN_TOOLS: readonly ForeignTool[] = [
  GOLANG_MIGRATE,
  GOOSE,
  FLYWAY,
  SQLX,
  PRISMA,
  {
    tool: "sql-migrate",
    layouts: ["sql-migrate"],
    tables: ["gorp_migrations"],
    columns: ["id", "applied_at"],
    entries: listOf("id", ({ name }) => name),
  },
  {
    tool: "diesel",
    layouts: ["diesel"],
    tables: ["__diesel_schema_migrations"],
    columns: ["version", "run_on"],
    entries: listOf("version", ({ key }) => key),
  },
  {
    tool: "dbmate",
    layouts: ["dbmate"],
    tables: ["schema_migrations"],
    columns: ["version"],
    entries: listOf("version", digitsOf),
  },
];
