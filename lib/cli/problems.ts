/** How errors and findings look. */
import {
  type Difference,
  type Excerpt,
  type Finding,
  FindingsError,
  type Location,
  type MutastructuraError,
} from "../../mod.ts";
import { count } from "../base/text.ts";
import { labelOf } from "../schema/objects.ts";
import { type Line, type Span, widthOf } from "./terminal.ts";

export function describeError(error: MutastructuraError): Line[] {
  const { location, excerpt, engineCode, detail, state, hint, completed = [] } = error.details;
  const earlier = completed.length > 0 &&
    `This run completed ${count(completed.length, "migration")} before it.`;
  return [
    ...error instanceof FindingsError
      ? error.findings.flatMap((finding) => describeFinding(finding))
      : [],
    [{ red: "error: " }, ...placeOf(location), { bold: error.message }, {
      dim: engineCode ? ` [${engineCode}]` : "",
    }],
    ...excerpt && location ? describeExcerpt(excerpt, location.line) : [],
    ...includersOf(location),
    ...detail ? [["  ", { block: detail, indent: "  " }]] : [],
    ...state || earlier ? [["  ", [state, earlier].filter(Boolean).join(" ")]] : [],
    ...hintOf(hint),
  ];
}

export function errorAsJson(error: MutastructuraError): object {
  const findings = error instanceof FindingsError ? error.findings : undefined;
  return { error: { code: error.code, message: error.message, ...error.details }, findings };
}

export function describeFinding(
  { kind, message, hint, location, differences = [] }: Finding & {
    differences?: readonly Difference[];
  },
  label: Span = { red: `${kind}: ` },
): Line[] {
  return [
    [label, ...placeOf(location), message],
    ...includersOf(location),
    ...differences.flatMap(describeDifference).map((line) => ["  ", ...line]),
    ...hintOf(hint),
  ];
}

export function describeDifference(difference: Difference): Line[] {
  const { change, expected, actual } = difference;
  const side = (label: string, style: string, definition?: string): Line[] =>
    definition
      ? definition.split("\n").map((
        text,
        index,
      ) => [`    ${(index === 0 ? label : "").padEnd(10)}`, { [style]: text }])
      : [];
  return [
    [{ yellow: change.padEnd(8) }, " ", { bold: labelOf(difference) }],
    ...side("expected:", "red", expected),
    ...side("found:", "green", actual),
  ];
}

function describeExcerpt({ firstLine, lines, caret }: Excerpt, failing: number): Line[] {
  const gutter = String(firstLine + lines.length - 1).length + 4;
  const expanded = (text: string): string => text.replaceAll("\t", "    ");
  return lines.flatMap((text, index): Line[] => {
    const line: Line = [
      { dim: `${String(firstLine + index).padStart(gutter)} | ` },
      expanded(text),
    ];
    if (firstLine + index !== failing) return [line];
    const lead = " ".repeat(widthOf(expanded(text.slice(0, caret))));
    return [line, [{ dim: `${" ".repeat(gutter)} | ` }, lead, { red: "^" }]];
  });
}

function placeOf(location: Location | undefined): Span[] {
  return location ? [{ cyan: `${location.file}:${location.line}:${location.column}` }, ": "] : [];
}

function includersOf({ includedFrom }: Partial<Location> = {}): Line[] {
  if (!includedFrom) return [];
  const { file, line } = includedFrom;
  return [["  included from ", { cyan: `${file}:${line}` }], ...includersOf(includedFrom)];
}

function hintOf(hint: string | undefined): Line[] {
  return hint ? [[{ cyan: "  hint: " }, hint]] : [];
}
