/**
 * A schema as text. Users commit these files, so whatever format 1 allows must stay readable.
 *
 *     mutastructura snapshot format 1
 *     engine: sqlite3
 *     privileges: no
 *
 *     table users: STRICT
 *       column users.email: TEXT NOT NULL
 *       trigger users."keep them":
 *         | BEFORE DELETE ON users
 *         "a line that a Git checkout or an editor could damage\r"
 */
import { type EngineName, findEngine } from "../base/engine_name.ts";
import { SourceError } from "../base/errors.ts";
import { compareText } from "../base/text.ts";
import { NEWEST_FORMAT } from "./formats.ts";
import { compareObjects, type SchemaObject } from "./objects.ts";

export interface Snapshot {
  /** Says what the catalogs saw. The syntax is the same in all formats. */
  readonly format: number;
  readonly engine: EngineName;
  /** Whether the definitions hold owners, definers and grants. */
  readonly privileges: boolean;
  readonly objects: readonly SchemaObject[];
}

const SIGNATURE = "mutastructura snapshot format";
const MEMBER_INDENT = "  ";
const BODY_INDENT = "    ";
const WRITE_AGAIN = "Restore the file, or write it again with `mutastructura snapshot --output`.";

/**
 * Controls but the tab, invisible characters, and lone surrogates. They are listed, not taken from
 * a Unicode property, so that a newer runtime writes the same bytes.
 */
const UNPRINTABLE =
  // deno-lint-ignore no-control-regex
  /[\0-\x08\n-\x1f\x7f-\xa0\xad\u1680\u2000-\u200f\u2028-\u202f\u205f-\u206f\u3000\ufeff\ud800-\udfff]/gu;

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const KIND = "(?<kind>[a-z]+(?: [a-z]+)*)";
const NAME = String.raw`${QUOTED}|[^ ":]+`;
const MEMBER_NAME = String.raw`${QUOTED}|[^ ":.]+`;
const DEFINITION = "(?:(?<block>:)|: (?<inline>.+))?";
const OBJECT_LINE = new RegExp(`^${KIND} (?<name>${NAME})${DEFINITION}$`, "s");
const MEMBER_LINE = new RegExp(
  `^${MEMBER_INDENT}${KIND} (?<parent>${NAME})\\.(?<name>${MEMBER_NAME})${DEFINITION}$`,
  "s",
);
const BODY_LINE = new RegExp(`^${BODY_INDENT}(?:\\|(?: (?<plain>.*))?|(?<quoted>${QUOTED}))$`, "s");

export function formatSnapshot({ format, engine, privileges, objects }: Snapshot): string {
  const sorted = objects.toSorted((a, b) =>
    compareObjects(a, b) || compareText(a.definition, b.definition)
  );
  return [
    `${SIGNATURE} ${format}\n`,
    `engine: ${engine}\n`,
    `privileges: ${privileges ? "yes" : "no"}\n`,
    ...sorted.map(formatObject),
  ].join("");
}

function formatObject({ kind, name, parent, definition }: SchemaObject): string {
  const label = parent === undefined
    ? `\n${kind} ${formatName(name)}`
    : `${MEMBER_INDENT}${kind} ${formatName(parent)}.${formatMemberName(name)}`;
  if (definition === "") return `${label}\n`;
  if (isPlain(definition) && !/^\s/.test(definition)) return `${label}: ${definition}\n`;
  return `${label}:\n${definition.split("\n").map(formatBodyLine).join("")}`;
}

