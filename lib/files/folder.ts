/** Folder → migrations, in the order in which they run. */
import { FileError, type Finding, UsageError } from "../base/errors.ts";
import { compareText, count, printable } from "../base/text.ts";
import { INIT_FILE, type LedgerContents } from "../history/ledger.ts";
import { compareEveryNumber, namesOf } from "../history/names.ts";
import type { Dialect } from "../sql/dialect.ts";
import { type Callback, callbacksIn } from "./callbacks.ts";
import { encodingNamed } from "./decoders.ts";
import { detectLayout, isCandidate, layoutNamed } from "./detection.ts";
import { SqlFile } from "./file.ts";
import { IncludeFinder, type IncludeSettings } from "./includes/finder.ts";
import { includedAmong } from "./includes/scan.ts";
import type { Values } from "./inputs.ts";
import type { Layout, Opened } from "./layouts/layout.ts";
import { NATIVE } from "./layouts/native.ts";
import { misorderedNumbers, otherLanguages } from "./likely_mistakes.ts";
import { type Listed, listFolders, passedOver } from "./listing.ts";
import { type Migration, migrationsIn } from "./migrations.ts";
import type { Stamps } from "./saves.ts";
import type { Script } from "./script.ts";

export type { Migration };

/** One folder, or several that are read as one. */
export interface Folder {
  /** The first folder, to which new files go. */
  readonly path: string;
  readonly layout: Layout;
  readonly migrations: readonly Migration[];
  readonly callbacks: readonly Callback[];
  /** The files that its migrations have so far been seen to include. */
  readonly included: Stamps;
  readonly warnings: readonly Finding[];
  /** Those of the warnings that are no findings of `validate`. */
  readonly likelyMistakes: readonly Finding[];
  /** Where only a clue tells its layout from a plainer one: what it holds in that one. */
  withoutClues?(): Migration[];
}

export interface FolderSettings extends IncludeSettings {
  readonly migrations?: string | readonly string[];
  readonly layout?: string;
  readonly order?: string;
  readonly encoding?: string;
  readonly placeholders?: Values;
  readonly signal?: AbortSignal;
}

export const DEFAULT_FOLDER = "./migrations";

export function foldersIn({ migrations = DEFAULT_FOLDER }: FolderSettings): readonly string[] {
  if (typeof migrations === "string") return [migrations];
  if (migrations.length > 0) return migrations;
  throw new UsageError("The list of migrations folders is empty.", { hint: "Name at least one." });
}

export async function readFolder(settings: FolderSettings, dialect: Dialect): Promise<Folder> {
  const paths = foldersIn(settings);
  const encoding = settings.encoding === undefined ? undefined : encodingNamed(settings.encoding);
  const chosen = settings.layout === undefined ? undefined : layoutNamed(settings.layout);
  const listing = listFolders(paths);
  const candidates = await open(listing.files.filter(isCandidate), settings.signal);
  const all = [...listing.files, ...listing.others];
  const layout = ordered(
    chosen ?? detectLayout(candidates, { path: paths[0], names: namesOf(all) }, dialect),
    settings.order,
  );
  const isOpen = new Set(candidates.map(({ path }) => path));
  const rest = all.filter(({ name, path }) =>
    !isOpen.has(path) && (layout.identify(name) ?? layout.momentOf?.(name))
  );
  const files = [...candidates, ...await open(rest, settings.signal)];
  const finder = new IncludeFinder(settings, paths);
  const reading = { dialect, encoding, finder };
  const readAs = (layout: Layout): Migration[] =>
    migrationsIn(files, listing.others, { ...reading, layout }, settings.placeholders);
  const migrations = readAs(layout);
  const callbacks = callbacksIn(files, { ...reading, layout });
  const plain = layout.resembles?.layout;

  const used = new Set(
    [...migrations, ...callbacks].flatMap(({ name, down }) => [name, down?.source.name ?? name]),
  );
  const unusedOf = (listed: readonly Listed[]): Listed[] =>
    listed.filter(({ name }) => !used.has(name));
  const strays = [...unusedOf(listing.files), ...listing.nearMisses];
  const included = includedAmong(strays, scriptsOf([...migrations, ...callbacks]));
  const unused = (listed: readonly Listed[]): string[] =>
    namesOf(unusedOf(listed).filter((each) => !included.has(each)));
  const versioned = namesOf(migrations.filter(({ kind }) => kind === "versioned"));
  const likelyMistakes = [
    ...layout === NATIVE && settings.order === undefined ? misorderedNumbers(versioned) : [],
    ...otherLanguages(unused(listing.others), [...used], layout),
  ];
  return {
    path: paths[0],
    layout,
    migrations,
    callbacks,
    included: finder.sought,
    warnings: [
      ...listing.warnings,
      ...unused(listing.nearMisses).map((name) =>
        passedOver(name, "its name does not end in .sql")
      ),
      ...unusedFiles(unused(listing.files), layout),
      ...likelyMistakes,
    ],
    likelyMistakes,
    withoutClues: plain && (() => readAs(plain)),
  };
}

