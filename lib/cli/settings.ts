/** A command line, with the variables and the config file → the options of its command. */
import { UsageError } from "../../mod.ts";
import { folderOf, pathFrom } from "../base/paths.ts";
import { DEFAULT_FOLDER } from "../files/folder.ts";
import { asksAboutUs, type Invocation } from "./arguments.ts";
import type { Settings } from "./command.ts";
import { COMMANDS } from "./command_table.ts";
import { COMMON_FLAGS, CONNECTION } from "./flags.ts";
import { Layers } from "./layers.ts";
import { type Sources, sourcesOf, withDotEnv } from "./sources.ts";
import { convert } from "./values.ts";
import { variableOf } from "./variables.ts";

/** Also hands the variables of the env files to the process. */
export async function settingsOf(invocation: Invocation): Promise<Settings> {
  const { given, argument } = invocation;
  const command = COMMANDS[invocation.command ?? "migrate"];
  const hasProject = !asksAboutUs(given) && !command.needsNoProject;
  const sources = await sourcesOf(given, hasProject);
  let layers = new Layers(given, sources);
  if (hasProject && layers.lackConnectionFor(command)) {
    layers = new Layers(given, withDotEnv(sources) ?? sources);
    const names = sources.config?.environmentNames ?? [];
    if (!sources.environment && names.length > 0) throw noEnvironment(names);
  }

  const settings: Record<string, unknown> = { name: argument };
  for (const flag of [...COMMON_FLAGS, ...command.flags]) {
    if (layers.isDisplaced(flag, command)) continue;
    const stated = command.ignores?.includes(flag) ? layers.fromFlag(flag) : layers.decide(flag);
    if (!stated) continue;
    const option = flag.option ??
      flag.name.replace(/-(.)/g, (_, next: string) => next.toUpperCase());
    settings[option] = convert(stated, flag);
    if (flag.type === "url") settings[`${option}Folder`] = stated.folder;
    if (flag === CONNECTION) settings.connectionSource = stated.source;
  }
  if (hasProject) settings.protected ??= layers.isProtectedElsewhere(settings.connection);
  settings.env = sources.environmentName;
  settings.migrations ??= defaultFolder(sources);
  settings.projectFolder = sources.config && folderOf(sources.config.path);
  layers.export();
  if (settings.table) layers.refuseLedgerElsewhere(settings);
  return settings as unknown as Settings;
}

/** The container image has its own default, which must not beat a config file. */
function defaultFolder({ config, variables }: Sources): string | undefined {
  if (config) return pathFrom(folderOf(config.path), DEFAULT_FOLDER);
  return variables.valueOf(variableOf("default-migrations")) || undefined;
}

function noEnvironment(names: readonly string[]): UsageError {
  return new UsageError("No database is given, since no environment is chosen.", {
    hint: `Choose one with --env or ${variableOf("env")}: ${names.join(", ")}.`,
  });
}
