/** Works out a file's inputs: the files that it includes, and the values of its placeholders. */
import { FileError, SourceError } from "../base/errors.ts";
import type { HasInputs, Input, InputKind } from "../history/inputs.ts";
import { hashChunks } from "../platform/hash.ts";
import { PLACEHOLDER } from "../sql/placeholders.ts";
import { UTF8 } from "./decoders.ts";
import { CannotInclude, OutsideProject } from "./includes/finder.ts";
import type { Script } from "./script.ts";

/** What is kept of one piece of a file, in case a placeholder goes on in the next. */
const OVERLAP = 1024;

export type Values = Readonly<Record<string, string>>;

/** Each is worked out once, and only when it is asked for. */
export function inputsOf(
  up: Script,
  isRepeatable: boolean,
  values: Values = {},
): HasInputs["input"] {
  const found = new Map<InputKind, Input | undefined>();
  const readers: Record<InputKind, () => string[]> = {
    includes: () => includesOf(up),
    // A file that runs once cannot act on a new value.
    values: () => isRepeatable && runsOnChange(up) ? valuesIn(up, values) : [],
  };
  return (kind) => found.getOrInsertComputed(kind, () => inputOf(readers[kind]()));
}

export function runsOnChange(script: Script): boolean {
  const { layout, file } = script.source;
  return layout.repeatsOnChange?.(file.head) ?? script.says("on-change");
}

function inputOf(items: readonly string[]): Input | undefined {
  if (items.length === 0) return undefined;
  const digest = hashChunks([new TextEncoder().encode(JSON.stringify(items))]);
  return { digest, count: items.length };
}

/** Their paths are left out, since those depend on the folder that the command is run in. */
function includesOf(script: Script): string[] {
  const { sources, fault } = script.included;
  // Whether a file that we may not read has changed is not known.
  if (fault instanceof OutsideProject) throw script.explain(fault);
  const checksums = sources.map(({ file }) => file.portableChecksum);
  return fault instanceof CannotInclude ? [...checksums, "unreadable"] : checksums;
}

function valuesIn(script: Script, values: Values): string[] {
  if (Object.keys(values).length === 0) return [];
  return [...new Set(keysIn(script))].filter((key) => Object.hasOwn(values, key)).sort()
    .map((key) => `${key}=${values[key]}`);
}

/** The names of the placeholders, in comments too, and of the tool's own variables. */
export function* keysIn(script: Script): Generator<string> {
  const { markers, variables } = script.source.layout;
  let text = "";
  for (const piece of textsOf(script)) {
    text = text.slice(-OVERLAP) + piece;
    for (const match of text.match(PLACEHOLDER) ?? []) yield match.slice(2, -1);
    yield* markers?.variables?.namesIn(text) ?? [];
    if (variables) yield* text.matchAll(variables.pattern).map(([, name]) => name);
  }
}

function* textsOf(script: Script): Generator<string> {
  yield* textOf(script);
  for (const text of script.includedTexts()) yield* text;
}

/** An applied file is never refused, whatever its encoding. */
function textOf(script: Script): Iterable<string> {
  try {
    return script.text();
  } catch (error) {
    if (!(error instanceof SourceError || error instanceof FileError)) throw error;
    return script.source.file.text(UTF8);
  }
}
