/** Fills another tool's variables with the placeholders of the same names. */
import { SourceError } from "../base/errors.ts";
import { positionIn } from "../base/position.ts";
import type { Lexed } from "../sql/dialect.ts";
import { PLACEHOLDER, type Substitution } from "../sql/placeholders.ts";
import type { Layout } from "./layouts/layout.ts";

/** Spells each as a placeholder. Its value is in the tool's own settings, so it must be given. */
export function withVariables(
  statement: Lexed,
  { name: tool, variables }: Layout,
  given: Substitution | undefined,
): { statement: Lexed; placeholders?: Substitution } {
  if (!variables || statement.text.search(variables.pattern) === -1) {
    return { statement, placeholders: given };
  }
  const defaults = new Map(Object.entries(variables.defaults ?? {}));
  const valueOf = (match: string): string | undefined =>
    given?.valueOf(match) ?? defaults.get(match.slice(2, -1));
  const text = statement.text.replace(variables.pattern, (match, name: string, offset: number) => {
    const placeholder = `\${${name}}`;
    if (valueOf(placeholder) !== undefined) return placeholder;
    if (/^\s*--/.test(statement.text.slice(statement.text.lastIndexOf("\n", offset) + 1, offset))) {
      return match;
    }
    throw new SourceError(
      `${match} is a variable of ${tool}, and has no value here.`,
      positionIn(statement.text, offset, statement),
      `Give it one with --placeholder ${name}=VALUE. If it is meant as text, give it itself as its value.`,
    );
  });
  return { statement: { ...statement, text }, placeholders: { pattern: PLACEHOLDER, valueOf } };
}
