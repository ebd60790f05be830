import { compareText } from "../../base/text.ts";
import { type ForeignEntry, type ForeignLedgerFormat, withFiles } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { inFolders, TIMESTAMP } from "./naming.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const STAND_IN: StandIn = {
  columns(engine) {
    const time = { sqlite3: "DATETIME", postgresql: "TIMESTAMPTZ", mysql: "DATETIME(3)" }[engine];
    const text = (length: number): string => engine === "sqlite3" ? "TEXT" : `VARCHAR(${length})`;
    return `id ${text(36)} PRIMARY KEY NOT NULL, checksum ${text(64)} NOT NULL, finished_at ${time},
      migration_name ${text(255)} NOT NULL, logs TEXT, rolled_back_at ${time},
      started_at ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP${engine === "mysql" ? "(3)" : ""},
      applied_steps_count INTEGER NOT NULL DEFAULT 0`;
  },
  rows: rowEach(({ rank, key, checksum, appliedAt }) => ({
    migration_name: key,
    id: String(rank),
    checksum,
    finished_at: appliedAt,
    started_at: appliedAt,
    applied_steps_count: 1,
  })),
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["_prisma_migrations"],
  columns: ["migration_name", "finished_at", "rolled_back_at"],
  standIn: STAND_IN,
  entries(rows, files) {
    const entries = rows.filter(({ rolled_back_at }) => rolled_back_at === null)
      .map(({ migration_name, finished_at, checksum }): ForeignEntry<never> => ({
        id: migration_name ?? "",
        failure: finished_at === null ? "failed" : undefined,
        checksum: checksum ?? "",
      }));
    return withFiles(entries, files, ({ key }) => key);
  },
  // Early versions left out the leading zero of each byte.
  matches: (checksum, file) =>
    checksum === file.checksum.replace(/0(.)|(..)/g, "$1$2") || file.matches(checksum),
};

export const PRISMA: Layout = {
  name: "prisma",
  ...inFolders("migration", (folder) => folder),
  compare: compareText,
  firstVersion: TIMESTAMP,
  isDetectedByName: true,
  // PostgreSQL gets the file as one query.
  wrapsOn: ["postgresql"],
  enforcesKeys: true,
  ledger: LEDGER,
};