function formatName(name: string): string {
  return /^[^\s":]+$/.test(name) && isPlain(name) ? name : quoted(name);
}

/** A parent may have dots, so a member's own are quoted. */
function formatMemberName(name: string): string {
  return name.includes(".") ? quoted(name) : formatName(name);
}

function formatBodyLine(line: string): string {
  return `${BODY_INDENT}${isPlain(line) ? `| ${line}`.trimEnd() : quoted(line)}\n`;
}

/** Whether a reviewer sees all of it, and a tool that trims lines leaves it alone. */
function isPlain(text: string): boolean {
  return text.search(UNPRINTABLE) === -1 && text === text.trimEnd();
}

function quoted(text: string): string {
  return JSON.stringify(text).replace(
    UNPRINTABLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

interface Line {
  readonly text: string;
  readonly number: number;
}

/** Reads what `formatSnapshot` wrote. Blank lines and lines that start with `#` mean nothing. */
export function parseSnapshot(text: string): Snapshot {
  const lines = text.replace(/^\ufeff/, "").split("\n")
    .map((line, index) => ({ text: line.trimEnd(), number: index + 1 }))
    .filter((line) => !/^\s*(#|$)/.test(line.text));
  const conflict = lines.find((line) => line.text.startsWith("<<<<<<<"));
  if (conflict) throw fault(conflict, "The snapshot has an unresolved merge conflict.");

  const lineAt = (index: number): Line =>
    lines[index] ?? { text: "", number: (lines.at(-1)?.number ?? 0) + 1 };
  const format = parseFormat(lineAt(0));
  const engine = findEngine(/^engine: (.+)$/.exec(lineAt(1).text)?.[1] ?? "");
  if (!engine) throw fault(lineAt(1), 'Expected "engine:" and sqlite3, postgresql or mysql.');
  const privileges = /^privileges: (yes|no)$/.exec(lineAt(2).text)?.[1];
  if (!privileges) throw fault(lineAt(2), 'Expected "privileges:" and yes or no.');

  const objects: SchemaObject[] = [];
  for (let at = 3; at < lines.length;) {
    const heading = lines[at++];
    const body: Line[] = [];
    while (lines[at]?.text.startsWith(BODY_INDENT)) body.push(lines[at++]);
    objects.push(parseObject(heading, body));
  }
  return { format, engine, privileges: privileges === "yes", objects };
}

function parseFormat(line: Line): number {
  const format = Number(new RegExp(`^${SIGNATURE} ([1-9]\\d*)$`).exec(line.text)?.[1]);
  if (Number.isNaN(format)) {
    throw fault(
      line,
      `This is not a snapshot: it does not start with "${SIGNATURE}" and a number.`,
      "Write one with `mutastructura snapshot --output FILE`.",
    );
  }
  if (format > NEWEST_FORMAT) {
    throw fault(
      line,
      `The snapshot has format ${format}, and this version reads up to format ${NEWEST_FORMAT}.`,
      "Upgrade Mutastructura.",
    );
  }
  return format;
}

function parseObject(heading: Line, body: readonly Line[]): SchemaObject {
  const parts = (OBJECT_LINE.exec(heading.text) ?? MEMBER_LINE.exec(heading.text))?.groups;
  if (!parts) throw fault(heading, 'Expected an object, such as "table users".');
  const { kind, parent, name, block, inline = "" } = parts;
  if (block && body.length === 0) throw fault(heading, "The definition is missing.");
  if (!block && body.length > 0) throw fault(body[0], "This line belongs to no definition.");
  return {
    kind,
    name: unquoted(name, heading),
    ...parent === undefined ? {} : { parent: unquoted(parent, heading) },
    definition: block ? body.map(parseBodyLine).join("\n") : inline,
  };
}

function parseBodyLine(line: Line): string {
  const parts = BODY_LINE.exec(line.text)?.groups;
  if (!parts) throw fault(line, 'Expected a line of a definition, after "| " or in quotes.');
  return parts.quoted ? unquoted(parts.quoted, line) : parts.plain ?? "";
}

function unquoted(text: string, line: Line): string {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    throw fault(line, "The text in quotes is not a valid JSON string.");
  }
}

function fault({ number }: Line, message: string, hint = WRITE_AGAIN): SourceError {
  return new SourceError(message, { line: number, column: 1 }, hint);
}
