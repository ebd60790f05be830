import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { compareText } from "../../base/text.ts";
import { incrementalHash } from "../../platform/hash.ts";
import {
  type ForeignEntry,
  type ForeignLedgerFormat,
  type KnownFile,
  withFiles,
  withGaps,
  withoutEnding,
} from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { TIMESTAMP } from "./naming.ts";
import { NATIVE } from "./native.ts";
import { cut, headerOf, refuse } from "./parts.ts";
import type { StandIn } from "./stand_in.ts";

const UNKNOWN_DIRECTIVE = /^-- atlas:(?!(txmode|delimiter|checkpoint|nolint|sum)\b)/m;
/** The bits of a revision's type. */
const TYPE = { baseline: 1, resolved: 4 };

const versionOf = (file: KnownFile): string => withoutEnding(file).split("_")[0];

const STAND_IN: StandIn = {
  columns(engine) {
    const [time, json] = engine === "postgresql" ? ["timestamptz", "jsonb"] : ["timestamp", "json"];
    return `version varchar(255) NOT NULL PRIMARY KEY, description varchar(255) NOT NULL,
      type bigint NOT NULL DEFAULT 2, applied bigint NOT NULL DEFAULT 0,
      total bigint NOT NULL DEFAULT 0, executed_at ${time} NOT NULL, execution_time bigint NOT NULL,
      error text, error_stmt text, hash varchar(255) NOT NULL, partial_hashes ${json},
      operator_version varchar(255) NOT NULL`;
  },
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["atlas_schema_revisions", "atlas_schema_revisions.atlas_schema_revisions"],
  columns: ["version", "type", "applied", "total", "hash"],
  standIn: STAND_IN,
  entries(rows, files) {
    // A version with a leading dot is a note of Atlas's own.
    const revisions = rows.filter(({ version }) => !version?.startsWith("."));
    const listed = withFiles(
      revisions.map(({ version, type, applied, total, hash }): ForeignEntry<never> => ({
        id: version ?? "",
        failure: applied === total || Number(type) & TYPE.resolved ? undefined : "unfinished",
        checksum: hash || undefined,
      })),
      files,
      versionOf,
    );
    const sums = runningSums(files);
    const baseline = revisions.findLast(({ type }) => Number(type) & TYPE.baseline)?.version ?? "";
    return withGaps(listed, files).map((entry) =>
      entry.file && entry.failure === "unlisted" && versionOf(entry.file) < baseline
        ? { ...entry, failure: undefined }
        : { ...entry, actual: entry.file && sums.get(entry.file) }
    );
  },
};

/** A file's checksum covers the names and bytes of all the files up to it. */
function runningSums(files: readonly KnownFile[]): Map<KnownFile, string> {
  const hash = incrementalHash();
  return new Map(files.map((known) => {
    const { file } = known.up.source;
    hash.update(known.name);
    if (!/^.*atlas:sum ignore/.test(file.head)) {
      for (const chunk of file.bytes()) hash.update(chunk);
    }
    return [known, hash.copy().digest("base64")];
  }));
}

function directiveIn(text: string, name: string): string | undefined {
  return new RegExp(`^-- atlas:${name}\\b(.*)`, "m").exec(headerOf(text))?.[1].trim();
}

export const ATLAS: Layout = {
  ...NATIVE,
  name: "atlas",
  resembles: {
    layout: NATIVE,
    unless: ({ names, commented }) =>
      names.includes("atlas.sum") || commented(/^-- atlas:/m).length > 0,
  },
  compare: compareText,
  arrange: (files) =>
    files.map(({ name, file }) => ({
      name,
      isBaseline: directiveIn(file.head, "checkpoint") !== undefined,
    })),
  firstVersion: TIMESTAMP,
  insteadOfNew: "Run `atlas migrate new`, which keeps atlas.sum right. " +
    "If Atlas no longer reads the folder, pass --layout native.",
  divide(file) {
    refuse(
      file,
      UNKNOWN_DIRECTIVE,
      "This directive asks for something that only Atlas does.",
      "Rewrite the file as plain SQL.",
    );
    const part = { ...file, noTransaction: directiveIn(file.text, "txmode") === "none" };
    const delimiter = directiveIn(file.text, "delimiter")?.replace(/^"(.*)"$/, "$1");
    if (!delimiter || delimiter === ";") return [part];
    // It spells a line end as a pattern does.
    const literal = delimiter.replace(/[^\w\s\\]|\\(?![nrt])/g, "\\$&");
    return cut(part, new RegExp(`^-- atlas:delimiter.*|${literal}`, "gm"));
  },
  // On SQLite it turns foreign keys off before it begins.
  wrapsOn: ENGINE_NAMES,
  ledger: LEDGER,
};
