import { hashChunks } from "../../platform/hash.ts";
import {
  type ForeignEntry,
  type ForeignLedgerFormat,
  numberOf,
  withFiles,
} from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE, nativeIf } from "./native.ts";
import { cut, type Part, refuseSqlAbove, underHeadings, wholeFile } from "./parts.ts";
import type { StandIn } from "./stand_in.ts";

const NAME = /^\d+\.sql$/;
const HEADING = /^[ \t]*(?:#|--).*!(?:Ups|(?<down>Downs)).*/gm;
const UPS = "-- !Ups";

const trimLines = (text: string): string => text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/gm, "");

const STAND_IN: StandIn = {
  columns: () =>
    `id int NOT NULL PRIMARY KEY, hash varchar(255) NOT NULL, applied_at timestamp NOT NULL,
    apply_script text, revert_script text, state varchar(255), last_problem text`,
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["play_evolutions"],
  columns: ["id", "hash", "apply_script", "state"],
  standIn: STAND_IN,
  entries(rows, files) {
    const entries = rows.map(({ id, hash, state }): ForeignEntry<never> => ({
      id: id ?? "",
      failure: state === "applied" ? undefined : "unfinished",
      checksum: hash ?? "",
    }));
    return withFiles(entries, files, numberOf);
  },
  // The SHA-1 of the down part and then the up part.
  matches(checksum, _, text) {
    const [, ...pieces] = cut(wholeFile(trimLines([...text()].join(""))), HEADING);
    const [down, up] = [true, false].map((isDown) =>
      pieces.filter(({ after }) => Boolean(after?.groups?.down) === isDown)
        .map(({ text }) => text.replace(/^\n|\n$/g, "")).join("\n").trim()
    );
    return hashChunks([new TextEncoder().encode(down + up)], "sha1") === checksum;
  },
};

/** Play ends a statement at every semicolon, so one that should stay is written twice. */
function unescaped(part: Part): Part {
  return { ...part, text: trimLines(part.text).replaceAll(";;", ";") };
}

export const PLAY: Layout = {
  ...NATIVE,
  name: "play",
  resembles: {
    layout: NATIVE,
    unless: ({ commented }) => commented(/!Ups/).some(({ name }) => NAME.test(name)),
  },
  identify: nativeIf(NAME),
  arrange: (files) =>
    files.filter(({ name }) => parseInt(name) > 0)
      .filter(({ name }, index) => parseInt(name) === index + 1).map(({ name }) => ({ name })),
  // Its names have no title.
  pathOf: (stem, role) =>
    NATIVE.pathOf(role === "repeatable" ? stem : stem.replace(/^(\d+).*/, "$1"), role),
  firstVersion: () => "1_",
  headings: { up: UPS, down: "-- !Downs" },
  divide(file, direction) {
    const parts = underHeadings(file, HEADING, /^(Ups|Downs)$/);
    refuseSqlAbove(UPS, parts.above);
    return parts[direction].map(unescaped);
  },
  variables: { pattern: /\$evolutions\{\{\{([^{}]+)\}\}\}/g },
  wrapsOn: [],
  skipReason: (path) =>
    NAME.test(path) ? "Play counts from 1, and stops at the first number with no file" : undefined,
  ledger: LEDGER,
};
