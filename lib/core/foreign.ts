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
  /** The layout of that tool's folders. */
  readonly layout: string;
  readonly table: string;
  /** Columns that tell this tool's table from the others'. */
  readonly columns: readonly string[];
  readonly binaryColumn?: string;
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[];
}

const isTrue = (value: string | null): boolean => /^(1|t|true)$/i.test(value ?? "");
const isVersion = (text: string): boolean => /^\d+([._]\d+)*$/.test(text);
const digitsOf = ({ name }: KnownFile): string => /\d+/.exec(name)?.[0] ?? "";

function withNumber<F extends KnownFile>(files: readonly F[], version: string): F | undefined {
  return files.find((file) => digitsOf(file).replace(/^0+(?=\d)/, "") === version);
}

function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]));
}

/** For a ledger that is simply a list. */
function listOf(column: string, idOf: (file: KnownFile) => string): ForeignTool["entries"] {
  return (rows, files) => {
    const byId = new Map(files.map((file) => [idOf(file), file]));
    return rows.map((row) => row[column] ?? "").map((id) => ({
      id,
      file: byId.get(id.normalize()),
    }));
  };
}

const GOLANG_MIGRATE: ForeignTool = {
  tool: "golang-migrate",
  layout: "golang-migrate",
  table: "schema_migrations",
  columns: ["version", "dirty"],
  // Its one row stands for every version up to that one.
  entries([{ version, dirty }], files) {
    const id = version ?? "";
    const failure = isTrue(dirty) ? "dirty" : undefined;
    if (!isVersion(id)) return failure ? [{ id, failure }] : [];
    const earlier = files.filter((file) =>
      digitsOf(file) && compareVersions(digitsOf(file), id) < 0
    );
    return [...earlier.map((file) => ({ id: digitsOf(file), file })), {
      id,
      file: withNumber(files, id),
      failure,
    }];
  },
};

const GOOSE: ForeignTool = {
  tool: "goose",
  layout: "goose",
  table: "goose_db_version",
  columns: ["version_id", "is_applied"],
  entries(rows, files) {
    const newest = new Map(inOrderOf("id", rows).map((row) => [row.version_id ?? "", row]));
    return [...newest].filter(([id, row]) => id !== "0" && isTrue(row.is_applied))
      .map(([id]) => ({ id, file: withNumber(files, id) }));
  },
};

const SQLX: ForeignTool = {
  tool: "sqlx",
  layout: "golang-migrate",
  table: "_sqlx_migrations",
  columns: ["version", "success", "execution_time", "checksum"],
  binaryColumn: "checksum",
  entries: (rows, files) =>
    rows.map(({ version, success, checksum }) => ({
      id: version ?? "",
      file: withNumber(files, version ?? ""),
      failure: isTrue(success) ? undefined : "failed",
      checksum: { algorithm: "sha384", value: checksum ?? "" },
    })),
};

const PRISMA: ForeignTool = {
  tool: "prisma",
  layout: "prisma",
  table: "_prisma_migrations",
  columns: ["migration_name", "finished_at", "rolled_back_at"],
  entries: (rows, files) =>
    rows.filter(({ rolled_back_at }) => rolled_back_at === null).map((row) => ({
      id: row.migration_name ?? "",
      file: files.find(({ key }) => key === row.migration_name?.normalize()),
      failure: row.finished_at === null ? "failed" : undefined,
      checksum: { algorithm: "sha256", value: row.checksum ?? "" },
    })),
};

const FLYWAY: ForeignTool = {
  tool: "flyway",
  layout: "flyway",
  table: "flyway_schema_history",
  columns: ["installed_rank", "version", "type", "script", "success"],
  // The table is a log: a later row about a migration overrides an earlier one.
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[] {
    const entries = new Map<F | string, ForeignEntry<F>>();
    const compared = (file: F, version: string): number =>
      isVersion(file.key) && isVersion(version) ? compareVersions(file.key, version) : NaN;

    for (
      const { version, description, type, script, checksum, success } of inOrderOf(
        "installed_rank",
        rows,
      )
    ) {
      if (type === "SCHEMA") continue;
      if (type === "BASELINE") {
        const covered = files.filter((file) =>
          !file.isBaseline && compared(file, version ?? "") <= 0
        );
        for (const file of covered) entries.set(file, { id: file.key, file });
        continue;
      }
      const id = version ?? script ?? "";
      const file = files.find((file) =>
        version === null
          ? file.key === `R ${description}`
          : compared(file, version) === 0 && file.isBaseline === /_BASELINE$/.test(type ?? "")
      );
      if (type === "DELETE" || (type?.startsWith("UNDO") && isTrue(success))) {
        entries.delete(file ?? id);
      } else {
        entries.set(file ?? id, {
          id,
          file,
          failure: isTrue(success) ? undefined : "failed",
          checksum: checksum === null ? undefined : { algorithm: "crc32", value: checksum },
        });
      }
    }
    return [...entries.values()];
  },
};

/** Where two could be meant, the first wins. */
export const FOREIGN_TOOLS: readonly ForeignTool[] = [
  GOLANG_MIGRATE,
  GOOSE,
  FLYWAY,
  SQLX,
  PRISMA,
  {
    tool: "sql-migrate",
    layout: "sql-migrate",
    table: "gorp_migrations",
    columns: ["id", "applied_at"],
    entries: listOf("id", ({ name }) => name),
  },
  {
    tool: "diesel",
    layout: "diesel",
    table: "__diesel_schema_migrations",
    columns: ["version", "run_on"],
    entries: listOf("version", ({ key }) => key),
  },
  {
    tool: "dbmate",
    layout: "dbmate",
    table: "schema_migrations",
    columns: ["version"],
    entries: listOf("version", digitsOf),
  },
];
