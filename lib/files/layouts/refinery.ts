import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { sipHash13 } from "../../base/siphash.ts";
import { compareVersions } from "../../history/names.ts";
import { statIfVisible } from "../../platform/files.ts";
import { FLYWAY } from "./flyway.ts";
import { canonicalId, type ForeignLedgerFormat, withFiles } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { rowEach, type StandIn, titleIn } from "./stand_in.ts";

const NAME = /(?:^|[/\\])[UV](\d+)__(\w+)\.(sql|rs)$/;
const OWN_FILE = /(^|\/)(refinery\.toml|([UV]\d+__\w+|mod)\.rs)$/;
/** Rust ends a string that it hashes with this byte. */
const END = 0xff;

const STAND_IN: StandIn = {
  columns: () =>
    "version int4 PRIMARY KEY, name VARCHAR(255), applied_on VARCHAR(255), checksum VARCHAR(255)",
  rows: rowEach((each) => ({
    version: BigInt(each.key),
    name: titleIn(each),
    applied_on: each.appliedAt.toISOString(),
  })),
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["refinery_schema_history"],
  columns: ["version", "name", "applied_on", "checksum"],
  standIn: STAND_IN,
  entries: (rows, files) =>
    withFiles(
      rows.map(({ version, checksum }) => ({ id: version ?? "", checksum: checksum ?? "" })),
      files,
      ({ key }) => canonicalId(key),
    ),
  // It covers the title, the version in 4 or 8 bytes, and the SQL, which a Rust file only returns.
  matches(checksum, { path }, text) {
    const [, version = "0", title = "", ending] = NAME.exec(path) ?? [];
    if (ending === "rs") return true;
    const number = new Uint8Array(BigInt64Array.of(BigInt(version)).buffer);
    const [utf8, sql] = [new TextEncoder(), [...text()].join("")];
    return [sql, sql.replaceAll("\n", "\r\n")].some((sql) =>
      [number.subarray(0, 4), number].some((number) => {
        const bytes = [...utf8.encode(title), END, ...number, ...utf8.encode(sql), END];
        return String(sipHash13(Uint8Array.from(bytes))) === checksum;
      })
    );
  },
};

/** Its `U` files are migrations, where Flyway's are undos. Names alone never make one run. */
export const REFINERY: Layout = {
  name: "refinery",
  resembles: {
    layout: FLYWAY,
    unless: ({ path, names }) =>
      names.some((name) => OWN_FILE.test(name)) ||
      statIfVisible(`${path}/../refinery.toml`) !== undefined,
  },
  identify(path) {
    const key = NAME.exec(path)?.[1];
    return key === undefined ? undefined : { role: "versioned", key };
  },
  compare: compareVersions,
  pathOf: (stem, role) => role === "versioned" ? `${stem.replaceAll("-", "_")}.sql` : undefined,
  firstVersion: () => "V1__",
  allowsSubfolders: true,
  separator: "__",
  wrapsOn: ENGINE_NAMES,
  ledger: LEDGER,
};
