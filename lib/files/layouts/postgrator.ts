import { type ForeignLedgerFormat, numberOf, withFiles, withGaps } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { compareNumbersFirst } from "./naming.ts";
import { NATIVE } from "./native.ts";
import { numberIn, rowEach, type StandIn, titleIn } from "./stand_in.ts";

const NAME = /^(\d+)\.(do|undo)(?:\.[^/]*)?\.(?:sql|[cm]?js)$/;

const STAND_IN: StandIn = {
  columns: (engine) =>
    `version BIGINT PRIMARY KEY, name TEXT, md5 TEXT,
    run_at ${engine === "postgresql" ? "TIMESTAMPTZ" : "TIMESTAMP"} NULL`,
  rows: rowEach((each) => ({
    version: numberIn(each),
    name: titleIn(each),
    run_at: each.appliedAt,
  })),
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["schemaversion"],
  columns: ["version", "md5", "run_at"],
  standIn: STAND_IN,
  entries(rows, files) {
    const entries = rows.filter(({ version }) => version !== "0").map(({ version, md5 }) => ({
      id: version ?? "",
      checksum: /^[\da-f]{32}$/.exec(md5 ?? "")?.[0],
    }));
    return withGaps(withFiles(entries, files, numberOf), files);
  },
  // The checksum of a JavaScript migration is that of the SQL that it returned.
  matches: (checksum, file) => !file.path.endsWith(".sql") || file.matches(checksum, "md5"),
};

export const POSTGRATOR: Layout = {
  name: "postgrator",
  resembles: {
    layout: NATIVE,
    unless: ({ names }) => names.some((name) => name.includes(".do.") && NAME.test(name)),
  },
  identify(path) {
    const native = NATIVE.identify(path);
    if (native?.role === "repeatable") return { ...native, key: `R ${path}` };
    const [, key, action] = NAME.exec(path) ?? [];
    if (key === undefined) return undefined;
    return { role: action === "undo" || native?.role === "undo" ? "undo" : "versioned", key };
  },
  compare: compareNumbersFirst,
  pathOf: (stem, role) =>
    role === "repeatable"
      ? undefined
      : `${stem.replace(/^(\d+)(\.do(?=\.|$))?/, role === "undo" ? "$1.undo" : "$1.do")}.sql`,
  firstVersion: () => "001.",
  separator: ".",
  // PostgreSQL gets the file as one query.
  wrapsOn: ["postgresql"],
  ledger: LEDGER,
};
