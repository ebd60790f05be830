import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { compareText } from "../../base/text.ts";
import { listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { inFolders, stamped } from "./naming.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const STAND_IN: StandIn = {
  columns: () =>
    "version VARCHAR(50) PRIMARY KEY NOT NULL, run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP",
  rows: rowEach(({ key, appliedAt }) => ({ version: key, run_on: appliedAt })),
};

export const DIESEL: Layout = {
  name: "diesel",
  ...inFolders("up", (folder) => folder.split("_")[0].replaceAll("-", "")),
  compare: compareText,
  firstVersion: stamped("0000-00-00-000000_"),
  alwaysHasUndo: true,
  sidecar: {
    pathOf: (path) => path.replace(/[^/\\]*$/, "metadata.toml"),
    noTransaction: /^\s*run_in_transaction\s*=\s*false\b/m,
  },
  isDetectedByName: true,
  wrapsOn: ENGINE_NAMES,
  ledger: {
    tables: ["__diesel_schema_migrations"],
    columns: ["version", "run_on"],
    standIn: STAND_IN,
    entries: listOf("version", ({ key }) => key),
  },
};
