import { hashChunks } from "../../platform/hash.ts";
import {
  canonicalId,
  type ForeignLedgerFormat,
  numberOf,
  withFiles,
  withGaps,
} from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE, nativeIf } from "./native.ts";
import { refuse } from "./parts.ts";
import type { StandIn } from "./stand_in.ts";

const NAME = /^\d+(-[-\w]*)?\.sql$/;
const COMMITTED = "committed/";
const HEADERS = /^(--! [A-Z].*\n)*/;
/** A name in capitals after a colon; but not a cast, or the `:MI` of a time format. */
const PLACEHOLDER = /(?:(?<![:\w]):(?=[A-Z]{3})|(?<!:):(?=[A-Z]+_))([A-Z][A-Z\d_]+)\b/g;

const STAND_IN: StandIn = {
  columns: () =>
    `hash text PRIMARY KEY, previous_hash text, filename text NOT NULL,
    date timestamptz NOT NULL DEFAULT now()`,
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["graphile_migrate.migrations"],
  columns: ["hash", "previous_hash", "filename"],
  standIn: STAND_IN,
  entries(rows, files) {
    const entries = rows.map(({ filename, hash }) => ({
      id: canonicalId(filename?.replace(".sql", "") ?? ""),
      checksum: hash ?? "",
    }));
    return withGaps(withFiles(entries, files, numberOf), files);
  },
  // The SHA-1 of the previous hash and the body. A header can let a file differ from its own.
  matches(checksum, _, text) {
    const whole = [...text()].join("");
    const headers = HEADERS.exec(whole)?.[0] ?? "";
    if (headers.includes("--! AllowInvalidHash")) return headers.includes(checksum);
    const previous = /^--! Previous: (sha1:\w+)/m.exec(headers)?.[1] ?? "";
    const hashed = `${`${previous}\n${whole.slice(headers.length).trim()}`.trim()}\n`;
    return `sha1:${hashChunks([new TextEncoder().encode(hashed)], "sha1")}` === checksum;
  },
};

export const GRAPHILE_MIGRATE: Layout = {
  ...NATIVE,
  name: "graphile-migrate",
  resembles: {
    layout: NATIVE,
    unless: ({ names, commented }) =>
      commented(/^--! Previous:/m).length > 0 ||
      (names.some((name) => name.startsWith(`${COMMITTED}000001`)) &&
        !names.some((name) => NAME.test(name))),
  },
  // It may be pointed at `committed`, or at the folder above.
  identify: (path) =>
    nativeIf(NAME)(path.startsWith(COMMITTED) ? path.slice(COMMITTED.length) : path),
  firstVersion: () => "000001-",
  insteadOfNew: "Write it in current.sql, and run `graphile-migrate commit`. " +
    "If that tool no longer reads the folder, add the next numbered file by hand.",
  divide(file) {
    refuse(
      file,
      /^--![ \t]*include[ \t]/m,
      "This includes a file, which only graphile-migrate does.",
      "Put that file's SQL in its place.",
    );
    return [{
      ...file,
      noTransaction: /^\s*--!\s*no-transaction\b/.test(file.text.replace(HEADERS, "")),
    }];
  },
  variables: { pattern: PLACEHOLDER },
  wrapsOn: ["postgresql"],
  skipReason: (path) =>
    path.startsWith(COMMITTED) ? undefined : "only committed migrations are run",
  ledger: LEDGER,
};
