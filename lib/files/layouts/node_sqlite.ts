import { isSql } from "../listing.ts";
import { type ForeignLedgerFormat, numberOf, withFiles, withGaps } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE, nativeIf } from "./native.ts";
import { hasSql, refuse, underHeadings, wholeFile } from "./parts.ts";
import { numberIn, rowEach, type StandIn, titleIn } from "./stand_in.ts";

const NAME = /^\d/;
const UP = /^--[ \t]*up[^\w\n]*$/im;
const DOWN = /^--[ \t]+down[- \t=]*$/im;
const HEADING = /^--[ \t]+(?<down>down)\b.*/gim;

const STAND_IN: StandIn = {
  columns: () => "id INTEGER PRIMARY KEY, name TEXT NOT NULL, up TEXT NOT NULL, down TEXT NOT NULL",
  rows: rowEach((each) => ({ id: numberIn(each), name: titleIn(each), up: "", down: "" })),
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["migrations"],
  columns: ["id", "name", "up", "down"],
  standIn: STAND_IN,
  entries: (rows, files) =>
    withGaps(
      withFiles(rows.map(({ id, up }) => ({ id: id ?? "", checksum: up ?? "" })), files, numberOf),
      files,
    ),
  // In place of a checksum it keeps the up part, less its comment lines.
  matches(stored, _, text) {
    const [up] = [...text()].join("").split(/^--\s+down\b/im);
    const squeezed = (sql: string): string => sql.replace(/^--.*|\s/gm, "");
    return squeezed(up) === squeezed(stored);
  },
};

/** The npm package `sqlite`. */
export const NODE_SQLITE: Layout = {
  ...NATIVE,
  name: "node-sqlite",
  resembles: {
    layout: NATIVE,
    // Unless an undo is at stake, a native folder's `seed.sql` must not be lost to two comments.
    unless: ({ names, commented }) =>
      commented(DOWN).some(({ name, header, head }) =>
        NAME.test(name) && UP.test(header) &&
        (hasSql(wholeFile(head.slice(head.search(DOWN)))) ||
          names.filter(isSql).every((name) => NAME.test(name)))
      ),
  },
  identify: nativeIf(NAME),
  firstVersion: () => "001-",
  headings: { up: "-- Up", down: "-- Down" },
  divide(file, direction) {
    const { above, up, down } = underHeadings(file, HEADING, /^down( migration)?$/i);
    for (const part of down) {
      refuse(part, UP, "This up part is inside the down part.", "Move it above `-- Down`.");
    }
    return direction === "up" ? [above, ...up] : down;
  },
  wrapsOn: ["sqlite3"],
  ledger: LEDGER,
};
