import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { compareVersions } from "../../history/names.ts";
import { Expansion, VARIABLE_NAME } from "../env_substitution.ts";
import {
  type ForeignLedgerFormat,
  inOrderOf,
  isTrue,
  numberOf,
  withFiles,
} from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { type Markers, wordsAfter } from "./markers.ts";
import { flat, singleFile, TIMESTAMP } from "./naming.ts";

const ENVSUB = /^\s*--[-\s]*\+\s*goose\s*envsub\s+(on|off)\s*$/i;

const MARKERS: Markers = {
  // goose passes over further dashes. ENVSUB is left out, because it must not end a statement.
  pattern: /^(?:--[-\s]*|(?:#|\/\*)\s*)\+\s*goose(?!\s*envsub\s+o(n|ff)$)/i,
  exact: /^--[-\s]*\+goose\s*(up|down)$/i,
  read(text) {
    const words = wordsAfter("goose", text).join(" ");
    if (words === "up" || words === "down") return { section: words };
    return /^(statement(begin|end)|no transaction)$/.test(words) ? {} : undefined;
  },
  prefilter: /\+\s*goose/,
  keyword: "goose",
  up: "-- +goose Up",
  down: "-- +goose Down",
  noTransaction: /\+\s*goose\s*no\s+transaction/i,
  variables: {
    in: (file) => new Expansion(file, ENVSUB),
    namesIn: (text) => text.match(VARIABLE_NAME) ?? [],
  },
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["goose_db_version"],
  columns: ["version_id", "is_applied"],
  entries(rows, files) {
    const newest = new Map(inOrderOf("id", rows).map((row) => [row.version_id ?? "", row]));
    const applied = [...newest].filter(([id, row]) => id !== "0" && isTrue(row.is_applied));
    return withFiles(applied.map(([id]) => ({ id })), files, numberOf);
  },
};

export const GOOSE: Layout = {
  name: "goose",
  identify: flat(/^(\d+)_/),
  compare: compareVersions,
  pathOf: singleFile,
  firstVersion: TIMESTAMP,
  markers: MARKERS,
  wrapsOn: ENGINE_NAMES,
  ledger: LEDGER,
};
