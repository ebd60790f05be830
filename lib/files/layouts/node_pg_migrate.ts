import { compareNames } from "../../history/names.ts";
import { listOf, withoutEnding } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE } from "./native.ts";
import { refuse, refuseSqlAbove, underHeadings } from "./parts.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const HEADING = /^[ \t]*--[- \t]*(?:up|(?<down>down))[ \t]+migration.*/gim;
const UP = /^[ \t]*--[- \t]*up[ \t]+migration\W*$/im;
const CODE = /^\d+[_-][^/]*(?<!\.(d|test|spec))\.[cm]?[jt]s$/;
const UTC_STAMP = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})(?!\d)/;

/** A name starts with the milliseconds since 1970, or with the same time spelt out. */
function inMilliseconds(name: string): string {
  return name.replace(UTC_STAMP, (stamp) => {
    return String(Date.parse(stamp.replace(UTC_STAMP, "$1-$2-$3T$4:$5:$6.$7Z")) || stamp);
  });
}

const STAND_IN: StandIn = {
  columns: () => "id SERIAL PRIMARY KEY, name varchar(255) NOT NULL, run_on timestamp NOT NULL",
  rows: rowEach((each) => ({ name: withoutEnding(each), run_on: each.appliedAt })),
};

export const NODE_PG_MIGRATE: Layout = {
  ...NATIVE,
  name: "node-pg-migrate",
  resembles: {
    layout: NATIVE,
    unless: ({ commented }) => commented(UP).length > 0,
  },
  identify: (path) => NATIVE.identify(CODE.test(path) ? path.replace(/\w+$/, "sql") : path),
  compare: (a, b) => compareNames(inMilliseconds(a), inMilliseconds(b)),
  firstVersion: (now) => `${now.getTime()}_`,
  headings: { up: "-- Up Migration", down: "-- Down Migration" },
  divide(file, direction) {
    const { above, up, down } = underHeadings(file, HEADING, /^\w+ migrations?$/i);
    if (direction === "down") return down;
    if (up.length > 0) refuseSqlAbove("-- Up Migration", above);
    else if (down.length > 0) {
      refuse(
        file,
        HEADING,
        "With no `-- Up Migration` in the file, node-pg-migrate would run this part forwards too.",
        "Start the file with that line.",
      );
    }
    return [above, ...up];
  },
  wrapsOn: ["postgresql"],
  ledger: {
    tables: ["pgmigrations"],
    columns: ["id", "name", "run_on"],
    standIn: STAND_IN,
    entries: listOf("name", (file) => withoutEnding(file).replace(/\.up$/, "")),
  },
};
