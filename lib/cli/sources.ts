/** Finds the config file, the chosen environment and the env files of one call. */
import { UsageError } from "../../mod.ts";
import { folderOf, pathFrom } from "../base/paths.ts";
import type { ConfigFile, Section, Shape } from "../project/config/config_file.ts";
import { EnvFiles } from "../project/config/env_files.ts";
import { expand } from "../project/config/expansion.ts";
import { CONFIG_NAME, findConfig, findDotEnv } from "../project/config/search.ts";
import { environmentVariable } from "../platform/process.ts";
import type { Invocation } from "./arguments.ts";
import { FLAGS } from "./command_table.ts";
import type { Flag } from "./flags.ts";
import { hintForKey } from "./hints.ts";
import { variableOf } from "./variables.ts";

/** They lead to the file and to a part of it, and so cannot be in it. */
const NO_KEYS = ["config", "env"];

/** Where settings come from, beside the flags. */
export interface Sources {
  readonly variables: EnvFiles;
  /** The env files were not named by a flag or a variable, so paths in them start at their folder. */
  readonly areFilesOurs?: boolean;
  readonly config?: ConfigFile;
  readonly environment?: Section;
  readonly environmentName?: string;
}

export async function sourcesOf(
  given: Invocation["given"],
  looksForConfig: boolean,
): Promise<Sources> {
  const chosen = (name: string, variables: EnvFiles): string | undefined =>
    given.get(name)?.at(-1) ?? (variables.valueOf(variableOf(name)) || undefined);
  const inVariable = environmentVariable(variableOf("env-file"));
  const named = given.get("env-file") ?? (inVariable ? [inVariable] : undefined);
  const early = new EnvFiles(named ?? []);
  if (!looksForConfig) return { variables: early };

  const path = chosen("config", early) ?? findConfig();
  if (path === undefined) {
    const name = chosen("env", early);
    if (name !== undefined) throw noConfigFor(name);
    return { variables: early, areFilesOurs: !named };
  }
  const config = await readConfig(path);
  const folder = folderOf(path);
  const filesOf = (section?: Section): string[] | undefined =>
    section?.get("env-file")?.map((file) => pathFrom(folder, expand(file, early.valueOf)));
  // The environment's own file takes the place of the common one, which then need not exist.
  const common = (): EnvFiles =>
    named ? early : new EnvFiles(filesOf(config.top) ?? findDotEnv([folder, "."]));
  const name = chosen("env", early) ?? chosen("env", common());
  const environment = name === undefined ? undefined : config.environment(name);
  const own = given.has("env-file") ? undefined : filesOf(environment);
  // A leftover variable must not beat what an environment says of itself.
  const variables = own ? new EnvFiles(own, true) : common();
  return {
    variables,
    areFilesOurs: own !== undefined || !named,
    config,
    environment,
    environmentName: name,
  };
}

/** The last resort of a command that has no connection and no config file. */
export function withDotEnv({ areFilesOurs, config }: Sources): Sources | undefined {
  const files = areFilesOurs && !config ? findDotEnv(["."]) : [];
  return files.length > 0 ? { variables: new EnvFiles(files) } : undefined;
}

async function readConfig(path: string): Promise<ConfigFile> {
  const { ConfigFile } = await import("../project/config/config_file.ts");
  const keys = Object.values(FLAGS).filter(({ name, flagOnly }) =>
    !flagOnly && !NO_KEYS.includes(name)
  );
  const shapes = Object.fromEntries(keys.map((flag) => [flag.name, shapeOf(flag)]));
  return new ConfigFile(path, { shapes, hintFor: hintForKey });
}

function shapeOf({ type }: Flag): Shape {
  return type === "pairs" ? "table" : type === "list" || type === "paths" ? "list" : "one";
}

function noConfigFor(name: string): UsageError {
  return new UsageError(`The environment "${name}" is chosen, but there is no ${CONFIG_NAME}.`, {
    hint: "Name the file with --config, or write one with `mutastructura init`. " +
      "To load a file of variables, use --env-file.",
  });
}
