/** Files → migrations, as one layout reads them. */
import { FileError } from "../base/errors.ts";
import type { Direction } from "../base/events.ts";
import type { Plannable } from "../history/entry.ts";
import { descriptionOf, namesOf } from "../history/names.ts";
import { AmbiguousFolder } from "./detection.ts";
import type { Identity, Layout, Opened, Placement } from "./layouts/layout.ts";
import { inputsOf, type Values } from "./inputs.ts";
import { NATIVE } from "./layouts/native.ts";
import { isSql, type Listed } from "./listing.ts";
import { Script, type ScriptSource } from "./script.ts";
import { isTemplate } from "./template.ts";

export interface Migration extends Plannable {
  /** Its version or its name, as its layout knows it. */
  readonly key: string;
  readonly alias?: Placement["alias"];
  readonly up: Script;
  /** An undo file, or the part of the same file that may hold one. */
  readonly down?: Script;
  /** Whether the file is still as `new` wrote it. */
  isTemplate(): boolean;
}

type Member = Opened & Identity & Placement;
type Compare = (a: Member, b: Member) => number;

/** In the order in which they run. `others` are the folder's files that are not SQL. */
export function migrationsIn(
  files: readonly Opened[],
  others: readonly Listed[],
  { layout, ...reading }: Pick<ScriptSource, "layout" | "dialect" | "encoding" | "finder">,
  values?: Values,
): Migration[] {
  const members = membersOf(files, layout);
  const { true: undos = [], false: ups = [] } = Object.groupBy(
    members,
    ({ role }) => `${role === "undo"}`,
  );
  // A baseline stands for the migration of its own version too, so it comes after that.
  const compare: Compare = (a, b) =>
    layout.compare(a.key, b.key) || +(a.role === "baseline") - +(b.role === "baseline");
  refuseLookAlikeNames(members);
  refuseSameVersion(ups.sort(compare), compare);
  refuseSameVersion(undos.sort(compare), compare);
  const undoOf = pairUp(ups.filter(({ role }) => role === "versioned"), undos, compare);

  // A tool with headings has no undo files or repeatables, so those are read as native ones.
  const layoutOf = ({ role }: Member): Layout =>
    layout.headings && role !== "versioned" ? NATIVE : layout;
  const script = (member: Member, direction: Direction): Script => {
    const { name, file } = member;
    const refusal = refusalOfCode(member) ?? (direction === "up" ? member.refusal : undefined);
    return new Script({ ...reading, name, file, direction, layout: layoutOf(member), refusal });
  };
  return arranged(ups, others, layout).map((member): Migration => {
    const { name, key, alias, role, file, isBaseline = role === "baseline" } = member;
    const holdsUndo = (layout.markers ?? layoutOf(member).headings) && isSql(name);
    const undo = undoOf.get(name) ?? (holdsUndo ? member : undefined);
    const up = script(member, "up");
    return {
      name,
      key,
      alias,
      kind: role === "repeatable" ? "repeatable" : "versioned",
      isBaseline,
      description: descriptionOf(name),
      checksum: file.checksum,
      matches: (checksum) => file.matches(checksum),
      isTemplate: () => !isBaseline && isTemplate(name, file, layoutOf(member)),
      input: inputsOf(up, role === "repeatable", values),
      up,
      down: undo && script(undo, "down"),
    };
  });
}

/** Code with the key of another file is only its source, its build output or its metadata. */
function membersOf(files: readonly Opened[], layout: Layout): Member[] {
  const members = files.flatMap((file): Member[] => {
    const identity = layout.identify(file.name);
    return identity ? [{ ...file, ...identity }] : [];
  });
  if (members.every(({ name }) => isSql(name))) return members;
  return [...Map.groupBy(members, ({ role, key }) => `${role} ${key}`).values()].flatMap((same) =>
    same.some(({ name }) => isSql(name)) ? same.filter(({ name }) => isSql(name)) : same[0]
  );
}

function refusalOfCode({ name, path }: Member): FileError | undefined {
  if (isSql(name)) return undefined;
  return new FileError(`${name} is a migration, but only SQL can be run.`, {
    location: { file: path, line: 1, column: 1 },
    hint: "Write it as SQL, or run it with its own tool and then `mutastructura adopt`.",
  });
}

/** Repeatables are in no tool's index, and come last. */
function arranged(ups: Member[], others: readonly Listed[], layout: Layout): Member[] {
  if (!layout.arrange) return ups;
  const { versioned = [], repeatable = [] } = Object.groupBy(ups, ({ role }) => role);
  const byName = new Map(versioned.map((member) => [member.name, member]));
  const placed = layout.arrange(versioned, others).flatMap((placement) => {
    const member = byName.get(placement.name);
    return member ? [{ ...member, ...placement }] : [];
  });
  return [...placed, ...repeatable];
}

/** Walks two sorted lists side by side, and gives each undo under its migration's name. */
function pairUp(
  ups: readonly Member[],
  undos: readonly Member[],
  compare: Compare,
): Map<string, Member> {
  const pairs = new Map<string, Member>();
  for (let up = 0, undo = 0; up < ups.length && undo < undos.length;) {
    const order = compare(ups[up], undos[undo]);
    if (order === 0) pairs.set(ups[up].name, undos[undo]);
    if (order <= 0) up++;
    if (order >= 0) undo++;
  }
  return pairs;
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
  compare: Compare,
): void {
  const index = sorted.findIndex((member, at) => at > 0 && compare(sorted[at - 1], member) === 0);
  if (index === -1) return;
  throw new AmbiguousFolder(
    `${sorted[index - 1].name} and ${sorted[index].name} have the same version.`,
    {
      hint:
        "Give one of them a new version. To run the files by their whole names, pass --layout native.",
    },
  );
}
