import { DatabaseError } from "../../base/errors.ts";
import type { Row } from "../../history/ledger.ts";
import { compareVersions } from "../../history/names.ts";
import { realPath } from "../../platform/files.ts";
import { DIESEL } from "./diesel.ts";
import {
  type ForeignEntry,
  type ForeignLedgerFormat,
  isTrue,
  type KnownFile,
  numberOf,
  withFiles,
} from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";

/** Whether each version is dirty. */
type Versions = Readonly<Record<string, boolean>>;

const LEDGER: ForeignLedgerFormat = {
  // The first is that of config version 3, and the second that of the earlier ones.
  tables: ["hdb_catalog.hdb_version", "hdb_catalog.schema_migrations"],
  columns: ["version"],
  entries(rows, files) {
    const versions = "dirty" in rows[0]
      ? Object.fromEntries(rows.map(({ version, dirty }) => [version, isTrue(dirty)]))
      : versionsIn(rows[0], files);
    const entries = Object.entries(versions)
      .map(([id, isDirty]): ForeignEntry<never> => ({
        id,
        failure: isDirty ? "dirty" : undefined,
      }));
    return withFiles(entries, files, numberOf);
  },
};

/** One row has the state of all Hasura's databases, and each has a folder of its name. */
function versionsIn({ cli_state }: Row, files: readonly KnownFile[]): Versions {
  const databases: Record<string, Versions | null> = JSON.parse(cli_state ?? "{}")?.migrations ??
    {};
  const folders = realPath(files[0].up.source.file.path).split(/[/\\]/).slice(-3, -1);
  const name = folders.findLast((folder) => Object.hasOwn(databases, folder));
  if (name !== undefined) return databases[name] ?? {};
  const listing = Object.values(databases).filter((versions) =>
    files.some((file) => numberOf(file) in (versions ?? {}))
  );
  if (listing.length <= 1) return listing[0] ?? {};
  throw new DatabaseError(
    `Hasura lists these files for several of ${Object.keys(databases).join(", ")}.`,
    {
      hint: "Give --migrations the folder that is named after this database.",
    },
  );
}

export const HASURA: Layout = {
  name: "hasura",
  resembles: {
    layout: DIESEL,
    unless: ({ names }) =>
      names.every((name) => !name.endsWith("/up.sql") || /^\d{13}_/.test(name)),
  },
  // The first config version kept migrations as calls of Hasura's API, in YAML.
  identify(path) {
    const [, key, direction] =
      /^(\d+)_[^/]*\/(up(?=\.sql|\.yaml)|down(?=\.sql))\.\w+$/.exec(path) ?? [];
    return key === undefined ? undefined : { role: direction === "up" ? "versioned" : "undo", key };
  },
  compare: compareVersions,
  pathOf: DIESEL.pathOf,
  firstVersion: (now) => `${now.getTime()}_`,
  separator: "_",
  alwaysHasUndo: true,
  wrapsOn: ["postgresql"],
  ledger: LEDGER,
};
