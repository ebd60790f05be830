import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { compareText } from "../../base/text.ts";
import { listOf, numberOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { compareNumbersFirst, TIMESTAMP } from "./naming.ts";
import { NATIVE, nativeIf } from "./native.ts";
import { cut, cutAtDelimiter, type Part, underHeadings } from "./parts.ts";

const HEADING = /^[ \t]*(?:--|\/\/)[ \t]*\/\/[ \t]*(?<down>@UNDO).*/gm;
const DELIMITER = /^[ \t]*--[ \t]*(?:\/\/)?[ \t]*@DELIMITER[ \t]+(\S+).*/gim;

const idOf = (name: string): string => /^\d+/.exec(name)?.[0] ?? name;

/** To MyBatis, a line that starts with two slashes is a comment. */
function statementsIn(part: Part): Part[] {
  return cut({ ...part, text: part.text.replace(/^([ \t]*)\/\//gm, "$1--") }, DELIMITER)
    .flatMap((piece) => cutAtDelimiter(piece, piece.after?.[1] ?? ";"));
}

export const MYBATIS: Layout = {
  ...NATIVE,
  name: "mybatis",
  resembles: {
    layout: NATIVE,
    unless: ({ commented }) => commented(HEADING).some(({ name }) => /^\d/.test(name)),
  },
  identify: nativeIf(/^\d/),
  compare: (a, b) => compareNumbersFirst(idOf(a), idOf(b)) || compareText(a, b),
  firstVersion: TIMESTAMP,
  separator: "_",
  headings: { up: "-- // The migration goes here.", down: "-- //@UNDO" },
  divide(file, direction) {
    const { above, up, down } = underHeadings(file, HEADING, /^UNDO\b/);
    return (direction === "up" ? [above, ...up] : down).flatMap(statementsIn);
  },
  // A project's first migration creates the tool's own ledger, under this name.
  variables: { pattern: /\$\{([^{}\n]+)\}/g, defaults: { changelog: "CHANGELOG" } },
  wrapsOn: ENGINE_NAMES,
  skipReason: (path) =>
    /^(bootstrap|onabort)\.sql$/.test(path) ? "`migrate up` of MyBatis does not run it" : undefined,
  ledger: {
    tables: ["changelog", "CHANGELOG"],
    columns: ["id", "applied_at", "description"],
    entries: listOf("id", numberOf),
  },
};
