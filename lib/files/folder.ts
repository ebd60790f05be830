/** Folder → migrations, in the order in which they run. */
import { FileError, type Finding, UsageError } from "../base/errors.ts";
import { compareText, count, printable } from "../base/text.ts";
import type { Plannable } from "../history/entry.ts";
import { compareEveryNumber, descriptionOf, namesOf } from "../history/names.ts";
import type { Dialect } from "../sql/dialect.ts";
import { encodingNamed } from "./decoders.ts";
import { AmbiguousFolder, detectLayout, isCandidate, layoutNamed } from "./detection.ts";
import { SqlFile } from "./file.ts";
import type { Identity, Layout } from "./layouts/layout.ts";
import { NATIVE } from "./layouts/native.ts";
import { misorderedNumbers, otherLanguages } from "./likely_mistakes.ts";
import { type Listed, listFolders, passedOver } from "./listing.ts";
import { Script } from "./script.ts";
import { isTemplate } from "./template.ts";

export interface Migration extends Plannable {
  /** Its version or its name, as its layout orders it. */
  readonly key: string;
  readonly up: Script;
  /** An undo file, or the part of the same file that may hold one. */
  readonly down?: Script;
  /** Whether the file is still as `new` wrote it. */
  isTemplate(): boolean;
}

/** One folder, or several that are read as one. */
export interface Folder {
  /** The first folder, to which new files go. */
  readonly path: string;
  readonly layout: Layout;
  readonly migrations: readonly Migration[];
  readonly warnings: readonly Finding[];
  /** Those of the warnings that are no findings of `validate`. */
  readonly likelyMistakes: readonly Finding[];
}

export interface FolderSettings {
  readonly migrations?: string | readonly string[];
  readonly layout?: string;
  readonly order?: string;
  readonly encoding?: string;
  readonly signal?: AbortSignal;
}

export const DEFAULT_FOLDER = "./migrations";

type Member = Listed & Identity & { readonly file: SqlFile };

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
  const candidates = listing.files.filter(isCandidate);
  const opened = await SqlFile.openAll(candidates.map(({ path }) => path), settings.signal);
  const files = candidates.map((listed, index) => ({ ...listed, file: opened[index] }));
  const layout = ordered(chosen ?? detectLayout(files, dialect), settings.order);

  const members = files.flatMap((file): Member[] => {
    const identity = layout.identify(file.name);
    return identity ? [{ ...file, ...identity }] : [];
  });
  const { true: undos = [], false: ups = [] } = Object.groupBy(
    members,
    ({ role }) => `${role === "undo"}`,
  );
  // A baseline stands for the migration of its own version too, so it comes after that.
  const compare = (a: Member, b: Member): number =>
    layout.compare(a.key, b.key) || +(a.role === "baseline") - +(b.role === "baseline");
  refuseLookAlikeNames(members);
  refuseSameVersion(ups.sort(compare), compare);
  refuseSameVersion(undos.sort(compare), compare);

  const script = ({ name, file }: Member, direction: "up" | "down"): Script =>
    new Script({ name, file, direction, layout, dialect, encoding });
  const undoOf = pairUp(ups.filter(({ role }) => role === "versioned"), undos, compare);
  const migrations = ups.map((member): Migration => {
    const { name, key, role, file } = member;
    const undo = layout.markers ? member : undoOf.get(member);
    return {
      name,
      key,
      kind: role === "repeatable" ? "repeatable" : "versioned",
      isBaseline: role === "baseline",
      description: descriptionOf(name),
      checksum: file.checksum,
      matches: (checksum) => file.matches(checksum),
      isTemplate: () => role !== "baseline" && isTemplate(name, file, layout),
      up: script(member, "up"),
      down: undo && script(undo, "down"),
    };
  });

  const used = new Set(namesOf(members));
  const paired = new Set(undoOf.values());
  const versioned = namesOf(migrations.filter(({ kind }) => kind === "versioned"));
  const likelyMistakes = [
    ...layout === NATIVE && settings.order === undefined ? misorderedNumbers(versioned) : [],
    ...otherLanguages(listing.others, namesOf(members), layout),
  ];
  const warnings = [
    ...listing.warnings,
    ...unusedFiles(namesOf(listing.files).filter((name) => !used.has(name)), layout),
    ...undos.filter((undo) => !paired.has(undo)).map(({ name }) =>
      passedOver(name, "it is an undo file, and what it undoes is not there")
    ),
    ...likelyMistakes,
  ];
  return { path: paths[0], layout, migrations, warnings, likelyMistakes };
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

/** Walks two sorted lists side by side. */
function pairUp(
  ups: readonly Member[],
  undos: readonly Member[],
  compare: (a: Member, b: Member) => number,
): Map<Member, Member> {
  const pairs = new Map<Member, Member>();
  for (let up = 0, undo = 0; up < ups.length && undo < undos.length;) {
    const order = compare(ups[up], undos[undo]);
    if (order === 0) pairs.set(ups[up], undos[undo]);
    if (order <= 0) up++;
    if (order >= 0) undo++;
  }
  return pairs;
}

function ordered(layout: Layout, order: string | undefined): Layout {
  if (order === undefined || order === "natural") return layout;
  if (order !== "alphabetical" && order !== "numeric") {
    throw new UsageError(`Unknown order "${order}".`, {
      hint: "Use natural, numeric or alphabetical.",
    });
  }
  if (layout === NATIVE) {
    return { ...layout, compare: order === "numeric" ? compareEveryNumber : compareText };
  }
  throw new UsageError(`A folder in the ${layout.name} layout has that tool's order.`, {
    hint: "Leave out --order.",
  });
}

/** One warning for each subfolder, however many files it has. */
function unusedFiles(names: readonly string[], layout: Layout): Finding[] {
  return [...Map.groupBy(names, (name) => name.split("/")[0]).values()].map((group) => {
    const reasons = group.map((name) => layout.skipReason?.(name));
    const why = reasons.every(Boolean)
      ? reasons[0]
      : `its name does not fit the ${layout.name} layout`;
    const others = group.length > 1
      ? `. The same goes for ${count(group.length - 1, "more file")} there`
      : "";
    return passedOver(group[0], why + others);
  });
}

function refuseLookAlikeNames(members: readonly Member[]): void {
  const alike = [...Map.groupBy(members, ({ name }) => name.toLowerCase()).values()]
    .find((group) => group.length > 1);
  if (!alike) return;
  const folderOf = ({ name, path }: Member): string => path.normalize().slice(0, -name.length);
  if (folderOf(alike[0]) !== folderOf(alike[1])) {
    throw new AmbiguousFolder(`${alike[0].path} and ${alike[1].path} have the same name.`, {
      hint: "Rename one: the ledger knows a migration by its name, whichever folder it is in.",
    });
  }
  throw new AmbiguousFolder(
    `${namesOf(alike).join(" and ")} differ only in letter case or in how accents are composed.`,
    { hint: "Rename one: on macOS and Windows they would be the same file." },
  );
}

function refuseSameVersion(
  sorted: readonly Member[],
  compare: (a: Member, b: Member) => number,
): void {
  const index = sorted.findIndex((member, at) => at > 0 && compare(sorted[at - 1], member) === 0);
  if (index === -1) return;
  throw new AmbiguousFolder(
    `${sorted[index - 1].name} and ${sorted[index].name} have the same version.`,
    {
      hint: "Give one of them a new version.",
    },
  );
}

export function isIrreversible({ up, down }: Migration): boolean {
  return up.says("irreversible") || (down?.says("irreversible") ?? false);
}
