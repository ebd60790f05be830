/** How each tool names, orders and divides its migrations. */
import { compareNames, compareVersions } from "../core/names.ts";
import { compareText } from "../core/text.ts";
import { DBMATE_MARKERS, GOOSE_MARKERS, type Markers, SQL_MIGRATE_MARKERS } from "./markers.ts";

/** The ways in which a migrations folder can be laid out. */
export type LayoutName =
  | "native"
  | "dbmate"
  | "goose"
  | "sql-migrate"
  | "golang-migrate"
  | "sqlx"
  | "flyway"
  | "prisma"
  | "diesel";

export type Role = "versioned" | "baseline" | "repeatable" | "undo";

export interface Identity {
  readonly role: Role;
  /** Shared by a migration and its undo file. */
  readonly key: string;
}

export interface Layout {
  readonly name: LayoutName;
  /** What a path within the folder is, if it is part of this layout at all. */
  identify(path: string): Identity | undefined;
  /** Orders keys. Two that compare equal are the same version. */
  compare(a: string, b: string): number;
  /** The path for a new file. `stem` is the version, its separator and the title. */
  pathOf(stem: string, role: Role): string | undefined;
  /** The version in an empty folder, as digits to fill from the clock; else a counter. */
  readonly firstVersion: string;
  /** For a layout with the up and down parts in one file. */
  readonly markers?: Markers;
  /** A file beside a migration that can take it out of transactions. */
  readonly sidecar?: { pathOf(path: string): string; readonly noTransaction: RegExp };
  /** Repeatables run only when they have changed. */
  readonly repeatsOnChange?: boolean;
  /** Its tool creates an undo file with every migration. */
  readonly alwaysHasUndo?: boolean;
  /** Subfolders only group the files, and are no part of a version. */
  readonly nestsFreely?: boolean;
}

const TIMESTAMP = "00000000000000_";
/** Endings that say a file is not an ordinary migration. */
const SPECIAL_ENDING = /\.(undo|down|repeatable)\.sql$/i;

function flat(pattern: RegExp): Layout["identify"] {
  return (path) => {
    const key = path.includes("/") || SPECIAL_ENDING.test(path)
      ? undefined
      : pattern.exec(path)?.[1];
    return key === undefined ? undefined : { role: "versioned", key };
  };
}

function singleFile(stem: string, role: Role): string | undefined {
  return role === "versioned" ? `${stem}.sql` : undefined;
}

function inFolders(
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
  firstVersion: "0000-00-00_00-00-00_",
};

const DBMATE: Layout = {
  name: "dbmate",
  identify: flat(/^(\d.*)$/s),
  compare: compareText,
  pathOf: singleFile,
  firstVersion: TIMESTAMP,
  markers: DBMATE_MARKERS,
};

const GOOSE: Layout = {
  name: "goose",
  identify: flat(/^(\d+)_/),
  compare: compareVersions,
  pathOf: singleFile,
  firstVersion: TIMESTAMP,
  markers: GOOSE_MARKERS,
};

const SQL_MIGRATE: Layout = {
  name: "sql-migrate",
  identify: flat(/^(.*)$/s),
  compare(a, b) {
    const [first, second] = [/^\d+/.exec(a)?.[0], /^\d+/.exec(b)?.[0]];
    const byNumber = first && second ? compareVersions(first, second) : +!first - +!second;
    return byNumber || compareText(a, b);
  },
  pathOf: singleFile,
  firstVersion: "00000000000000-",
  markers: SQL_MIGRATE_MARKERS,
};

const GOLANG_MIGRATE: Layout = {
  name: "golang-migrate",
  identify(path) {
    const [, stem, direction] = /^([^/]*)\.(up|down)\.sql$/is.exec(path) ?? [];
    if (stem === undefined) return undefined;
    const role = direction.toLowerCase() === "up" ? "versioned" : "undo";
    return { role, key: /\d+/.exec(stem)?.[0] ?? stem };
  },
  compare: compareNumbersFirst,
  alwaysHasUndo: true,
  pathOf: (stem, role) =>
    role === "repeatable" ? undefined : `${stem}.${role === "undo" ? "down" : "up"}.sql`,
  firstVersion: TIMESTAMP,
};

/** Its folders are detected as golang-migrate's or as native, unless they mix both kinds of file. */
const SQLX: Layout = {
  ...GOLANG_MIGRATE,
  name: "sqlx",
  identify: (path) => GOLANG_MIGRATE.identify(path) ?? flat(/^(\d+)_/)(path),
};

const FLYWAY: Layout = {
  name: "flyway",
  identify(path) {
    if (SPECIAL_ENDING.test(path)) return undefined;
    const [, prefix, version, description] =
      /(?:^|\/)(?:([VUB])(\d+(?:[._]\d+)*)(?:__[^/]*)?|R__([^/]*))\.[sS][qQ][lL]$/.exec(path) ?? [];
    if (description !== undefined) {
      return { role: "repeatable", key: `R ${description.replaceAll("_", " ")}` };
    }
    if (prefix === undefined) return undefined;
    return {
      role: prefix === "V" ? "versioned" : prefix === "U" ? "undo" : "baseline",
      key: version,
    };
  },
  compare: compareNumbersFirst,
  pathOf(stem, role) {
    const prefix = role === "repeatable" ? "R__" : role === "undo" ? "U" : "V";
    return `${prefix}${stem.replace(role === "repeatable" ? /^.*?__/ : /^[VB]/, "")}.sql`;
  },
  firstVersion: "V1__",
  sidecar: {
    pathOf: (path) => `${path}.conf`,
    noTransaction: /^\s*(flyway\.)?executeInTransaction\s*[=:]\s*false\s*$/im,
  },
  repeatsOnChange: true,
  nestsFreely: true,
};

const PRISMA: Layout = {
  name: "prisma",
  ...inFolders("migration", (folder) => folder),
  compare: compareText,
  firstVersion: TIMESTAMP,
};

const DIESEL: Layout = {
  name: "diesel",
  ...inFolders("up", (folder) => folder.split("_")[0].replaceAll("-", "")),
  compare: compareText,
  firstVersion: "0000-00-00-000000_",
  alwaysHasUndo: true,
  sidecar: {
    pathOf: (path) => path.replace(/[^/\\]*$/, "metadata.toml"),
    noTransaction: /^\s*run_in_transaction\s*=\s*false\b/m,
  },
};

function compareNumbersFirst(a: string, b: string): number {
  const [first, second] = [/^\d/.test(a), /^\d/.test(b)];
  return first && second ? compareVersions(a, b) : +second - +first || compareText(a, b);
}

/** Layouts that a file's name gives away, in order of precedence. */
export const NAMED_LAYOUTS: readonly Layout[] = [GOLANG_MIGRATE, FLYWAY, PRISMA, DIESEL];
export const MARKED_LAYOUTS: readonly Layout[] = [DBMATE, GOOSE, SQL_MIGRATE];
export const LAYOUTS: readonly Layout[] = [NATIVE, ...MARKED_LAYOUTS, ...NAMED_LAYOUTS, SQLX];
