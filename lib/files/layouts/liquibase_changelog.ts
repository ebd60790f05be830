/** The changelogs in XML, YAML or JSON that say which of Liquibase's SQL files run. */
import { FileError, type Location } from "../../base/errors.ts";
import { folderOf, pathFrom } from "../../base/paths.ts";
import { positionIn } from "../../base/position.ts";
import { compareText, someOf } from "../../base/text.ts";
import { entriesOf, orUndefined, realPath } from "../../platform/files.ts";
import { readText } from "../file.ts";
import { isSql, type Listed, pathIn } from "../listing.ts";
import type { Opened, Placement } from "./layout.ts";

const DATA_FILE = /\.(xml|ya?ml|json)$/i;
const COMMENT = /<!--[^]*?-->|^[ \t]*#.*/gm;
const INCLUDE = /\binclude(All)?\b[^]*?\b(?:file|path)"?\s*[=:]\s*["']?([^"'\s,}]+)/g;
/** Whatever does more than list files. */
const NOT_RUN =
  /\b(changeSet|preConditions|modifyChangeSets)\b|\b(context|contextFilter|labels|ignore|filter|resourceFilter|resourceComparator|endsWithFilter|minDepth|maxDepth)"?\s*[=:]/i;
const MASTER = /master|root|main/i;

interface Changelog extends Listed {
  /** With its comments blanked out. */
  readonly text: string;
}

interface Include {
  readonly path: string;
  readonly offset: number;
  readonly targets: readonly Listed[];
}

export function isChangelog(name: string): boolean {
  return /^(db[.-]changelog[^/]*\.(xml|ya?ml|json)|[^/]*changelog[^/]*\.xml)$/i.test(name);
}

/** The one whose path has the most of `path`'s last parts, if no other has as many. */
export function sharedEnding<F extends { readonly name: string }>(
  path: string,
  files: readonly F[],
): F | undefined {
  const parts = partsOf(path);
  const fitting = files.filter(({ name }) => {
    const [shorter, longer] = [parts, partsOf(name)].sort((a, b) => a.length - b.length);
    return shorter.every((part, at) => part === longer[longer.length - shorter.length + at]);
  });
  const depthOf = ({ name }: F): number => Math.min(partsOf(name).length, parts.length);
  const [best, next] = fitting.sort((a, b) => depthOf(b) - depthOf(a));
  return next && depthOf(next) === depthOf(best) ? undefined : best;
}

function partsOf(path: string): string[] {
  return path.replace(/^classpath\*?:/, "").split(/[/\\]/).filter((part) =>
    !/^\.{0,2}$/.test(part)
  );
}

/** The files that the changelogs include, in their order. Nothing if there is no changelog. */
export function includedIn(
  files: readonly Opened[],
  others: readonly Listed[],
): Placement[] | undefined {
  if (files.length === 0) return undefined;
  const root = files[0].path.normalize().slice(0, -files[0].name.length);
  const inside = changelogsAmong(others);
  const changelogs = inside.length > 0 ? inside : changelogsAmong(filesIn(`${root}..`));
  const all = [...files, ...changelogs].sort((a, b) => compareText(a.name, b.name));
  const includes = new Map<Listed, Include[]>(
    changelogs.map((log) => [log, includesIn(log, all, root)]),
  );
  const targetsOf = (listed: Listed): Listed[] =>
    includes.get(listed)?.flatMap(({ targets }) => targets) ?? [];

  const included = new Set(changelogs.flatMap(targetsOf));
  const reached = new Set<Listed>();
  function visit(listed: Listed): void {
    if (reached.has(listed)) return;
    reached.add(listed);
    targetsOf(listed).forEach(visit);
  }
  // One beside the folder that names none of its files is some other folder's.
  const roots = changelogs.filter((log) =>
    !included.has(log) && (inside.length > 0 || targetsOf(log).length > 0)
  );
  const masters = roots.filter(({ name }) => MASTER.test(name));
  const chosen = masters.length === 1 ? masters : roots;
  chosen.forEach(visit);
  if (reached.size === 0) return undefined;

  const refusal = chosen.length > 1
    ? severalRoots(chosen)
    : changelogs.filter((log) => reached.has(log))
      .map((log) => refusalOf(log, includes.get(log) ?? [])).find(Boolean);
  const placed = new Set(
    [...reached, ...refusal ? files : []].filter((file) => !includes.has(file)),
  );
  return Array.from(placed, ({ name }) => ({ name, refusal }));
}

