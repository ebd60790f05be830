/** The libraries that the user asks every connection to load. */
import { messageOf, UsageError } from "../../base/errors.ts";
import { realPath, statIfVisible } from "../../platform/files.ts";
import { connect } from "./connection.ts";
import { splitPath } from "./location.ts";
import { IN_MEMORY } from "./settings.ts";

/** As for SQLite, a path may leave out its system's ending. */
const ENDINGS = ["", ".so", ".dylib", ".dll"];

/** Their full paths, once they are known to load. With a bare name, the system would search. */
export function checkedExtensions(given: readonly string[]): string[] {
  const extensions: string[] = [];
  for (const path of given) {
    extensions.push(fullPathOf(path));
    try {
      connect(IN_MEMORY, 0, { extensions }).close();
    } catch (error) {
      throw new UsageError(`Cannot load ${path} as a SQLite extension.`, {
        detail: messageOf(error),
        hint: "Check that it is built for this system, and has the name that its makers gave it.",
      });
    }
  }
  return extensions;
}

function fullPathOf(path: string): string {
  const found = ENDINGS.map((ending) => path + ending).find((path) => statIfVisible(path)?.isFile);
  if (found === undefined) {
    throw new UsageError(`The SQLite extension ${path} is not a file.`, {
      hint: "Give --sqlite-extension the path of the library, such as ./vec0.so.",
    });
  }
  // A link keeps its own name, from which SQLite derives that of the entry point.
  const { folder, file } = splitPath(found);
  return `${realPath(folder)}/${file}`;
}
