import { compareText } from "../../base/text.ts";
import { realPath, statIfVisible } from "../../platform/files.ts";
import { digitsOf, listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { TIMESTAMP } from "./naming.ts";
import { NATIVE, nativeIf } from "./native.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

/** Until this time, a project began with a dump of what Supabase itself provides. */
const LAST_INIT_DUMP = "20211209000000";

const isInitDump = (name: string): boolean =>
  /^\d{14}_init\.sql$/.test(name) && name < LAST_INIT_DUMP;

const STAND_IN: StandIn = {
  columns: () => "version text NOT NULL PRIMARY KEY, statements text[], name text",
  rows: rowEach(({ name }) => ({
    version: name.split("_")[0],
    name: name.replace(/^\d+_|\.sql$/g, ""),
  })),
};

export const SUPABASE: Layout = {
  ...NATIVE,
  name: "supabase",
  resembles: {
    layout: NATIVE,
    unless: ({ path }) =>
      statIfVisible(`${path}/../config.toml`) !== undefined &&
      /[/\\]supabase[/\\]migrations$/.test(realPath(path)),
  },
  identify: nativeIf(/^\d+_/),
  compare: compareText,
  arrange: (files) =>
    files.filter(({ name }, index) => index > 0 || !isInitDump(name)).map(({ name }) => ({ name })),
  firstVersion: TIMESTAMP,
  separator: "_",
  wrapsOn: ["postgresql"],
  skipReason: (path) =>
    isInitDump(path) ? "Supabase skips a first file of that name and age" : undefined,
  ledger: {
    tables: ["supabase_migrations.schema_migrations"],
    columns: ["version"],
    standIn: STAND_IN,
    entries: listOf("version", digitsOf),
  },
};
