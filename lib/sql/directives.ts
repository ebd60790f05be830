import { SourceError } from "../base/errors.ts";
import type { Position } from "../base/position.ts";
import { nearest } from "../base/text.ts";

const DIRECTIVES = ["no-transaction", "on-change", "irreversible"] as const;

export type Directive = typeof DIRECTIVES[number];

export const DIRECTIVE_COMMENT = /^(?:--|#|\/\*)\s*mutastructura\s*:/i;

/** The directives in a comment that `DIRECTIVE_COMMENT` matches. */
export function parseDirectives(comment: string, at: Position): Directive[] {
  const list = comment.replace(DIRECTIVE_COMMENT, "").replace(/(\*\/|\s--\s).*/, "").trim();
  return list.split(/[\s,]+/).map((word) => {
    const directive = DIRECTIVES.find((known) => known === word.toLowerCase());
    if (directive) return directive;
    throw new SourceError(
      `Unknown directive "${word}".`,
      at,
      `Did you mean ${nearest(word.toLowerCase(), DIRECTIVES, Infinity)}? ` +
        `The directives are ${DIRECTIVES.join(", ")}.`,
    );
  });
}
