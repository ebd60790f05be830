import { FileError, messageOf, UsageError } from "../core/errors.ts";
import { clockDigits, fillDigits, slugOf, versionsAfter } from "../core/next_name.ts";
import { DIALECTS } from "../lexer/dialects.ts";
import { DEFAULT_FOLDER, type Folder, readFolder } from "../source/folder.ts";
import type { Layout, Role } from "../source/layouts.ts";
import { pathIn } from "../source/listing.ts";
import type { FolderOptions } from "./options.ts";

/** The options of {@linkcode newMigration}. */
export interface NewOptions extends FolderOptions {
  /** A few words that say what the migration does. */
  readonly name: string;
  /** Also creates an undo file. */
  readonly undo?: boolean;
  /** Creates a repeatable migration. */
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
  const path = options.migrations ?? DEFAULT_FOLDER;
  creating(path, () => Deno.mkdirSync(path, { recursive: true }));
  const folder = await readFolder(options, DIALECTS.sqlite3);
  const { layout } = folder;
  const stem = nextStem(folder, slug, new Date());
  const hasUndoFile = (options.undo || layout.alwaysHasUndo) && !layout.markers;
  const roles: Role[] = options.repeatable
    ? ["repeatable"]
    : hasUndoFile
    ? ["versioned", "undo"]
    : ["versioned"];

  return {
    files: roles.map((role) => {
      const name = layout.pathOf(stem, role);
      if (name === undefined) {
        throw new UsageError(`The ${layout.name} layout has no repeatable migrations.`, {
          hint: "Leave out --repeatable.",
        });
      }
      const file = pathIn(path, name);
      creating(file, () => {
        Deno.mkdirSync(file.replace(/[^/]*$/, ""), { recursive: true });
        Deno.writeTextFileSync(file, templateOf(layout, role, slug), { createNew: true });
      });
      return file;
    }),
  };
}

function nextStem({ layout, migrations }: Folder, slug: string, now: Date): string {
  const newest = migrations.findLast(({ kind }) => kind === "versioned");
  const { firstVersion } = layout;
  const first = firstVersion.startsWith("0")
    ? fillDigits(firstVersion, clockDigits(now))
    : firstVersion;
  if (!newest) return first + slug;

  const stem = (layout.nestsFreely ? newest.name.replace(/.*\//, "") : newest.name).replace(
    /(\/[^/]*|\.up)?\.sql$/i,
    "",
  );
  const free = (version: string): string =>
    migrations.some(({ name }) => name.startsWith(version))
      ? free(versionsAfter(version, now).at(-2) as string)
      : version;
  const candidates = [...versionsAfter(stem, now).map(free), first, `${stem}_${first}`];
  const version = candidates.find((version) => {
    const key = layout.identify(layout.pathOf(version + slug, "versioned") ?? "")?.key;
    return key !== undefined && layout.compare(key, newest.key) > 0;
  });
  return (version ?? first) + slug;
}

function templateOf({ markers }: Layout, role: Role, slug: string): string {
  if (markers) return `${markers.up}\n\n\n${markers.down}\n\n`;
  return `-- ${role === "undo" ? "Undo: " : ""}${slug.replace(/[_-]+/g, " ")}\n\n`;
}

function creating(path: string, create: () => void): void {
  try {
    create();
  } catch (error) {
    throw new FileError(`Cannot create ${path}: ${messageOf(error)}.`, {
      hint: "Check the name, and that this user may write there.",
    });
  }
}
