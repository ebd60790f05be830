import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { compareText } from "../../base/text.ts";
import { digitsOf, listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { comment, type Markers } from "./markers.ts";
import { flat, singleFile, TIMESTAMP } from "./naming.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const MARKERS: Markers = {
  pattern: comment(/migrate(:(up|down)\b|\s*:\s*(up|down)(\s+\w+:\w+)*\W*$)/),
  exact: /^--\s*migrate:(up|down)(\s|$)/,
  read: (text) => ({
    section: /^\W*migrate\W*up/i.test(text) ? "up" : "down",
    noTransaction: /\stransaction:false(\s|$)/i.test(text),
  }),
  prefilter: /migrate\s*:/,
  keyword: "migrate",
  up: "-- migrate:up",
  down: "-- migrate:down",
};

const STAND_IN: StandIn = {
  columns: (engine) => `version varchar${engine === "postgresql" ? "" : "(128)"} PRIMARY KEY`,
  rows: rowEach(({ name }) => ({ version: name.replace(/\D.*/s, "") })),
};

export const DBMATE: Layout = {
  name: "dbmate",
  identify: flat(/^(\d.*)$/s),
  compare: compareText,
  pathOf: singleFile,
  firstVersion: TIMESTAMP,
  markers: MARKERS,
  wrapsOn: ENGINE_NAMES,
  ledger: {
    tables: ["schema_migrations"],
    columns: ["version"],
    standIn: STAND_IN,
    entries: listOf("version", digitsOf),
  },
};
