import { ENGINE_NAMES } from "../../base/engine_name.ts";
import type { Row } from "../../history/ledger.ts";
import { compareVersions } from "../../history/names.ts";
import { crc32 } from "../../platform/hash.ts";
import {
  canonicalId,
  type ForeignEntry,
  type ForeignLedgerFormat,
  inOrderOf,
  isTrue,
  isVersion,
  type KnownFile,
} from "./foreign_ledger.ts";
import type { Layout, Moment } from "./layout.ts";
import { compareNumbersFirst, SPECIAL_ENDING } from "./naming.ts";
import { rowEach, type StandIn, titleIn } from "./stand_in.ts";

const CALLBACK = /(?:^|\/)((?:before|after)[A-Z][A-Za-z]*|createSchema)(?:__[^/]*)?\.sql$/;
const MOMENTS: ReadonlyMap<string | undefined, Moment> = new Map([
  ["afterConnect", "connected"],
  // Its `migrate` validates first.
  ["beforeValidate", "validating"],
  ["afterValidate", "validated"],
  ["beforeMigrate", "before up"],
  ["beforeEachMigrate", "before each up"],
  ["afterEachMigrate", "after each up"],
  ["afterVersioned", "after versioned"],
  ["beforeRepeatables", "before repeatables"],
  ["afterMigrateApplied", "after any up"],
  ["afterMigrate", "after up"],
  ["beforeUndo", "before down"],
  ["beforeEachUndo", "before each down"],
  ["afterEachUndo", "after each down"],
  ["afterUndo", "after down"],
]);

const STAND_IN: StandIn = {
  columns: (engine) =>
    `installed_rank INT NOT NULL PRIMARY KEY, version VARCHAR(50),
    description VARCHAR(200) NOT NULL, type VARCHAR(20) NOT NULL, script VARCHAR(1000) NOT NULL,
    checksum INT, installed_by VARCHAR(100) NOT NULL,
    installed_on ${engine === "sqlite3" ? "TEXT" : "TIMESTAMP"} NOT NULL DEFAULT CURRENT_TIMESTAMP,
    execution_time INT NOT NULL, success BOOLEAN NOT NULL`,
  rows: rowEach((each) => ({
    version: each.key.replaceAll("_", "."),
    installed_rank: each.rank,
    description: titleIn(each).replaceAll("_", " "),
    type: "SQL",
    script: each.name,
    installed_by: "",
    installed_on: each.appliedAt,
    execution_time: 0,
    success: true,
  })),
};

const LEDGER: ForeignLedgerFormat = {
  tables: ["flyway_schema_history", "schema_version"],
  columns: ["installed_rank", "version", "type", "script", "success"],
  standIn: STAND_IN,
  // The table is a log: a later row about a migration overrides an earlier one.
  entries<F extends KnownFile>(rows: readonly Row[], files: readonly F[]): ForeignEntry<F>[] {
    const byKey = new Map(files.map((file) => [+file.isBaseline + canonicalId(file.key), file]));
    const byScript = new Map(files.map((file) => [file.name.replace(/.*\//, ""), file]));
    const entries = new Map<string, ForeignEntry<F>>();
    const covered = new Map<string, ForeignEntry<F>>();

    for (const row of inOrderOf("installed_rank", rows)) {
      const { version, description, script, checksum } = row;
      const [type, success] = [row.type ?? "", isTrue(row.success)];
      const key = version === null ? `R ${description}`.normalize() : canonicalId(version);
      const isBaseline = type.endsWith("BASELINE");
      const file = byKey.get(+isBaseline + key) ??
        byScript.get(script?.normalize().replace(/.*\//, "") ?? "");
      if (isBaseline && success && (type === "BASELINE" || !file)) {
        for (const file of filesUpTo(key, files)) {
          covered.set(canonicalId(file.key), { id: file.key, file });
        }
      }
      if (type === "SCHEMA" || type === "BASELINE") continue;
      if (type === "DELETE") entries.delete(key);
      else if (type.startsWith("UNDO") && success) {
        entries.delete(key);
        covered.delete(key);
      } else {
        entries.set(key, {
          id: version ?? script ?? "",
          file,
          failure: success ? undefined : "failed",
          checksum: checksum || undefined,
        });
      }
    }
    const own = new Set([...entries.values()].map(({ file }) => file));
    return [...covered.values().filter(({ file }) => !own.has(file)), ...entries.values()];
  },
  // A signed CRC-32 of the text without its line ends.
  matches(checksum, _, text) {
    let crc = 0;
    for (const piece of text()) crc = crc32(piece.replace(/[\r\n]/g, ""), crc);
    return (crc | 0) === Number(checksum);
  },
};

/** What a Flyway baseline stands for: the migrations up to it, or failing those a baseline file. */
function filesUpTo<F extends KnownFile>(version: string, files: readonly F[]): F[] {
  const earlier = files.filter(({ key }) =>
    isVersion(key) && isVersion(version) && compareVersions(key, version) <= 0
  );
  const ordinary = earlier.filter(({ isBaseline }) => !isBaseline);
  return ordinary.length > 0 ? ordinary : earlier.slice(-1);
}

function localTime(now: Date): string {
  const shifted = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  return shifted.toISOString().replace("T", " ").replace(/\..*/, "");
}

export const FLYWAY: Layout = {
  name: "flyway",
  identify(path) {
    if (SPECIAL_ENDING.test(path)) return undefined;
    const [, prefix, version, description] =
      /(?:^|\/)(?:([VUB])(\d+(?:[._]\d+)*)(?:__[^/]*)?|R__([^/]*))\.[sS][qQ][lL]$/.exec(path) ?? [];
    if (description !== undefined) {
      return { role: "repeatable", key: `R ${description.replaceAll("_", " ")}` };
    }
    if (prefix === undefined) return undefined;
    return {
      role: prefix === "V" ? "versioned" : prefix === "U" ? "undo" : "baseline",
      key: version,
    };
  },
  compare: compareNumbersFirst,
  pathOf(stem, role) {
    const prefix = role === "repeatable" ? "R__" : role === "undo" ? "U" : "V";
    return `${prefix}${stem.replace(role === "repeatable" ? /^.*?__/ : /^[VB]/, "")}.sql`;
  },
  firstVersion: () => "V1__",
  sidecar: {
    pathOf: (path) => `${path}.conf`,
    noTransaction: /^\s*(flyway\.)?executeInTransaction\s*[=:]\s*false\s*$/im,
  },
  // The usual way to have one run every time.
  repeatsOnChange: (head) => !/\$\{flyway:timestamp\}/i.test(head),
  builtIns: ({ database, schema, user, folder, now }, path) => ({
    "flyway:database": database,
    "flyway:defaultschema": schema,
    "flyway:environment": "default",
    "flyway:filename": path.replace(/.*\//, ""),
    "flyway:table": LEDGER.tables[0],
    "flyway:timestamp": localTime(now),
    "flyway:user": user,
    "flyway:workingdirectory": folder,
  }),
  allowsSubfolders: true,
  separator: "__",
  isDetectedByName: true,
  // But never a file with a statement that cannot be in one.
  wrapsOn: ENGINE_NAMES,
  obeysKeysPragma: true,
  momentOf: (path) => MOMENTS.get(CALLBACK.exec(path)?.[1]),
  skipReason: (path) =>
    CALLBACK.test(path) ? "it is a callback for an event that we lack" : undefined,
  ledger: LEDGER,
};
