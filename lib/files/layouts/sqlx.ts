import { ENGINE_NAMES } from "../../base/engine_name.ts";
import {
  type ForeignEntry,
  type ForeignLedgerFormat,
  isTrue,
  numberOf,
  withFiles,
} from "./foreign_ledger.ts";
import { GOLANG_MIGRATE } from "./golang_migrate.ts";
import type { Layout } from "./layout.ts";
import { flat } from "./naming.ts";
import { numberIn, rowEach, type StandIn, titleIn } from "./stand_in.ts";

const STAND_IN: StandIn = {
  columns(engine) {
    const [time, bytes] = engine === "postgresql"
      ? ["TIMESTAMPTZ", "BYTEA"]
      : ["TIMESTAMP", "BLOB"];
    return `version BIGINT PRIMARY KEY, description TEXT NOT NULL,
      installed_on ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP, success BOOLEAN NOT NULL,
      checksum ${bytes} NOT NULL, execution_time BIGINT NOT NULL`;
  },
  rows: rowEach((each) => ({
    version: numberIn(each),
    description: titleIn(each).replaceAll("_", " "),
    installed_on: each.appliedAt,
    success: true,
    checksum: "",
    execution_time: 0,
  })),
};

const LEDGER: ForeignLedgerFormat = {
  otherLayouts: ["golang-migrate", "native"],
  tables: ["_sqlx_migrations"],
  columns: ["version", "success", "execution_time", "checksum"],
  standIn: STAND_IN,
  binaryColumn: "checksum",
  entries(rows, files) {
    const entries = rows.map(({ version, success, checksum }): ForeignEntry<never> => ({
      id: version ?? "",
      failure: isTrue(success) ? undefined : "failed",
      checksum: checksum ?? "",
    }));
    return withFiles(entries, files, numberOf);
  },
  matches: (checksum, file) => file.matches(checksum, "sha384"),
};

/** Its folders are detected as golang-migrate's or as native, unless they mix both kinds of file. */
export const SQLX: Layout = {
  ...GOLANG_MIGRATE,
  name: "sqlx",
  identify: (path) => GOLANG_MIGRATE.identify(path) ?? flat(/^(\d+)_/)(path),
  isDetectedByName: false,
  wrapsOn: ENGINE_NAMES,
  enforcesKeys: true,
  noTransactionHeader: "-- no-transaction",
  ledger: LEDGER,
};
