import { compareVersions } from "../../history/names.ts";
import {
  type ForeignLedgerFormat,
  inOrderOf,
  isTrue,
  isVersion,
  numberOf,
  withFiles,
} from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { compareNumbersFirst, TIMESTAMP } from "./naming.ts";
import { numberIn, type StandIn } from "./stand_in.ts";

const STAND_IN: StandIn = {
  columns: (engine) =>
    engine === "sqlite3"
      ? "version uint64 UNIQUE, dirty bool"
      : "version bigint NOT NULL PRIMARY KEY, dirty boolean NOT NULL",
  // It writes the version that it is heading for, and then runs the file.
  rows: (_, after) => [{ version: after.map(numberIn).at(-1) ?? -1, dirty: true }],
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["schema_migrations"],
  columns: ["version", "dirty"],
  standIn: STAND_IN,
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

export const GOLANG_MIGRATE: Layout = {
  name: "golang-migrate",
  identify(path) {
    const [, stem, direction] = /^([^/]*)\.(up|down)\.sql$/is.exec(path) ?? [];
    if (stem === undefined) return undefined;
    const role = direction.toLowerCase() === "up" ? "versioned" : "undo";
    return { role, key: /\d+/.exec(stem)?.[0] ?? stem };
  },
  compare: compareNumbersFirst,
  alwaysHasUndo: true,
  pathOf: (stem, role) =>
    role === "repeatable" ? undefined : `${stem}.${role === "undo" ? "down" : "up"}.sql`,
  firstVersion: TIMESTAMP,
  isDetectedByName: true,
  // PostgreSQL gets the file as one query.
  wrapsOn: ["sqlite3", "postgresql"],
  ledger: LEDGER,
};
