/** The file system. A failure is thrown as the runtime's own error. */

export interface FileInfo {
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly size: number;
  readonly mtime: Date | null;
  /** Null on Windows, as is `ino`. */
  readonly mode: number | null;
  readonly dev: number;
  readonly ino: number | null;
}

export interface FolderEntry {
  readonly name: string;
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly isSymlink: boolean;
}

export function isNotFound(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound;
}

/** For a question to which a failure is as good as "no". */
export function orUndefined<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Follows symbolic links. */
export function stat(path: string): FileInfo {
  return Deno.statSync(path);
}

export function statIfVisible(path: string): FileInfo | undefined {
  return orUndefined(() => stat(path));
}

/** Differs after any save, and once the file comes or goes. */
export function stampOf(path: string): string {
  const info = statIfVisible(path);
  return `${info?.size} ${info?.mtime?.getTime()}`;
}

export function realPath(path: string): string {
  return Deno.realPathSync(path);
}

/** With `/` on every system. */
export function relativePath(from: string, to: string): string {
  const { relative, sep } = process.getBuiltinModule("node:path");
  return relative(from, to).replaceAll(sep, "/") || ".";
}

/** Without `.` and `..` where it can be, and with `/` on every system. */
export function normalPath(path: string): string {
  const { normalize, sep } = process.getBuiltinModule("node:path");
  return normalize(path).replaceAll(sep, "/");
}

/** Whether a path is a folder's own, or leads into it. Links are not followed. */
export function isWithin(folder: string, path: string): boolean {
  return !/^(\.\.(\/|$)|\/|[a-z]:\/)/i.test(relativePath(folder, path));
}

export function readLink(path: string): string {
  return Deno.readLinkSync(path);
}

export function entriesOf(folder: string): Iterable<FolderEntry> {
  return Deno.readDirSync(folder);
}

export function readBytes(path: string): Uint8Array<ArrayBuffer> {
  return Deno.readFileSync(path);
}

/** `read` fills as much of the buffer as it likes, and returns 0 at the end. */
export function openReader(path: string): Disposable & { read(buffer: Uint8Array): number } {
  const file = Deno.openSync(path);
  return { read: (buffer) => file.readSync(buffer) ?? 0, [Symbol.dispose]: () => file.close() };
}

export function readStream(path: string): import("node:stream").Readable {
  return process.getBuiltinModule("node:fs").createReadStream(path);
}

export function createText(path: string, text: string): void {
  Deno.writeTextFileSync(path, text, { createNew: true });
}

/** A pipe may block, and signals must still be heard. */
export function writeText(path: string, text: string): Promise<void> {
  return Deno.writeTextFile(path, text);
}

/** With its parents, and with no error if it is there. */
export function makeFolder(path: string): void {
  Deno.mkdirSync(path, { recursive: true });
}

export function makeTemporaryFolder(): string {
  return Deno.makeTempDirSync({ prefix: "mutastructura-" });
}

/** A folder goes with all that is in it. */
export function remove(path: string): void {
  Deno.removeSync(path, { recursive: true });
}
