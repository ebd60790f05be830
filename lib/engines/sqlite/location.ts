import { DatabaseError, messageOf, UsageError } from "../../core/errors.ts";
import { percentDecoded } from "../address.ts";
import { attempt } from "./lock.ts";

const URL_FORM = /^(?:jdbc:)?(?:sqlite3?|file):(?:\/\/)?([^?]*)(?:\?(.*))?$/is;

export function pathOf(connection: string): string {
  const [, encoded, query] = URL_FORM.exec(connection) ?? [];
  if (query) {
    throw new UsageError(`Unknown connection parameter "${query.split("=")[0]}".`, {
      hint: "A SQLite connection takes none. Put a PRAGMA in a migration instead.",
    });
  }
  const path = encoded === undefined
    ? connection
    : percentDecoded(encoded).replace(/^\/(?=[a-z]:)/i, "");
  if (path !== "") return path;
  throw new UsageError("The connection names no file.", { hint: "Use sqlite:path/to/file." });
}

export function splitPath(path: string): { folder: string; file: string } {
  const [, folder, file] = /^(.*[/\\])?(.*)$/s.exec(path) ?? [];
  return { folder: folder ?? "./", file };
}

/** The same for every name of a file, even of one that is yet to be created. */
export function realPathOf(path: string, createFolder: boolean, links = 0): string {
  const real = attempt(() => Deno.realPathSync(path));
  if (real !== undefined && Deno.statSync(real).isDirectory) {
    throw new DatabaseError(`${path} is a folder, not a SQLite database.`, {
      hint: "Name a file.",
    });
  }
  if (real !== undefined) return real;

  const { folder, file } = splitPath(path);
  const target = links < 40 ? attempt(() => Deno.readLinkSync(path)) : undefined;
  if (target !== undefined) {
    return realPathOf(target.startsWith("/") ? target : folder + target, createFolder, links + 1);
  }
  try {
    if (createFolder) Deno.mkdirSync(folder, { recursive: true });
    return `${Deno.realPathSync(folder).replace(/\/$/, "")}/${file}`;
  } catch (error) {
    throw new DatabaseError(`Cannot open the folder of ${path}: ${messageOf(error)}.`, {
      hint: "Check the path. `mutastructura migrate --create` creates a missing folder.",
    });
  }
}
