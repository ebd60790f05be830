/** `${NAME}` and `${NAME:-default}` in a setting. Any other `$` is text, as in a password. */
import { type Location, UsageError } from "../../base/errors.ts";

const REFERENCE = /[\\$]\$\{|\$\{([A-Za-z_]\w*)(?:(:?)([-?])((?:[^{}]|\{[^{}]*\})*))?\}/g;
/** Any other name may be a piece of a password that only looks like a reference. */
const SAFE_TO_SHOW = /^[A-Z_][A-Z\d_]*$/;
const BEFORE_PASSWORD = /:\/\/[^/@]*:$/;
/** Any other password may be encoded already. */
const UNFIT_FOR_URL = /[/?#]|%(?![\da-f]{2})/i;

/** A text with references, and where it is written. */
export interface Template {
  readonly key: string;
  readonly text: string;
  /** It stands in an env file's single quotes. */
  readonly isLiteral?: boolean;
  locate(): Location;
}

/** What a variable holds is not expanded again. */
export function expand(template: Template, valueOf: (name: string) => string | undefined): string {
  if (template.text.includes("\ufffd")) {
    throw new UsageError(`${template.key} holds a character that is not UTF-8.`, {
      location: template.locate(),
      hint: "Save the file as UTF-8.",
    });
  }
  if (template.isLiteral) return template.text;
  return template.text.replace(
    REFERENCE,
    (match, name?: string, colon?: string, operator?: string, fallback = "", at = 0) => {
      if (name === undefined) return "${";
      const value = valueOf(name);
      const isPassword = BEFORE_PASSWORD.test(template.text.slice(0, at)) &&
        template.text[at + match.length] === "@";
      if (value && isPassword && UNFIT_FOR_URL.test(value)) return encodeURIComponent(value);
      if (value || (value === "" && !colon)) return value;
      if (operator === "-") return expand({ ...template, text: fallback }, valueOf);
      throw unset(name, template);
    },
  );
}

function unset(name: string, { key, locate }: Template): UsageError {
  const variable = SAFE_TO_SHOW.test(name) ? `the variable ${name}` : "a variable";
  return new UsageError(`${key} needs ${variable}, which is not set.`, {
    location: locate(),
    hint: "Set it, or give a default as in ${NAME:-default}. To keep the text as it is, write $${.",
  });
}
