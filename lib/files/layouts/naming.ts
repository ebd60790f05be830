/** Ways of naming files that several tools share. */
import { compareText } from "../../base/text.ts";
import { compareVersions } from "../../history/names.ts";
import { stampOf } from "../../history/next_name.ts";
import type { Layout, Role } from "./layout.ts";

export const TIMESTAMP: Layout["firstVersion"] = stamped("00000000000000_");
/** Endings that say a file is not an ordinary migration. */
export const SPECIAL_ENDING = /\.(undo|down|repeatable)\.sql$/i;

/** The digits of `template` come from the clock. */
export function stamped(template: string): Layout["firstVersion"] {
  return (now) => stampOf(template, now);
}

export function flat(pattern: RegExp): Layout["identify"] {
  return (path) => {
    const key = !/^[^/]*\.sql$/i.test(path) || SPECIAL_ENDING.test(path)
      ? undefined
      : pattern.exec(path)?.[1];
    return key === undefined ? undefined : { role: "versioned", key };
  };
}

export function singleFile(stem: string, role: Role): string | undefined {
  return role === "versioned" ? `${stem}.sql` : undefined;
}

export function inFolders(
  up: string,
  keyOf: (folder: string) => string,
): Pick<Layout, "identify" | "pathOf"> {
  return {
    identify(path) {
      const [, folder, file] = /^([^/]+)\/([^/]+)\.sql$/i.exec(path) ?? [];
      if (file !== up && file !== "down") return undefined;
      return { role: file === up ? "versioned" : "undo", key: keyOf(folder) };
    },
    pathOf: (stem, role) =>
      role === "repeatable" ? undefined : `${stem}/${role === "undo" ? "down" : up}.sql`,
  };
}

export function compareNumbersFirst(a: string, b: string): number {
  const [first, second] = [/^\d/.test(a), /^\d/.test(b)];
  return first && second ? compareVersions(a, b) : +second - +first || compareText(a, b);
}

/** Undoes `pathOf`, for a versioned migration. */
export function stemIn(layout: Layout, path: string): string {
  const ending = layout.pathOf("\0", "versioned")?.split("\0")[1] ?? "";
  const hasEnding = path.toLowerCase().endsWith(ending);
  return hasEnding ? path.slice(0, -ending.length) : path.replace(/(\.up)?\.sql$/i, "");
}
