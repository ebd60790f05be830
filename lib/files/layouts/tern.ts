import { compareVersions } from "../../history/names.ts";
import { type ForeignLedgerFormat, isVersion, numberOf, withFiles } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE, nativeIf } from "./native.ts";
import { cut, hasSql, refuse } from "./parts.ts";
import type { StandIn } from "./stand_in.ts";

const SEPARATOR = "---- create above / drop below ----";
const SEPARATOR_LINE = new RegExp(`(?<!-)-*${SEPARATOR}.*`, "g");
const NO_TRANSACTION = /^---- tern: disable-tx ----$/m;
const VARIABLE = /\{\{ *\.(\w+) *\}\}/g;
const TEMPLATE = /\{\{(?! *\.\w+ *\}\})/;

const STAND_IN: StandIn = {
  columns: () => "version int4 NOT NULL PRIMARY KEY",
  rows: (before) => [{ version: before.length }],
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["schema_version"],
  columns: ["version"],
  standIn: STAND_IN,
  fits: ([row, another]) =>
    !another && Object.keys(row).length === 1 && /^\d+$/.test(`${row.version}`),
  // Its one row stands for every version up to that one.
  entries([{ version }], files) {
    if (!version || version === "0") return [];
    const earlier = [...new Set(files.map(numberOf))]
      .filter((number) => isVersion(number) && compareVersions(number, version) < 0);
    return withFiles([...earlier, version].map((id) => ({ id })), files, numberOf);
  },
};

export const TERN: Layout = {
  ...NATIVE,
  name: "tern",
  resembles: {
    layout: NATIVE,
    unless: ({ names, commented }) =>
      names.includes("tern.conf") ||
      [SEPARATOR_LINE, NO_TRANSACTION].some((line) => commented(line).length > 0),
  },
  identify: nativeIf(/^\d+_/),
  firstVersion: () => "001_",
  separator: "_",
  headings: { up: "-- The migration goes here.", down: SEPARATOR },
  divide(file, direction) {
    const [up, ...down] = cut(file, SEPARATOR_LINE);
    return (direction === "up" ? [up] : down.filter(hasSql)).map((part) => {
      refuse(
        part,
        TEMPLATE,
        "This is a Go template, which only tern can expand.",
        "Put the SQL that it stands for in its place. `tern print-migrations` shows that.",
      );
      return { ...part, noTransaction: NO_TRANSACTION.test(part.text) };
    });
  },
  variables: { pattern: VARIABLE },
  wrapsOn: ["postgresql"],
  ledger: LEDGER,
};
