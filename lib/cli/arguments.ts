/** Arguments and environment → a command and its settings. */
import { parseArgs, parseEnv } from "node:util";
import { UsageError } from "../../mod.ts";
import { nearest } from "../base/text.ts";
import { readText } from "../files/file.ts";
import { environmentVariable, setVariable } from "../platform/process.ts";
import type { Settings } from "./command.ts";
import { COMMANDS, FLAGS } from "./command_table.ts";
import { COMMON_FLAGS, type Flag } from "./flags.ts";
import { variableOf } from "./variables.ts";

const MILLISECONDS: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
};

export interface Invocation {
  /** Absent if the user named none. */
  readonly command?: string;
  readonly settings: Settings;
}

export function parse(args: readonly string[]): Invocation {
  const options = Object.fromEntries(
    Object.values(FLAGS).map(({ name, type, short }) =>
      [name, { type: type === "switch" ? "boolean" : "string", ...short && { short } }] as const
    ),
  );
  const { tokens } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  const words = tokens.flatMap((token) => token.kind === "positional" ? [token.value] : []);
  const given = new Map<string, string[]>();
  if (words[0] === "help" || words[0] === "version") given.set(words.splice(0, 1)[0], ["true"]);

  const named = tokens.filter((token) => token.kind === "option");
  const unknown = named.find(({ name }) => !Object.hasOwn(FLAGS, name));
  // The value of an unknown flag would be taken for the command.
  if (unknown) throw unknownFlag(unknown.name, unknown.rawName);
  const [command, ...rest] = words;
  if (command !== undefined && !Object.hasOwn(COMMANDS, command)) throw unknownCommand(command);
  const allowed = [...COMMON_FLAGS, ...COMMANDS[command ?? "migrate"].flags];

  for (const { name, rawName, value, inlineValue } of named) {
    const flag = allowed.find((flag) => flag.name === name);
    if (!flag) throw misplacedFlag(name, command ?? "migrate");
    const isSwitch = flag.type === "switch";
    if (!isSwitch && (!value || (!inlineValue && /^--?[a-z]/.test(value)))) {
      throw new UsageError(`${rawName} needs a value.`, {
        hint: `As in --${name} ${flag.value}.`,
      });
    }
    given.set(name, [...given.get(name) ?? [], value ?? "true"]);
  }
  const settings = settingsFrom(given, allowed);
  if (!settings.help && !settings.version) settings.name = argumentOf(command ?? "migrate", rest);
  return { command, settings: settings as unknown as Settings };
}

function settingsFrom(
  given: Map<string, string[]>,
  allowed: readonly Flag[],
): Record<string, unknown> {
  const loaded = new Map(
    (given.get("env-file") ?? fromEnvironment("env-file")).flatMap(loadEnvFile),
  );
  const settings: Record<string, unknown> = {};
  for (const flag of allowed) {
    const { name } = flag;
    const values = given.get(name) ?? (flag.flagOnly ? [] : fromEnvironment(name));
    const option = flag.option ??
      name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    if (values.length > 0) {
      settings[option] = convert(values, flag, given.has(name) ? `--${name}` : variableOf(name));
    }
  }
  const variable = settings.connection ? variableOf("connection") : "DATABASE_URL";
  settings.connectionSource = given.has("connection")
    ? "--connection"
    : [variable, loaded.get(variable)].filter(Boolean).join(" in ");
  settings.connection ??= environmentVariable("DATABASE_URL") || undefined;
  return settings;
}

function fromEnvironment(name: string): string[] {
  const value = environmentVariable(variableOf(name));
  return value ? [value] : [];
}

/** Returns each variable that it has set, with the path. One that is already set keeps its value. */
function loadEnvFile(path: string): [string, string][] {
  return Object.entries(parseEnv(readText(path))).flatMap(([key, value = ""]) => {
    if (!/^\w+$/.test(key) || value.includes("\0") || environmentVariable(key)) return [];
    setVariable(key, value);
    return [[key, path]];
  });
}

function convert(values: readonly string[], { type }: Flag, source: string): unknown {
  const value = values[values.length - 1];
  const invalid = (expected: string): never => {
    throw new UsageError(`${source} takes ${expected}.`, {
      hint: "`mutastructura --help` has examples.",
    });
  };
  switch (type) {
    case "switch":
      return /^(1|true|yes|on)$/i.test(value) ||
        (!/^(0|false|no|off)$/i.test(value) && invalid("true or false"));
    case "count":
      return /^\d+$/.test(value) ? Number(value) : invalid("a whole number");
    case "duration": {
      const [, amount, unit = "s"] = /^(\d+(?:\.\d+)?) ?(ms|s|m|min|h)?$/.exec(value) ??
        invalid("a time such as 500ms, 30s or 5m");
      return Number(amount) * MILLISECONDS[unit];
    }
    case "paths":
    case "list":
      return values;
    case "pairs":
      return Object.fromEntries(
        values.map((pair) => /^([^=]+)=(.*)$/s.exec(pair)?.slice(1) ?? invalid("KEY=VALUE")),
      );
    default:
      return value;
  }
}

function argumentOf(command: string, words: readonly string[]): string | undefined {
  const { argument, examples } = COMMANDS[command];
  if (argument && (words.length === 1 || (words.length > 1 && argument.isPhrase))) {
    return words.join(" ");
  }
  if (!argument && words.length === 0) return undefined;
  throw new UsageError(`${command} takes ${argument ? `one ${argument.name}` : "no argument"}.`, {
    hint: `For example: mutastructura ${command} ${examples[0]}`,
  });
}

function unknownCommand(word: string): UsageError {
  const names = Object.keys(COMMANDS);
  const suggestion = names.find((name) => COMMANDS[name].otherNames?.includes(word)) ??
    nearest(word.toLowerCase(), names);
  const isConnection = /[:/.=]/.test(word);
  return new UsageError(
    isConnection ? "The first argument must be a command." : `Unknown command "${word}".`,
    {
      hint: isConnection
        ? "A database goes after --connection, and a folder after --migrations."
        : suggestion
        ? `Did you mean ${suggestion}?`
        : "`mutastructura --help` lists the commands.",
    },
  );
}

function unknownFlag(name: string, typed: string): UsageError {
  const suggestion = name.length > 1 && nearest(name, Object.keys(FLAGS));
  return new UsageError(`Unknown option ${typed}.`, {
    hint: suggestion
      ? `Did you mean --${suggestion}?`
      : "`mutastructura --help` lists the options.",
  });
}

function misplacedFlag(flag: string, command: string): UsageError {
  const owners = Object.keys(COMMANDS).filter((name) =>
    COMMANDS[name].flags.some(({ name }) => name === flag)
  );
  return new UsageError(`${command} does not take --${flag}.`, {
    hint: `That option is for ${owners.join(", ")}.`,
  });
}
