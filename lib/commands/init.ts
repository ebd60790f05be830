import { UsageError } from "../base/errors.ts";
import { folderOf, pathFrom } from "../base/paths.ts";
import { printable } from "../base/text.ts";
import { creating } from "../files/file.ts";
import { type Folder, foldersIn } from "../files/folder.ts";
import { createText, makeFolder, relativePath, statIfVisible } from "../platform/files.ts";
import { CONFIG_NAME } from "../project/config/search.ts";
import { starterConfig } from "../project/config/starter.ts";
import type { FolderOptions } from "../project/options.ts";

const RELATIVE_PATH = /^(?![/\\])[^:=@?]*[./][^:=@?]*$/;

/** The options of {@linkcode init}. */
export interface InitOptions extends Pick<FolderOptions, "migrations"> {
  /** The file to write. Default: `mutastructura.toml`. */
  readonly config?: string;
  /** Goes into the file, unless it has a password. */
  readonly connection?: string;
}

/** What {@linkcode init} did. */
export interface InitResult {
  /** The config file's path. */
  readonly config: string;
  /** The paths that it made. Empty if the config file was there already. */
  readonly created: readonly string[];
  /** The migrations that the project has already, if any. */
  readonly found?: {
    readonly folder: string;
    readonly layout: string;
    readonly migrations: number;
  };
}

/** Writes a config file for the project's migrations, or for a new folder. It overwrites nothing. */
export async function init(options: InitOptions = {}): Promise<InitResult> {
  const { config = CONFIG_NAME, migrations, connection } = options;
  if (statIfVisible(config)) return { config, created: [] };
  const home = folderOf(config);
  const { discoverFolders, readIfClear } = await import("../files/discovery.ts");
  const existing = migrations === undefined
    ? onlyOf(await discoverFolders(home))
    : await readIfClear(foldersIn(options)[0]);
  const folders = foldersIn({
    migrations: migrations ?? existing?.path ?? pathFrom(home, "migrations"),
  });

  const missing = folders.filter((folder) => !statIfVisible(folder)?.isDirectory);
  for (const folder of missing) creating(folder, () => makeFolder(folder));
  const text = starterConfig(
    folders.map((path) => relativePath(home, path)),
    existing === undefined,
    connection && RELATIVE_PATH.test(connection) ? relativePath(home, connection) : connection,
  );
  creating(config, () => createText(config, text));
  const found = existing && {
    folder: relativePath(".", existing.path),
    layout: existing.layout.name,
    migrations: existing.migrations.length,
  };
  return { config, created: [config, ...missing], found };
}

function onlyOf(folders: readonly Folder[]): Folder | undefined {
  if (folders.length <= 1) return folders[0];
  throw new UsageError("Several folders hold migrations.", {
    detail: folders.map(({ path, layout }) => `${printable(path)} (${layout.name})`).join("\n"),
    state: "Nothing was written.",
    hint: "Choose one with --migrations.",
  });
}
