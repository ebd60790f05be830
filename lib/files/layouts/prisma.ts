import { compareText } from "../../base/text.ts";
import { type ForeignEntry, type ForeignLedgerFormat, withFiles } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { inFolders, TIMESTAMP } from "./naming.ts";

const LEDGER: ForeignLedgerFormat = {
  tables: ["_prisma_migrations"],
  columns: ["migration_name", "finished_at", "rolled_back_at"],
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
