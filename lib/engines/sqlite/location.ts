import { DatabaseError, messageOf } from "../../base/errors.ts";
import {
  type FileInfo,
  isNotFound,
  makeFolder,
  orUndefined,
  readLink,
  realPath,
  stat,
} from "../../platform/files.ts";

export function splitPath(path: string): { folder: string; file: string } {
  const [, folder, file] = /^(.*[/\\])?(.*)$/s.exec(path) ?? [];
  return { folder: folder ?? "./", file };
}

/** The same for every name of a file, even of one that is yet to be created. */
export function realPathOf(path: string, createFolder: boolean): string {
  const found = statOf(path);
  if (found?.isFile) return realPath(path);
  if (found || /[/\\]$/.test(path)) {
    const what = found && !found.isDirectory ? "a device or socket" : "a folder";
    throw new DatabaseError(`${path} is ${what}, not a SQLite database.`, { hint: "Name a file." });
  }

  const { folder, file } = splitPath(path);
  const target = orUndefined(() => readLink(path));
  if (target !== undefined) {
    return realPathOf(target.startsWith("/") ? target : folder + target, createFolder);
  }
  try {
    if (createFolder) makeFolder(folder);
    return `${realPath(folder).replace(/\/$/, "")}/${file}`;
  } catch (error) {
    throw new DatabaseError(`Cannot open the folder of ${path}: ${messageOf(error)}.`, {
      hint: "Check the path. `mutastructura migrate --create` creates a missing folder.",
    });
  }
}

/** Nothing if there is no such file. One that this user cannot see must not pass for empty. */
function statOf(path: string): FileInfo | undefined {
  try {
    return stat(path);
  } catch (error) {
    if (isNotFound(error)) return undefined;
    throw new DatabaseError(`Cannot open ${path}: ${messageOf(error)}.`, {
      hint: "Check the path, and that this user may enter its folders.",
    });
  }
}