function scriptsOf(migrations: readonly Migration[]): Script[] {
  return migrations.flatMap(({ up, down }) => down ? [up, down] : [up]);
}

async function open(listed: readonly Listed[], signal?: AbortSignal): Promise<Opened[]> {
  const files = await SqlFile.openAll(listed.map(({ path }) => path), signal);
  return listed.map((each, index) => ({ ...each, file: files[index] }));
}

/**
 * A file that ran while the folder was read in a plainer layout stays the migration that it was,
 * though the folder's tool would pass over it.
 */
export function withRecorded(
  folder: Folder,
  { rows, steps }: Pick<LedgerContents, "rows" | "steps">,
): Folder {
  if (!folder.withoutClues) return folder;
  const lacking = new Set(namesOf([
    ...rows.filter(({ name, kind, success }) =>
      success && kind === "versioned" && name !== INIT_FILE
    ),
    ...steps.filter(({ step }) => step > 0),
  ]));
  for (const { name, kind } of folder.migrations) if (kind === "versioned") lacking.delete(name);
  if (lacking.size === 0) return folder;
  const plain = folder.withoutClues();
  const kept = plain.filter(({ name, kind }) => kind === "versioned" && lacking.has(name));
  const names = new Set(kept.flatMap(({ name, down }) => [name, down?.source.name ?? name]));
  const migrations = folder.migrations.filter(({ name }) => !names.has(name));
  for (const migration of kept) {
    const before = plain[plain.indexOf(migration) - 1]?.name;
    migrations.splice(migrations.findIndex(({ name }) => name === before) + 1, 0, migration);
  }
  return {
    ...folder,
    migrations,
    warnings: folder.warnings.filter(({ name }) => !names.has(name)),
  };
}

/** Like `readFolder`, for commands to which an empty folder can only be a mistake. */
export async function readMigrations(settings: FolderSettings, dialect: Dialect): Promise<Folder> {
  const folder = await readFolder(settings, dialect);
  if (folder.migrations.length > 0) return folder;
  throw new FileError(`There are no migrations in ${foldersIn(settings).join(" or ")}.`, {
    detail: folder.warnings.map(({ message }) => printable(message)).join("\n") || undefined,
    hint: "Name another folder with --migrations, or add a file with `mutastructura new NAME`.",
  });
}

function ordered(layout: Layout, order: string | undefined): Layout {
  if (order === undefined || order === "natural") return layout;
  if (order !== "alphabetical" && order !== "numeric") {
    throw new UsageError(`Unknown order "${order}".`, {
      hint: "Use natural, numeric or alphabetical.",
    });
  }
  if (layout.hasNativeNames) {
    return { ...layout, compare: order === "numeric" ? compareEveryNumber : compareText };
  }
  throw new UsageError(`A folder in the ${layout.name} layout has that tool's order.`, {
    hint: "Leave out --order.",
  });
}

/** One warning for each subfolder, however many files it has. */
function unusedFiles(names: readonly string[], layout: Layout): Finding[] {
  const { true: undos = [], false: others = [] } = Object.groupBy(
    names,
    (name) => `${layout.identify(name)?.role === "undo"}`,
  );
  const groups = [...Map.groupBy(others, (name) => name.split("/")[0]).values()].map((group) => {
    const reasons = group.map((name) => layout.skipReason?.(name));
    const why = reasons.every(Boolean)
      ? reasons[0]
      : `its name does not fit the ${layout.name} layout`;
    const more = group.length > 1
      ? `. The same goes for ${count(group.length - 1, "more file")} there`
      : "";
    return passedOver(group[0], why + more);
  });
  return [
    ...groups,
    ...undos.map((name) => passedOver(name, "it is an undo file, and what it undoes is not there")),
  ];
}

export function isIrreversible({ up, down }: Migration): boolean {
  return up.says("irreversible") || (down?.says("irreversible") ?? false);
}
