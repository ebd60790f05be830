/** Notices that a folder's files were saved. Polling works on mounts where events do not arrive. */
import { FileError } from "../base/errors.ts";
import { statIfVisible } from "../platform/files.ts";
import { listFolders } from "./listing.ts";

/** Differs after any save. Empty while the folders cannot be read, as during a change of branch. */
export function stampOf(folders: readonly string[]): string {
  try {
    return listFolders(folders).files.map(({ path }) => {
      const info = statIfVisible(path);
      return `${path} ${info?.size} ${info?.mtime?.getTime()}`;
    }).join("\n");
  } catch (error) {
    if (error instanceof FileError) return "";
    throw error;
  }
}
