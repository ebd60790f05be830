import { FileError, UsageError } from "../base/errors.ts";
import { creating } from "../files/file.ts";
import { type Folder, foldersIn, type Migration, readFolder } from "../files/folder.ts";
import { headingsOf, type Role } from "../files/layouts/layout.ts";
import { pathIn } from "../files/listing.ts";
import { templateOf } from "../files/template.ts";
import { namesOf, stemOf } from "../history/names.ts";
import { slugOf, versionsAfter } from "../history/next_name.ts";
import { createText, makeFolder, remove } from "../platform/files.ts";
import type { FolderOptions } from "../project/options.ts";
import { DIALECTS } from "../sql/dialects.ts";

/** The options of {@linkcode newMigration}. */
export interface NewOptions extends FolderOptions {
  /** A few words that say what the migration does. */
  readonly name: string;
  /** Also creates an undo file. */
  readonly undo?: boolean;
  /** Creates a repeatable migration, which runs after all the others. */
  readonly repeatable?: boolean;
}

/** What {@linkcode newMigration} created. */
export interface NewResult {
  /** The paths of the new files, starting with the migrations folder. */
  readonly files: readonly string[];
}

/** Creates a migration file that is named like the folder's newest, and sorts after it. */
export async function newMigration(options: NewOptions): Promise<NewResult> {
  const slug = slugOf(options.name);
  if (slug === "") {
    throw new UsageError("The migration needs a name with letters or digits in it.", {
      hint: "For example: mutastructura new add_orders",
    });
  }
  if (options.undo && options.repeatable) {
    throw new UsageError("A repeatable migration has no undo file.", {
      hint: "Give --undo or --repeatable.",
    });
  }
  const [path] = foldersIn(options);
  creating(path, () => makeFolder(path));
  const all = await readFolder(options, DIALECTS.sqlite3);
  // Another folder's `demo_users.sql` is no pattern for this one's names.
  const isPattern = ({ name, up }: Migration): boolean =>
    up.source.file.path.startsWith(pathIn(path, "")) || /^\D?\d/.test(name);
  const folder = { ...all, migrations: all.migrations.filter(isPattern) };
  const { layout } = folder;
  if (layout.insteadOfNew && !options.repeatable) {
    throw new UsageError(`In the ${layout.name} layout, the tool itself must add a migration.`, {
      hint: layout.insteadOfNew,
    });
  }
  const stem = (options.repeatable ? lastStem(folder, slug) : undefined) ??
    nextStem(folder, slug, new Date());
  const hasUndoFile = (options.undo || layout.alwaysHasUndo) && !headingsOf(layout);
  const roles: Role[] = options.repeatable
    ? ["repeatable"]
    : hasUndoFile
    ? ["versioned", "undo"]
    : ["versioned"];

  const names = roles.map((role) => {
    const name = layout.pathOf(stem, role);
    if (name !== undefined) return name;
    throw new UsageError(`The ${layout.name} layout has no repeatable migrations.`, {
      hint: "Leave out --repeatable.",
    });
  });
  const home = options.repeatable ? "" : subfolderOf(folder);
  const files = names.map((name) => pathIn(path, home + name));
  create(files, roles.map((role) => templateOf(layout, role, slug)));
  return { files };
}

/** A native repeatable runs at its place in the order, so its name must follow all versions to come. */
function lastStem({ layout, migrations }: Folder, slug: string): string | undefined {
  if (!layout.hasNativeNames) return undefined;
  const numbers = migrations.map(({ name }) => Number(/^zz(\d+)_/.exec(name)?.[1] ?? 0));
  const next = numbers.reduce((most, number) => Math.max(most, number), 0) + 1;
  const stem = `zz${String(next).padStart(3, "0")}_${slug}`;
  return migrations.every(({ key }) => layout.compare(stem, key) > 0) ? stem : undefined;
}

function nextStem(folder: Folder, slug: string, now: Date): string {
  const { layout, migrations } = folder;
  const { separator } = layout;
  const first = layout.firstVersion(now);
  const versioned = migrations.filter(({ kind }) => kind === "versioned");
  const [newest, before] = [versioned.at(-1), versioned.at(-2)];
  if (!newest) return first + slug;

  // Repeatables that are numbered on from the newest have used up those numbers.
  let stem = stemOf(newest.name);
  let versions = versionsAfter(stem, now, before && stemOf(before.name));
  for (const later of namesOf(migrations.slice(migrations.indexOf(newest) + 1)).map(stemOf)) {
    if (versions.length === 0 || !later.startsWith(versions[0])) continue;
    versions = versionsAfter(later, now, stem);
    stem = later;
  }
  const candidates = [
    ...versions.map((version) => separator ? version.replace(/[-_. ]+$/, separator) : version),
    // A folder of names with no version gets another, if that happens to sort last.
    ...versions.length === 0 && /^\p{Ll}/u.test(slug) ? [""] : [],
    first,
    // Failing those, extend the newest name: as a whole, up to the `_` that ends a version of
    // Diesel, or with no digits.
    `${stem}_${first}`,
    `${stem.replace(/_.*/s, "")}-${first}`,
    `${stem}_`,
  ];
  const version = candidates.find((version) => {
    const key = layout.identify(subfolderOf(folder) + layout.pathOf(version + slug, "versioned"))
      ?.key;
    return key !== undefined && versioned.every((file) => layout.compare(key, file.key) > 0);
  });
  if (version !== undefined) return version + slug;
  throw new FileError(`No name in the ${layout.name} layout would sort after ${newest.name}.`, {
    hint: "Start that file's name with a version, or name the new file by hand.",
  });
}

/** Where subfolders only group the files, the new one joins the newest. */
function subfolderOf({ layout, migrations }: Folder): string {
  if (!layout.allowsSubfolders) return "";
  const newest = migrations.findLast(({ kind, isBaseline }) => kind === "versioned" && !isBaseline);
  return newest?.name.replace(/[^/]*$/, "") ?? "";
}

/** All of the files, or none. */
function create(files: readonly string[], texts: readonly string[]): void {
  for (const [index, file] of files.entries()) {
    try {
      creating(file, () => {
        makeFolder(file.replace(/[^/]*$/, ""));
        createText(file, texts[index]);
      });
    } catch (error) {
      for (const made of files.slice(0, index)) remove(made);
      throw error;
    }
  }
}
