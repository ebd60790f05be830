import { FileError } from "../core/errors.ts";
import type { Substitution } from "../core/placeholders.ts";

const REFERENCE = /\$\{(\w+)(?:(:?)([-?])([^{}\n]*))?\}|(?<![\w$])\$([A-Za-z_]\w*)(?![\w$])/;

/** goose's `ENVSUB`: `$NAME`, `${NAME}`, `${NAME:-default}` and `${NAME?message}`. */
export function withEnvironment(file: string, first?: Substitution): Substitution {
  return {
    pattern: new RegExp(REFERENCE, "g"),
    valueOf(match: string): string {
      const [, braced, emptyIsUnset, operator, fallback, bare] = REFERENCE.exec(match) ?? [];
      const value = first?.valueOf(match) ?? Deno.env.get(braced ?? bare);
      if (value !== undefined && (value !== "" || !emptyIsUnset)) return value;
      if (operator !== "?") return fallback ?? "";
      throw new FileError(`${file} needs the environment variable ${braced}. ${fallback}`.trim(), {
        hint: "Set it, and run again.",
      });
    },
  };
}
