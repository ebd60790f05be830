/** Looks through a project for the folders that hold its migrations. */
import { FileError } from "../base/errors.ts";
import { compareText } from "../base/text.ts";
import { entriesOf, orUndefined } from "../platform/files.ts";
import { DIALECTS } from "../sql/dialects.ts";
import { type Folder, readFolder } from "./folder.ts";
import { NATIVE } from "./layouts/native.ts";
import { pathIn } from "./listing.ts";

/** Enough for `service/src/main/resources/db/migration`. */
const DEPTH = 7;
const NOT_THE_PROJECTS =
  /^(\..*|node_modules|vendor|venv|target|build|dist|out|tmp|deps|tests?|testdata|fixtures|examples?)$/;
const SURE_NAME = /(^|[/_-])(migrat\w*|drizzle|evolutions|changelogs?)(\/|$)/i;
/** These hold migrations only if the files have a tool's layout. */
const LIKELY_NAME = /(^|\/)(sql|db|database|schemas?)$/i;

export async function discoverFolders(root: string, inner = "", depth = DEPTH): Promise<Folder[]> {
  const path = inner ? pathIn(root, inner) : root;
  const isSure = SURE_NAME.test(inner);
  const folder = isSure || LIKELY_NAME.test(inner) ? await readIfClear(path) : undefined;
  if (folder && (isSure || (folder.layout !== NATIVE && !isMerelyAbove(folder)))) {
    return [folder];
  }
  const names = (orUndefined(() => [...entriesOf(path)]) ?? [])
    .filter(({ name, isDirectory }) => isDirectory && depth > 0 && !NOT_THE_PROJECTS.test(name))
    .map(({ name }) => inner ? `${inner}/${name}` : name).sort(compareText);
  const found: Folder[] = [];
  for (const name of names) found.push(...await discoverFolders(root, name, depth - 1));
  return found;
}

/** A layout that reads subfolders also fits each folder above its own. */
function isMerelyAbove({ layout, migrations }: Folder): boolean {
  return !!layout.allowsSubfolders && migrations.every(({ name }) => name.includes("/"));
}

export async function readIfClear(path: string): Promise<Folder | undefined> {
  try {
    const folder = await readFolder({ migrations: path }, DIALECTS.postgresql);
    return folder.migrations.length > 0 ? folder : undefined;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
  }
}
