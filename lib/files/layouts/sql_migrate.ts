import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { compareText } from "../../base/text.ts";
import { compareVersions } from "../../history/names.ts";
import { listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { comment, type Markers, wordsAfter } from "./markers.ts";
import { flat, singleFile, stamped } from "./naming.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const MARKERS: Markers = {
  pattern: comment(/\+migrate|\+\s+migrate\s+(up|down)( notransaction)?\W*$/),
  exact: /^-- \+migrate \s*(Up|Down)(\s|$)/,
  read(text) {
    const [word, ...options] = wordsAfter("migrate", text);
    if (word === "up" || word === "down") {
      return { section: word, noTransaction: options.includes("notransaction") };
    }
    return word === "statementbegin" || word === "statementend" ? {} : undefined;
  },
  prefilter: /\+\s*migrate/,
  keyword: "migrate",
  up: "-- +migrate Up",
  down: "-- +migrate Down",
};

const STAND_IN: StandIn = {
  columns: (engine) =>
    engine === "postgresql"
      ? "id text NOT NULL PRIMARY KEY, applied_at timestamptz"
      : "id varchar(255) NOT NULL PRIMARY KEY, applied_at datetime",
  rows: rowEach(({ name, appliedAt }) => ({ id: name, applied_at: appliedAt })),
};

export const SQL_MIGRATE: Layout = {
  name: "sql-migrate",
  identify: flat(/^(.*)$/s),
  compare(a, b) {
    const [first, second] = [/^\d+/.exec(a)?.[0], /^\d+/.exec(b)?.[0]];
    const byNumber = first && second ? compareVersions(first, second) : +!first - +!second;
    return byNumber || compareText(a, b);
  },
  pathOf: singleFile,
  firstVersion: stamped("00000000000000-"),
  markers: MARKERS,
  wrapsOn: ENGINE_NAMES,
  ledger: {
    tables: ["gorp_migrations"],
    columns: ["id", "applied_at"],
    standIn: STAND_IN,
    entries: listOf("id", ({ name }) => name),
  },
};
