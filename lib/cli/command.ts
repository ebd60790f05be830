/** What the command line knows of a command. */
import { COMMON_FLAGS, type Flag } from "./flags.ts";
import type { Line } from "./terminal.ts";

/** The flags and the argument, under the library's names. The library checks their values. */
export interface Settings {
  /** The command's argument. */
  readonly name: string;
  readonly json?: boolean;
  readonly quiet?: boolean;
  readonly help?: boolean;
  readonly version?: boolean;
  readonly env?: string;
}

export interface Outcome {
  /** Printed with `--json`. */
  readonly result: object;
  /** Printed otherwise. A string goes out byte for byte. */
  readonly text: readonly Line[] | string;
  readonly hasFindings?: boolean;
}

export interface Argument {
  /** What to call it in the help. */
  readonly name: string;
  readonly choices?: readonly string[];
  /** It may be typed as several words. */
  readonly isPhrase?: boolean;
}

export interface Help {
  readonly summary: string;
  readonly argument?: Argument;
  /** Beside the common ones. */
  readonly flags: readonly Flag[];
  readonly examples: readonly string[];
  /** What other tools call it, for the hint to someone who types that. */
  readonly otherNames?: readonly string[];
  /** The common flags that mean nothing to it, so that a fault in their settings does not stop it. */
  readonly ignores?: readonly Flag[];
  /** It can do without a connection, at least once one of these flags is set. */
  readonly worksOffline?: true | readonly string[];
  /** Its output starts with the name of the database. */
  readonly namesDatabase?: boolean;
  /** It reads no config file and no `.env`. */
  readonly needsNoProject?: boolean;
}

export interface Command extends Help {
  run(settings: Settings, commands: Commands): Promise<Outcome>;
}

/** By name. */
export type Commands = Readonly<Record<string, Command>>;

interface Definition<Options, Result> extends Help {
  call(options: Options, commands: Commands): Promise<Result>;
  report(result: Result, options: Options): Outcome["text"];
  /** If so, the exit code is 3. */
  hasFindings?(result: Result, options: Options): boolean;
}

export function command<Options, Result extends object>(
  { call, report, hasFindings, ...help }: Definition<Options, Result>,
): Command {
  return {
    ...help,
    async run(settings, commands) {
      const options = settings as Options;
      const result = await call(options, commands);
      return { result, text: report(result, options), hasFindings: hasFindings?.(result, options) };
    },
  };
}

/** Every flag that any of them takes, by name. Flags are parsed before the command is known. */
export function flagsOf(commands: Commands): Record<string, Flag> {
  const all = [...COMMON_FLAGS, ...Object.values(commands).flatMap(({ flags }) => flags)];
  const flags = Object.fromEntries(all.map((flag) => [flag.name, flag]));
  const clash = all.find(({ name, type, short }) =>
    flags[name].type !== type || flags[name].short !== short ||
    (short !== undefined && all.some((other) => other.short === short && other.name !== name))
  );
  if (clash) throw new TypeError(`Two commands define --${clash.name} or its letter differently.`);
  return flags;
}
