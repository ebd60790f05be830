/** Learns which files a script includes, without running it or judging it. */
import { FileError, SourceError } from "../../base/errors.ts";
import { orUndefined, realPath } from "../../platform/files.ts";
import type { Dialect, Quoting } from "../../sql/dialect.ts";
import { sniffUtf16, UTF8 } from "../decoders.ts";
import type { SqlFile } from "../file.ts";
import type { Source } from "./walk.ts";

/** Longer than any match of an `includeHint`. */
const OVERLAP = 32;

export interface Included {
  /** In the order in which they are read, and as often. */
  readonly sources: readonly Source[];
  /** What kept the script from being read to its end. */
  readonly fault?: SourceError | FileError;
}

/** Spares nearly every file the lexing. */
export function mayInclude(file: SqlFile, { includeHint }: Dialect): boolean {
  if (file.isAllHead) return includeHint.test(file.head);
  let tail = "";
  for (const piece of file.text(sniffUtf16(file.start) ?? UTF8)) {
    if (includeHint.test(piece) || includeHint.test(tail + piece.slice(0, OVERLAP))) return true;
    tail = piece.slice(-OVERLAP);
  }
  return false;
}

/** Those of the files that a script includes. It reads no further than it must. */
export function includedAmong<File extends { readonly path: string }>(
  files: readonly File[],
  scripts: readonly { readonly included: Included }[],
): Set<File> {
  const realPathOf = ({ path }: { path: string }): string =>
    orUndefined(() => realPath(path)) ?? path;
  const left = Map.groupBy(files, realPathOf);
  for (const script of scripts) {
    if (left.size === 0) break;
    for (const { file } of script.included.sources) left.delete(realPathOf(file));
  }
  const strays = new Set([...left.values()].flat());
  return new Set(files.filter((file) => !strays.has(file)));
}

/** No server is at hand to say how it quotes, so after a fault the other way is tried too. */
export function scan(
  { defaultQuoting }: Dialect,
  read: (quoting: Quoting, onEnter: (source: Source) => void) => void,
): Included {
  const attempt = (quoting: Quoting): Included => {
    const sources: Source[] = [];
    try {
      read(quoting, (source) => sources.push(source));
      return { sources };
    } catch (fault) {
      if (fault instanceof SourceError || fault instanceof FileError) return { sources, fault };
      throw fault;
    }
  };
  const usual = attempt(defaultQuoting);
  if (!usual.fault) return usual;
  const other = attempt({ ...defaultQuoting, backslashes: !defaultQuoting.backslashes });
  return other.fault || other.sources.length < usual.sources.length ? usual : other;
}
