/** Notices that a project's files were saved. Polling works on mounts where events do not arrive. */
import { FileError } from "../base/errors.ts";
import { stampOf } from "../platform/files.ts";
import { listFolders } from "./listing.ts";

/** Each file's stamp, by its path. */
export type Stamps = ReadonlyMap<string, string>;

export class Saves {
  readonly #included = new Set<string>();
  #seen: Stamps;
  #handled: Map<string, string> | undefined;

  constructor(private readonly folders: readonly string[]) {
    this.#seen = this.#stamps();
  }

  /** True at first, and then once after each save. */
  poll(): boolean {
    const stamps = this.#stamps();
    // An editor may save in several writes, so the files must have come to rest.
    const isDue = areSame(stamps, this.#seen) && !(this.#handled && areSame(stamps, this.#handled));
    this.#seen = stamps;
    if (isDue) this.#handled = new Map(stamps);
    return isDue;
  }

  /** Adds files that have turned out to be included, with the stamps that they were read at. */
  include(stamps: Stamps): void {
    for (const [path, stamp] of stamps) {
      this.#included.add(path);
      this.#handled?.getOrInsert(path, stamp);
    }
  }

  #stamps(): Stamps {
    return new Map([...this.#listed(), ...this.#included].map((path) => [path, stampOf(path)]));
  }

  /** Empty while the folders cannot be read, as during a change of branch. */
  #listed(): string[] {
    try {
      return listFolders(this.folders).files.map(({ path }) => path);
    } catch (error) {
      if (error instanceof FileError) return [];
      throw error;
    }
  }
}

function areSame(a: Stamps, b: Stamps): boolean {
  return a.size === b.size && a.entries().every(([path, stamp]) => b.get(path) === stamp);
}
