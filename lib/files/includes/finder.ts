/** Finds the file that a client's command names, if it may be read. */
import { FileError, ForbiddenStatement, messageOf } from "../../base/errors.ts";
import { folderOf, pathFrom } from "../../base/paths.ts";
import {
  isNotFound,
  isWithin,
  normalPath,
  orUndefined,
  realPath,
  stampOf,
  stat,
} from "../../platform/files.ts";
import { environmentVariable } from "../../platform/process.ts";
import type { Include } from "../../sql/lexer.ts";
import { HELD_BYTES, SqlFile } from "../file.ts";

export interface IncludeSettings {
  readonly projectFolder?: string;
  readonly allowInclude?: string | readonly string[];
}

export class CannotInclude extends ForbiddenStatement {}

/** The file is there, but nobody has said that it may be read. */
export class OutsideProject extends CannotInclude {}

/** Each file is opened once, so what runs is the text that was checked and hashed. */
export class IncludeFinder {
  /** Every path that a command has named, whether or not it could be read, with its stamp then. */
  readonly sought = new Map<string, string>();
  readonly #opened = new Map<string, SqlFile>();
  readonly #project: string;
  readonly #allowed: readonly string[];
  #budget = HELD_BYTES.inAll;

  constructor(
    { projectFolder = ".", allowInclude = [] }: IncludeSettings,
    migrationsFolders: readonly string[],
  ) {
    this.#project = projectFolder;
    this.#allowed = [projectFolder, migrationsFolders, allowInclude].flat();
  }

  /** Throws `SourceError`, at the command. */
  find(include: Include, includer: SqlFile): SqlFile {
    if (include.path === "") {
      throw new CannotInclude("This command names no file.", include, "Add the file's path.");
    }
    const written = include.path.replace(/^~(?=\/)/, () => environmentVariable("HOME") ?? "~");
    const path = normalPath(
      pathFrom(include.isBeside ? folderOf(includer.path) : this.#project, written),
    );
    this.sought.getOrInsertComputed(path, stampOf);
    return this.#opened.get(path) ?? this.#open(path, include, includer);
  }

  #open(path: string, include: Include, includer: SqlFile): SqlFile {
    const unreadable = (why: string): CannotInclude =>
      new CannotInclude(`${path} ${why}.`, include, this.#hintFor(include, includer));
    try {
      const real = realPath(path);
      if (!this.#isAllowed(real)) throw outside(path, real, include);
      // A pipe or a device could not be read twice.
      const { isFile, size } = stat(real);
      if (!isFile) throw unreadable("is not a file");
      const isHeld = size <= Math.min(this.#budget, HELD_BYTES.each);
      if (isHeld) this.#budget -= size;
      const file = SqlFile.open(path, isHeld);
      this.#opened.set(path, file);
      return file;
    } catch (error) {
      if (error instanceof CannotInclude) throw error;
      if (error instanceof FileError) {
        throw new CannotInclude(error.message, include, error.details.hint ?? "");
      }
      throw unreadable(
        isNotFound(error) ? "does not exist" : `cannot be read: ${messageOf(error)}`,
      );
    }
  }

  #isAllowed(real: string): boolean {
    return this.#allowed.some((folder) => orUndefined(() => isWithin(realPath(folder), real)));
  }

  #hintFor({ path, isBeside }: Include, includer: SqlFile): string {
    if (isBeside) return "Check the path. It starts at the folder of the file that names it.";
    const start = orUndefined(() => realPath(this.#project)) ?? this.#project;
    const beside = normalPath(pathFrom(folderOf(includer.path), path));
    const isThere = orUndefined(() => stat(beside).isFile);
    return `Check the path. It starts at ${start}, not at the file that names it.` +
      (isThere ? ` Did you mean ${beside}?` : "");
  }
}

function outside(path: string, real: string, include: Include): OutsideProject {
  return new OutsideProject(
    `${path} is outside the project's folder.`,
    include,
    `Move it into the project, or allow it with --allow-include ${folderOf(real)}`,
  );
}
