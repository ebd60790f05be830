import { ENGINE_NAMES } from "../../base/engine_name.ts";
import { FileError } from "../../base/errors.ts";
import { namesOf } from "../../history/names.ts";
import { orUndefined } from "../../platform/files.ts";
import { readText } from "../file.ts";
import { isInConfig } from "./d1.ts";
import { type ForeignLedgerFormat, type KnownFile, sole, withGaps } from "./foreign_ledger.ts";
import type { Layout, Placement } from "./layout.ts";
import { NATIVE } from "./native.ts";
import { cut } from "./parts.ts";
import { PRISMA } from "./prisma.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const JOURNAL = "meta/_journal.json";
const BREAKPOINT = /--> statement-breakpoint/g;

const STAND_IN: StandIn = {
  table: (engine) => `${engine === "postgresql" ? "drizzle." : ""}__drizzle_migrations`,
  columns: (engine) =>
    `id SERIAL PRIMARY KEY, hash text NOT NULL,
    created_at ${engine === "sqlite3" ? "numeric" : "bigint"}`,
  rows: rowEach(({ checksum }) => ({ hash: checksum })),
};

const LEDGER: ForeignLedgerFormat = {
  otherLayouts: ["drizzle-v1"],
  tables: ["__drizzle_migrations", "drizzle.__drizzle_migrations"],
  columns: ["id", "hash", "created_at"],
  standIn: STAND_IN,
  entries(rows, files) {
    const byId = Map.groupBy(files, ({ key, alias }) => alias ?? key);
    const bySecond = Map.groupBy(files, secondOf);
    const byHash = Map.groupBy(files, ({ up }) => up.source.file.checksum);
    const entries = rows.map(({ name, hash, created_at: time }) => ({
      id: name ?? time ?? "",
      file: [
        byId.get(name ?? ""),
        byId.get(time ?? ""),
        byHash.get(hash ?? ""),
        bySecond.get(Math.floor(Number(time) / 1000)),
      ]
        .map(sole).find(Boolean),
      // Its migrators for mobile apps record none.
      checksum: hash || undefined,
    }));
    return withGaps(entries, files);
  },
  matches: (checksum, file) => file.matches(checksum),
};

/** A row from before version 1 has no name, only the time that is now in its folder's name. */
function secondOf({ name }: KnownFile): number {
  const stamp = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)_.*/;
  return stamp.test(name) ? Date.parse(name.replace(stamp, "$1-$2-$3T$4:$5:$6Z")) / 1000 : -1;
}

function placementsIn(journal: string, names: ReadonlySet<string>): Placement[] {
  const text = readText(journal);
  const entries: unknown = orUndefined(() => JSON.parse(text).entries);
  if (!Array.isArray(entries) || entries.some((entry) => typeof entry?.tag !== "string")) {
    throw new FileError(`${journal} is not JSON with a list of entries that each have a tag.`, {
      hint: "Restore it, or resolve its merge conflict. It says which files run.",
    });
  }
  const seen = new Set<string>();
  return entries.map(({ tag, when }: { tag: string; when: unknown }) => {
    const name = `${tag.normalize()}.sql`;
    const fault = seen.has(name) ? " twice" : names.has(name) ? "" : ", which is not there";
    seen.add(name);
    if (fault === "") return { name, alias: String(when) };
    throw new FileError(`${journal} lists ${name}${fault}.`, {
      hint: "Restore the file, or take the entry out of the journal.",
    });
  });
}

const COMMON = {
  divide: (file) => cut(file, BREAKPOINT),
  // One transaction holds all the pending files. Foreign keys are on or off by the driver.
  wrapsOn: ENGINE_NAMES,
  insteadOfNew: "Run `drizzle-kit generate`, with --custom for SQL of your own.",
} satisfies Partial<Layout>;

export const DRIZZLE: Layout = {
  ...NATIVE,
  ...COMMON,
  name: "drizzle",
  resembles: { layout: NATIVE, unless: ({ names }) => names.includes(JOURNAL) },
  arrange(files, others) {
    const journals = others.filter(({ name }) => name === JOURNAL);
    // Wrangler applies every file, and knows nothing of the journal.
    const isD1 = journals.some(({ path }) => isInConfig(path.slice(0, -JOURNAL.length)));
    if (journals.length === 0 || isD1) return files.map(({ name }) => ({ name }));
    return journals.flatMap(({ path }) => placementsIn(path, new Set(namesOf(files))));
  },
  skipReason: (path) => NATIVE.skipReason?.(path) ?? `${JOURNAL} does not list it`,
  ledger: LEDGER,
};

/** Since its version 1, Drizzle has a folder for each migration, and no journal. */
export const DRIZZLE_V1: Layout = {
  ...PRISMA,
  ...COMMON,
  name: "drizzle-v1",
  isDetectedByName: false,
  resembles: {
    layout: PRISMA,
    unless: ({ names, commented }) =>
      names.some((name) => name.endsWith("/snapshot.json")) || commented(BREAKPOINT).length > 0,
  },
  ledger: undefined,
};