function severalRoots(roots: readonly Listed[]): FileError {
  const names = someOf(roots.map(({ name }) => name), 3);
  return new FileError(`Liquibase runs one changelog, and none of ${names} includes the others.`, {
    hint: "Put master in the name of the one that is to run, or move the others out of the folder.",
  });
}

function filesIn(folder: string): Listed[] {
  return (orUndefined(() => [...entriesOf(folder)]) ?? []).filter(({ isFile }) => isFile)
    .map(({ name }) => ({ name, path: pathIn(folder, name) }));
}

function changelogsAmong(files: readonly Listed[]): Changelog[] {
  return files.filter(({ name }) => DATA_FILE.test(name)).flatMap((file) => {
    const text = readText(file.path).replace(COMMENT, (comment) => comment.replace(/./g, " "));
    return text.includes("databaseChangeLog") ? [{ ...file, text }] : [];
  }).sort((a, b) => compareText(a.name, b.name));
}

/** A path starts at the changelog, or at a folder that only Liquibase's settings name. */
function includesIn(log: Changelog, all: readonly Listed[], root: string): Include[] {
  const home = log.name.replace(/[^/]*$/, "");

  function file(path: string): Listed[] {
    if (path.includes("..")) return reachedBy(path);
    const found = all.find(({ name }) => name === home + partsOf(path).join("/")) ??
      sharedEnding(path, all);
    return found ? [found] : [];
  }

  /** Only a path that starts at the changelog goes up, so its ending must not be matched. */
  function reachedBy(path: string): Listed[] {
    const real = orUndefined(() => realPath(pathFrom(folderOf(log.path), path)));
    return all.filter((each) => real && `${realPath(each.path)}/`.startsWith(`${real}/`));
  }

  function folder(path: string): Listed[] {
    if (path.includes("..")) return reachedBy(path);
    const parts = partsOf(path);
    const prefixes = [home + parts.join("/"), ...parts.map((_, at) => parts.slice(at).join("/"))];
    const within = prefixes.map((prefix) =>
      all.filter(({ name }) => name.startsWith(`${prefix}/`))
    );
    const isRoot = parts.length === 0 || parts.at(-1) === partsOf(realPath(root)).at(-1);
    return within.find(({ length }) => length > 0) ??
      all.filter(({ name }) => isRoot && isSql(name));
  }

  return Array.from(log.text.matchAll(INCLUDE), ({ 1: isAll, 2: path, index: offset }) => {
    return { path, offset, targets: isAll ? folder(path) : file(path) };
  });
}

function refusalOf(
  { path: file, text }: Changelog,
  includes: readonly Include[],
): FileError | undefined {
  const at = (offset: number): Location => ({
    file,
    ...positionIn(text, offset, { line: 1, column: 1 }),
  });
  const match = NOT_RUN.exec(text);
  if (match) {
    return new FileError(`Only Liquibase can act on \`${match[1] ?? match[2]}\` in a changelog.`, {
      location: at(match.index),
      hint: "Leave only includes in it, and write its changes as SQL files.",
    });
  }
  const lost = includes.find(({ targets }) => targets.length === 0);
  return lost && new FileError(`This includes ${lost.path}, which is not in the folder.`, {
    location: at(lost.offset),
    hint: "Give --migrations a folder that holds all that the changelog includes.",
  });
}
