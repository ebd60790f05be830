/** The changelogs in XML, YAML or JSON that say which of Liquibase's SQL files run. */
import { FileError } from "../../base/errors.ts";
import { positionIn } from "../../base/position.ts";
import { compareText } from "../../base/text.ts";
import { entriesOf, orUndefined } from "../../platform/files.ts";
import { readText } from "../file.ts";
import type { Listed } from "../listing.ts";
import type { Opened, Placement } from "./layout.ts";

const DATA_FILE = /\.(xml|ya?ml|json)$/i;
const COMMENT = /<!--[^]*?-->|^[ \t]*#.*/gm;
const INCLUDE = /\binclude(All)?\b[^]*?\b(?:file|path)"?\s*[=:]\s*["']?([^"'\s,}]+)/g;
/** Whatever does more than list files. */
const NOT_RUN =
  /\b(changeSet|preConditions|modifyChangeSets)\b|\b(context|contextFilter|labels|ignore|filter|resourceFilter|resourceComparator|endsWithFilter|minDepth|maxDepth)"?\s*[=:]/i;

interface Changelog extends Listed {
  readonly text: string;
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

/** The files that the changelogs include, in their order. Nothing if no changelog names any. */
export function includedIn(
  files: readonly Opened[],
  others: readonly Listed[],
): Placement[] | undefined {
  if (files.length === 0) return undefined;
  const root = files[0].path.normalize().slice(0, -files[0].name.length);
  const inside = changelogsAmong(others);
  const beside = orUndefined(() => [...entriesOf(`${root}..`)]) ?? [];
  const changelogs = inside.length > 0 ? inside : changelogsAmong(
    beside.filter(({ isFile }) => isFile).map(({ name }) => ({
      name,
      path: `${root}../${name}`,
    })),
  );
  const all = [...files, ...changelogs].sort((a, b) => compareText(a.name, b.name));
  const folder = partsOf(root).at(-1);

  function targetsOf({ name, text }: Changelog): Listed[] {
    const home = name.replace(/[^/]*$/, "");
    return [...text.matchAll(INCLUDE)].flatMap(([, isAll, path]): Listed | readonly Listed[] => {
      const parts = partsOf(path);
      if (!isAll) {
        return all.find(({ name }) => name === home + parts.join("/")) ?? sharedEnding(path, all) ??
          [];
      }
      const prefixes = [home + parts.join("/"), ...parts.map((_, at) => parts.slice(at).join("/"))];
      const under = prefixes.map((prefix) =>
        all.filter(({ name }) => name.startsWith(`${prefix}/`))
      );
      return under.find(({ length }) => length > 0) ??
        (parts.length === 0 || parts.at(-1) === folder ? files : []);
    });
  }

  const targets = new Map<Listed, Listed[]>(changelogs.map((log) => [log, targetsOf(log)]));
  const included = new Set([...targets.values()].flat());
  const reached = new Set<Listed>();
  function visit(listed: Listed): void {
    if (reached.has(listed)) return;
    reached.add(listed);
    targets.get(listed)?.forEach(visit);
  }
  // A changelog beside the folder may be that of some other folder.
  changelogs.filter((log) => !included.has(log) && (inside.length > 0 || targets.get(log)?.length))
    .forEach(visit);
  if (reached.size === 0) return undefined;

  const refusal = changelogs.filter((log) => reached.has(log)).map(refusalOf).find(Boolean);
  const placed = [...reached].filter((listed) => !targets.has(listed));
  return (refusal ? new Set([...placed, ...files]) : placed).values().map(({ name }) => ({
    name,
    refusal,
  })).toArray();
}

function changelogsAmong(files: readonly Listed[]): Changelog[] {
  return files.filter(({ name }) => DATA_FILE.test(name)).sort((a, b) =>
    compareText(a.name, b.name)
  )
    .map((file) => ({
      ...file,
      text: (orUndefined(() => readText(file.path)) ?? "").replace(
        COMMENT,
        (comment) => comment.replace(/./g, " "),
      ),
    }))
    .filter(({ text }) => text.includes("databaseChangeLog"));
}

function refusalOf({ path, text }: Changelog): FileError | undefined {
  const match = NOT_RUN.exec(text);
  if (!match) return undefined;
  return new FileError(
    `This changelog has \`${match[1] ?? match[2]}\`, which only Liquibase can act on.`,
    {
      location: { file: path, ...positionIn(text, match.index, { line: 1, column: 1 }) },
      hint:
        "Leave only includes in it, and write its changes as SQL files. `liquibase update-sql` prints them.",
    },
  );
}
