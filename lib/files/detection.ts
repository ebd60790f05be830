/** Tells a folder's layout from its files. */
import { FileError, SourceError, UsageError } from "../base/errors.ts";
import { nearest, someOf } from "../base/text.ts";
import { namesOf } from "../history/names.ts";
import type { LexicalRules } from "../sql/dialect.ts";
import { lex } from "../sql/lexer.ts";
import { sniffUtf16, UTF8 } from "./decoders.ts";
import type { SqlFile } from "./file.ts";
import { ANY_MARKER, LAYOUTS, MARKER_PREFILTER } from "./layouts/all.ts";
import type { Clues, Layout, Opened } from "./layouts/layout.ts";
import { NATIVE } from "./layouts/native.ts";
import { headerOf } from "./layouts/parts.ts";
import type { Listed } from "./listing.ts";

const NAMED_LAYOUTS = LAYOUTS.filter(({ isDetectedByName }) => isDetectedByName);
const MARKED_LAYOUTS = LAYOUTS.filter(({ markers }) => markers);
const COMMENT_LINE = /^[ \t]*(?:--|#).*/gm;

/** The files can be read, but not told apart or put in order. */
export class AmbiguousFolder extends FileError {}

export function layoutNamed(name: string): Layout {
  const wanted = name.toLowerCase().replace(/^mutastructura$/, NATIVE.name);
  const layout = LAYOUTS.find((layout) => layout.name === wanted);
  if (layout) return layout;
  const names = namesOf(LAYOUTS);
  const suggestion = nearest(wanted, names);
  throw new UsageError(`Unknown layout "${name}".`, {
    hint: `${suggestion ? `Did you mean ${suggestion}? ` : ""}The layouts are ${names.join(", ")}.`,
  });
}

/** Whether a file could tell the layout, and so has to be read. */
export function isCandidate({ name }: Listed): boolean {
  return !name.includes("/") || NAMED_LAYOUTS.some((layout) => layout.identify(name));
}

/** First by the files' names and markers; then by any clue to a tool whose files look alike. */
export function detectLayout(
  files: readonly Opened[],
  folder: Omit<Clues, "commented">,
  rules: LexicalRules,
): Layout {
  const plain = commonLayout(files, rules);
  const alike = LAYOUTS.filter(({ resembles }) => resembles?.layout === plain);
  if (alike.length === 0) return plain;
  const comments = files.map(({ file }) => file.head.match(COMMENT_LINE)?.join("\n") ?? "");
  // One search of all the comments spares nearly every folder a search of each file.
  const all = comments.join("\n");
  const commented: Clues["commented"] = (line) =>
    all.search(line) === -1 ? [] : files.filter((_, at) => comments[at].search(line) !== -1)
      .map(({ name, file }) => ({ name, header: headerOf(file.head), head: file.head }));
  return alike.find(({ resembles }) => resembles?.unless({ ...folder, commented })) ?? plain;
}

function commonLayout(files: readonly Opened[], rules: LexicalRules): Layout {
  const claims = new Map<Layout, string[]>();
  for (const { name, file } of files) {
    // Several layouts have a `down.sql`, so it decides nothing.
    if (name.endsWith("/down.sql")) continue;
    const layout = NAMED_LAYOUTS.find((layout) => layout.identify(name)) ??
      markedLayout(file, rules);
    if (!layout && NAMED_LAYOUTS.some((layout) => layout.skipReason?.(name))) continue;
    if (!claims.has(layout ?? NATIVE)) claims.set(layout ?? NATIVE, []);
    claims.get(layout ?? NATIVE)?.push(name);
  }
  if (claims.size <= 1) return [...claims.keys()][0] ?? NATIVE;
  const [tool, another] = claims.keys().filter((layout) => layout !== NATIVE);
  if (!another && areLoose(claims.get(NATIVE) ?? [], tool, claims.get(tool) ?? [])) return tool;
  const groups = [...claims].map(([layout, names]) => `${layout.name} (${someOf(names, 3)})`);
  throw new AmbiguousFolder(`The folder mixes layouts: ${groups.join(" and ")}.`, {
    hint: "Bring the odd files in line or move them out, or choose a layout with --layout." +
      (MARKED_LAYOUTS.some((layout) => claims.has(layout))
        ? " An up marker must come before a file's first statement."
        : ""),
  });
}

/**
 * Whether the tool passes over these files, and they look meant for that. Many of them, or a
 * numbered one among numbered files, may be migrations that would be lost.
 */
function areLoose(names: readonly string[], tool: Layout, itsFiles: readonly string[]): boolean {
  const hasFolders = !tool.allowsSubfolders && itsFiles[0].includes("/");
  return names.length <= itsFiles.length &&
    names.every((name) => !tool.identify(name) && (hasFolders || !/^[a-z]?_?\d/i.test(name)));
}

/** Goes by a marker before the first statement, however long the comments above it are. */
function markedLayout(file: SqlFile, rules: LexicalRules): Layout | undefined {
  if (file.isAllHead && !MARKER_PREFILTER.test(file.head)) return undefined;
  const text = file.isAllHead ? [file.head] : file.text(sniffUtf16(file.start) ?? UTF8);
  try {
    // The limit keeps us from reading a huge first statement only to learn that it is one.
    for (const item of lex(text, rules, { marker: ANY_MARKER, maxStatementBytes: 1024 })) {
      if (item.kind === "statement") return undefined;
      if (item.kind === "marker") return layoutOfMarker(item.text);
    }
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
}

export function layoutOfMarker(comment: string): Layout | undefined {
  return MARKED_LAYOUTS.find(({ markers }) => markers?.pattern.test(comment));
}

/** The comments that match, up to the first fault: that is reported when the file is checked. */
export function* markersIn(
  text: Iterable<string>,
  rules: LexicalRules,
  marker: RegExp,
): Generator<string> {
  try {
    for (const item of lex(text, rules, { marker })) if (item.kind === "marker") yield item.text;
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
}
