import { compareNames } from "../../history/names.ts";
import type { Layout } from "./layout.ts";
import { stamped } from "./naming.ts";

export const NATIVE: Layout = {
  name: "native",
  identify(path) {
    const [, stem, ending] = /^([^/]*?)(?:\.(undo|down|repeatable))?\.sql$/is.exec(path) ?? [];
    if (stem === undefined) return undefined;
    // Another tool's undo file must not run, even when this layout is forced on its folder.
    const role = ending?.toLowerCase() === "repeatable"
      ? "repeatable"
      : ending || /^U\d[\d._]*__/.test(stem)
      ? "undo"
      : "versioned";
    return { role, key: role === "repeatable" ? path : `${stem}.sql` };
  },
  compare: compareNames,
  pathOf: (stem, role) => role === "versioned" ? `${stem}.sql` : `${stem}.${role}.sql`,
  // Windows forbids the colons of the original's style.
  firstVersion: stamped("0000-00-00_00-00-00_"),
  hasNativeNames: true,
  wrapsOn: [],
  skipReason: (path) => path.includes("/") ? "subfolders are not read" : undefined,
};

/** As the native layout, for a tool that passes over a file unless its name matches. */
export function nativeIf(pattern: RegExp): Layout["identify"] {
  return (path) => {
    const identity = NATIVE.identify(path);
    return identity?.role !== "versioned" || pattern.test(path) ? identity : undefined;
  };
}
