import { FileError, type Finding, messageOf } from "../base/errors.ts";
import { compareText } from "../base/text.ts";
import { entriesOf, isNotFound, realPath, stat, statIfVisible } from "../platform/files.ts";
import { reading } from "./file.ts";

const SQL = /\.sql$/i;
const ALMOST_SQL = /\.(sql(\.txt|\.sql\W+|\s+|\.)|sq|slq|sqll|psql|pgsql|mysql|ddl)$/i;

export interface Listed {
  /** Within the folder, with `/`, in composed form whatever the file system keeps. */
  readonly name: string;
  readonly path: string;
}

export interface Listing {
  readonly files: Listed[];
  /** The files that are not SQL. */
  readonly others: Listed[];
  /** Those whose names nearly end in `.sql`. */
  readonly nearMisses: Listed[];
  readonly warnings: Finding[];
}

/** Every SQL file under the folders, hidden ones aside, following symbolic links. */
export function listFolders(folders: readonly string[]): Listing {
  folders.forEach(checkIsFolder);
  const roots = new Map(folders.map((folder) => [realPath(folder), folder]));
  const listing: Listing = { files: [], others: [], nearMisses: [], warnings: [] };

  function walk(path: string, prefix: string, ancestors: readonly string[]): void {
    const real = realPath(path);
    if (ancestors.includes(real) || (ancestors.length > 0 && roots.has(real))) return;
    for (const entry of entriesOf(path)) {
      if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
      const found = { name: prefix + entry.name.normalize(), path: pathIn(path, entry.name) };
      const { isDirectory, isFile } = entry.isSymlink ? targetOf(found) : entry;
      if (isFile && SQL.test(found.name)) listing.files.push(found);
      else if (isFile && ALMOST_SQL.test(found.name)) listing.nearMisses.push(found);
      else if (isFile) listing.others.push(found);
      else if (isDirectory) {
        try {
          walk(found.path, `${found.name}/`, [...ancestors, real]);
        } catch (error) {
          if (error instanceof FileError) throw error;
          listing.warnings.push(passedOver(found.name, `it cannot be read: ${messageOf(error)}`));
        }
      }
    }
  }

  for (const folder of roots.values()) {
    reading(folder, () => entriesOf(folder)[Symbol.iterator]().next());
    walk(folder, "", []);
  }
  for (const list of [listing.files, listing.others, listing.nearMisses]) {
    list.sort((a, b) => compareText(a.name, b.name));
  }
  return listing;
}

export function isSql(name: string): boolean {
  return SQL.test(name);
}

export function pathIn(folder: string, name: string): string {
  return `${folder.replace(/[/\\]+$/, "")}/${name}`;
}

export function passedOver(name: string, why: string): Finding {
  return {
    kind: "ignored",
    name,
    message: `${name} is not a migration: ${why}.`,
    hint: "Rename or move it if it should run; otherwise take it out of the folder.",
  };
}

/** A broken link matters only if it was meant to be a migration. */
function targetOf({ name, path }: Listed): { isDirectory: boolean; isFile: boolean } {
  if (SQL.test(name)) return reading(path, () => stat(path));
  return statIfVisible(path) ?? { isDirectory: false, isFile: false };
}

function checkIsFolder(folder: string): void {
  let problem = "is not a folder";
  try {
    if (stat(folder).isDirectory) return;
  } catch (error) {
    const isMissing = isNotFound(error);
    problem = isMissing ? "does not exist" : `cannot be read: ${messageOf(error)}`;
  }
  throw new FileError(`The migrations folder ${folder} ${problem}.`, {
    hint: "Name the folder with --migrations, or start one with `mutastructura new NAME`.",
  });
}
