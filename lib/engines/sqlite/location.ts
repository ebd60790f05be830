import { DatabaseError, messageOf, UsageError } from "../../base/errors.ts";
import {
  type FileInfo,
  isNotFound,
  makeFolder,
  orUndefined,
  readLink,
  realPath,
  stat,
} from "../../platform/files.ts";
import { percentDecoded } from "../net/address.ts";

const URL_FORM =
  /^(?:jdbc:)?(?:sqlite3?|file):(?:(?<=file:)\/\/localhost(?=\/)|\/\/)?([^?]*)(?:\?(.*))?$/is;

export function pathOf(connection: string): string {
  const [, encoded, query] = URL_FORM.exec(connection) ?? [];
  if (query) {
    throw new UsageError(`Unknown connection parameter "${query.split("=")[0]}".`, {
      hint: "A SQLite connection takes none. Put a PRAGMA in a migration instead.",
    });
  }
  const path = encoded === undefined
    ? connection.replace(/\r?\n$/, "")
    : percentDecoded(encoded).replace(/^\/(?=[a-z]:)/i, "");
  if (path !== "") return path;
  throw new UsageError("The connection names no file.", { hint: "Use sqlite:path/to/file." });
}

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
