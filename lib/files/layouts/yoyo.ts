import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { SourceError } from "../../base/errors.ts";
import { positionIn } from "../../base/position.ts";
import { hashChunks } from "../../platform/hash.ts";
import { listOf, withoutEnding } from "./foreign_ledger.ts";
import type { Layout, Opened, Placement } from "./layout.ts";
import { stamped } from "./naming.ts";
import { NATIVE } from "./native.ts";
import { headerOf } from "./parts.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const ROLLBACK = /\.rollback\.sql$/;
const HOOK = /^post-apply[^/]*(?<!\.rollback)\.sql$/;
const DIRECTIVE = /^[ \t]*--[ \t]*(depends|transactional)[ \t]*:/m;
const DEPENDS = /(?<=^[ \t]*--[ \t]*depends[ \t]*:).*/gm;
const DEPENDS_IN_PYTHON = /^__depends__\s*=\s*([[{(][^\]})]*|.*)/m;
const STEPS = /\bstep\(|\b__depends__\b|\bimport\b.*\bstep\b/;
const NO_TRANSACTION = /^[ \t]*--[ \t]*transactional[ \t]*:[ \t]*false\b/im;

function dependenciesOf({ name, file: { head } }: Opened): string[] {
  if (name.endsWith(".py")) {
    const list = DEPENDS_IN_PYTHON.exec(head)?.[1] ?? "";
    return [...list.matchAll(/["']([^"']+)["']/g)].map(([, id]) => id);
  }
  return headerOf(head).match(DEPENDS)?.join(" ").match(/\S+/g)?.map((id) =>
    id.replace(/\.sql$/, "")
  ) ?? [];
}

/** Again and again, the first file in name order that waits for no other. */
function inOrderOfDependencies(files: readonly Opened[]): Placement[] {
  const waiting = new Map(files.map((file) => [withoutEnding(file), dependenciesOf(file)]));
  const byId = new Map(files.map((file) => [withoutEnding(file), file]));
  const placements: Placement[] = [];
  const isReady = ([, needs]: [string, string[]]): boolean => !needs.some((id) => waiting.has(id));
  for (let next; (next = waiting.entries().find(isReady) ?? waiting.entries().next().value);) {
    const [id, needs] = next;
    const { name, file: { head } } = byId.get(id) as Opened;
    const unmet = needs.find((need) => waiting.has(need) || !byId.has(need));
    const refusal = unmet === undefined ? undefined : new SourceError(
      `This depends on ${unmet}, which ${
        byId.has(unmet) ? "is in a circle of dependencies" : "is not in the folder"
      }.`,
      positionIn(head, head.lastIndexOf(unmet, headerOf(head).length), { line: 1, column: 1 }),
      "Correct the line, or add the folder that has it with another --migrations.",
    );
    placements.push({ name, refusal });
    waiting.delete(id);
  }
  return placements;
}

const STAND_IN: StandIn = {
  columns: () =>
    "migration_hash VARCHAR(64) PRIMARY KEY, migration_id VARCHAR(255), applied_at_utc TIMESTAMP",
  rows: rowEach((each) => ({
    migration_hash: hashChunks([new TextEncoder().encode(withoutEnding(each))]),
    migration_id: withoutEnding(each),
    applied_at_utc: each.appliedAt,
  })),
};

export const YOYO: Layout = {
  ...NATIVE,
  name: "yoyo",
  resembles: {
    layout: NATIVE,
    unless: ({ names, commented }) =>
      commented(DIRECTIVE).some(({ header }) => DIRECTIVE.test(header)) ||
      names.some((name) =>
        name.endsWith(".rollback.sql") && !name.includes("/") &&
        names.includes(name.replace(ROLLBACK, ".sql"))
      ),
  },
  identify: (path) =>
    HOOK.test(path)
      ? undefined
      : NATIVE.identify(path.replace(ROLLBACK, ".undo.sql").replace(/\.py$/, ".sql")),
  momentOf: (path) => HOOK.test(path) ? "after any up" : undefined,
  // A Python file with no steps, such as `__init__.py`, has nothing to run.
  arrange: (files) =>
    inOrderOfDependencies(
      files.filter(({ name, file }) => !name.endsWith(".py") || STEPS.test(file.head)),
    ),
  pathOf: (stem, role) => role === "undo" ? `${stem}.rollback.sql` : NATIVE.pathOf(stem, role),
  firstVersion: stamped("00000000_000000_"),
  divide: (file) => [{ ...file, noTransaction: NO_TRANSACTION.test(headerOf(file.text)) }],
  wrapsOn: ENGINE_NAMES,
  ledger: {
    tables: ["_yoyo_migration"],
    columns: ["migration_hash", "migration_id"],
    standIn: STAND_IN,
    entries: listOf("migration_id", withoutEnding),
  },
};
